# A campaign that models the real planetary ranging from 1999 to the end of 2026.
# The dates, cadences and errors of the missions are approximate.
#   pbh-flyby init --example record
#   pbh-flyby run

ephemeris:
  epoch: 1999-01-01 # the bundled snapshot is integrated back to this date

observations:
  span_yr: 28
  # start_yr and stop_yr count from the epoch. The Sun's plasma spoils ranges within 30° of the Sun.
  # Mercury is never that far from the Sun, so its ranges are cut at 10° instead.
  targets:
    Mercury: null
    Venus: null
    Mars: null
    Mars orbiters: # with the noise seen in the real ranges to the Mars Reconnaissance Orbiter
      body: Mars
      cadence_d: 1
      sigma_m: 0.45
      red_m: 0.39
      correlation_d: 3
      start_yr: 0.1
      min_sun_angle_deg: 30
    MESSENGER: {body: Mercury, cadence_d: 1, sigma_m: 0.7, start_yr: 12.2, stop_yr: 16.3, min_sun_angle_deg: 10}
    Venus Express: {body: Venus, cadence_d: 1, sigma_m: 8, start_yr: 7.3, stop_yr: 15.9, min_sun_angle_deg: 30}
    Cassini: {body: Saturn, cadence_d: 30, sigma_m: 3, start_yr: 5.5, stop_yr: 18.7, min_sun_angle_deg: 30}
    Juno: {body: Jupiter, cadence_d: 53, sigma_m: 13, start_yr: 17.5, min_sun_angle_deg: 30}

refit:
  masses: [Sun, Ceres, Vesta]
  biases: all # fit one constant range bias for each instrument

# Remove the paper's ensemble, encounter and searches, which leaves the forecast for the halo.
ensembles: {paper: null}
encounters: {benchmark: null}
searches: {mock_1e23: null, mock_1e27: null}
