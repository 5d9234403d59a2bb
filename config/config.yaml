# The study of Tran, Geller, Lehmann and Kaiser (arXiv:2312.17217), and a forecast for the halo.
# Every value here is a built-in default, so deleting a line changes nothing.
# To remove a body, target, ensemble, encounter, search or force, set it to null.
# config/README.md in the pbh-flyby repository lists every key.

ephemeris:
  source: bundled # bundled | horizons | spk
  epoch: 2023-10-14 # the date at which the simulation starts (t = 0), in TDB
  url: https://ssd.jpl.nasa.gov/api/horizons.api
  kernels: [] # the .bsp files to read if the source is spk
  split_moon: false # if true, Earth and the Moon are simulated as separate bodies
  bodies: # each body's NAIF id and its GM from DE440; a planet includes its moons
    Sun: {id: 10, gm_km3_s2: 132712440041.27942}
    Mercury: {id: 1, gm_km3_s2: 22031.868551}
    Venus: {id: 2, gm_km3_s2: 324858.592}
    Earth: {id: 3, gm_km3_s2: 403503.235625}
    Mars: {id: 4, gm_km3_s2: 42828.375816}
    Jupiter: {id: 5, gm_km3_s2: 126712764.1}
    Saturn: {id: 6, gm_km3_s2: 37940584.8418}
    Uranus: {id: 7, gm_km3_s2: 5794556.4}
    Neptune: {id: 8, gm_km3_s2: 6836527.10058}
    Pluto: {id: 9, gm_km3_s2: 975.5}
    Ceres: {id: 2000001, gm_km3_s2: 62.628889}
    Vesta: {id: 2000004, gm_km3_s2: 17.288233}

observations:
  span_yr: 20
  # The bodies that are ranged from Earth, with the days between ranges and the error of one range.
  # An entry may have an instrument's name instead. Its key `body` then says which body it ranges.
  targets:
    Mercury: {cadence_d: 20, sigma_m: 10}
    Venus: {cadence_d: 20, sigma_m: 10}
    Mars: {cadence_d: 40, sigma_m: 0.1}

ensembles:
  paper: # Section IV of the paper: all flybys have one speed, and arrive from all directions
    samples: 262144
    shard_size: auto # or the number of flybys in one job
    seed: 0
    engine: linear # linear | whfast | ias15
    base_mass_g: 1e27
    speed_km_s: 200
    start_distance_au: auto # the paper's [300, 700], adapted to a shorter span or a lower speed
    target_radius_au: 50
  halo: # the standard halo as seen from the moving Sun, with perihelia throughout the span
    sampler: halo
    halo:
      v0_km_s: 238
      escape_km_s: 544
      sun_velocity_km_s: [116.68, -38.80, 218.30] # ecliptic J2000
      # The fraction of the samples that are aimed close to Earth or a target. The lightest PBHs
      # can be detected only in such close passes.
      aimed_share: 0.25

encounters:
  benchmark: # Section III; with beta_rad = 0 the PBH passes on the +x side, as in the paper's figures
    mass_g: 1e21
    r0_au: 450
    theta_rad: 0
    phi_rad: 0
    alpha_rad: 0.0044444444444
    beta_rad: 0
    speed_km_s: 200

fit:
  tail_fraction: 0.05 # the power law is fitted to this fraction of the flybys, those of largest q_fom
  gamma: fitted # the index of the power law: fitted, or a number such as the paper's -1.68

rates:
  density_gev_cm3: 0.4
  thresholds: [1, 1e-2, 1e-3, 1e-4] # detection thresholds on q_fom, the paper's figure of merit
  snr_thresholds: [5] # detection thresholds on the signal-to-noise ratio after the refit
  mass_range_g: [1e14, 1e26]
  lognormal_width: 1 # the standard deviation of ln M in the log-normal mass function

refit: # an ephemeris fit adjusts these parameters, and so absorbs part of a flyby's signal
  states: auto # Mercury, Venus, Earth and Mars, and both ends of every link
  masses: [Sun, Ceres, Vesta]
  belt: extended # also fit the masses of 2,282 asteroids, with priors; extended | de440 | none | a CSV
  belt_scale: 1 # multiplies the width of each of those priors
  # The size of each force is fitted freely, unless the force has a `prior`.
  # Set a force to null to remove it, or write `forces: null` to remove all of them.
  forces:
    solar_j2: {}
    solar_gm_rate: {}
    asteroid_ring: {}
    kuiper_ring: {}
    lunar_tide: {} # fitted only if the Moon is ranged

searches: # the two cases of the paper's appendix
  mock_1e23:
    mock: {encounter: benchmark, mass_g: 1e23, noise_seed: 0}
    refit: {states: [], masses: all, belt: none, forces: null}
    templates: 4096
  mock_1e27:
    mock: {encounter: benchmark, mass_g: 1e27, noise_seed: 0}
    refit: {states: [], masses: all, belt: none, forces: null}
    templates: 4096
