# A hypothetical campaign in which three planets are ranged to a centimetre, from 2030 on.
#   pbh-flyby init --example centimetre
#   pbh-flyby run

ephemeris:
  epoch: 2030-01-01 # the bundled snapshot is integrated forward to this date

observations:
  span_yr: 20
  targets: # start_yr and stop_yr count from the epoch
    Mercury: {cadence_d: 5, sigma_m: 0.01, min_sun_angle_deg: 10, stop_yr: 8}
    Venus: {cadence_d: 5, sigma_m: 0.01, min_sun_angle_deg: 10, start_yr: 4}
    Mars: {cadence_d: 5, sigma_m: 0.01, min_sun_angle_deg: 10}

refit: # at this precision, no state, mass or bias can be treated as exactly known
  states: all
  masses: all
  biases: all
  belt_scale: 1 # the other asteroids stay as uncertain as they are today
  priors: # the 1σ constraints that other measurements are assumed to provide
    Jupiter: {position_m: 1e3, velocity_m_s: 1e-5, gm_km3_s2: 1}
    Saturn: {position_m: 1e3, velocity_m_s: 1e-5, gm_km3_s2: 1}
    Ceres: {gm_km3_s2: 1e-3}
    Vesta: {gm_km3_s2: 1e-4}

# Remove the paper's ensemble, encounter and searches, which leaves the forecast for the halo.
ensembles: {paper: null}
encounters: {benchmark: null}
searches: {mock_1e23: null, mock_1e27: null}
