# A hypothetical drag-free spacecraft in orbit about the Sun, ranged from Earth to a millimetre.
#   pbh-flyby init --example probe
#   pbh-flyby run

ephemeris:
  bodies:
    probe: # heliocentric elements on the J2000 ecliptic; its GM is 0 by default
      perihelion_au: 1.1
      eccentricity: 0.05
      inclination_deg: 10
      node_deg: 40
      argument_deg: 70
      perihelion_date: 2023-10-14

observations:
  span_yr: 10
  targets:
    Mercury: null
    Venus: null
    Mars: null
    probe: {cadence_d: 10, sigma_m: 0.001}

refit:
  states: [Earth, probe]
  # Stray forces on the spacecraft. White noise of amplitude spectral density A, in m/s²/√Hz, has
  # sigma_m_s2 = A / √(2τ) over an interval of τ seconds. This value is for A = 2.3e-14.
  accelerations:
    probe: {sigma_m_s2: 1e-17, interval_d: 30}

# Remove the paper's ensemble, encounter and searches, which leaves the forecast for the halo.
ensembles: {paper: null}
encounters: {benchmark: null}
searches: {mock_1e23: null, mock_1e27: null}
