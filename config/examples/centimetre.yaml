# An imagined campaign: three planets ranged to a centimetre, from 2030 on.
#   pbh-flyby init --example centimetre
#   pbh-flyby run

ephemeris:
  epoch: 2030-01-01 # the bundled state is integrated to here

observations:
  span_yr: 20
  targets: # start_yr and stop_yr count from the epoch
    Mercury: {cadence_d: 5, sigma_m: 0.01, min_sun_angle_deg: 10, stop_yr: 8}
    Venus: {cadence_d: 5, sigma_m: 0.01, min_sun_angle_deg: 10, start_yr: 4}
    Mars: {cadence_d: 5, sigma_m: 0.01, min_sun_angle_deg: 10}

refit: # at this precision, nothing can be taken as known
  states: all
  masses: all
  biases: all
  belt_scale: 1 # the other 341 asteroids stay as uncertain as they are today
  priors: # what other measurements are assumed to give, as 1σ widths
    Jupiter: {position_m: 1e3, velocity_m_s: 1e-5, gm_km3_s2: 1}
    Saturn: {position_m: 1e3, velocity_m_s: 1e-5, gm_km3_s2: 1}
    Ceres: {gm_km3_s2: 1e-3}
    Vesta: {gm_km3_s2: 1e-4}

# Only the forecast for the halo.
ensembles: {paper: null}
encounters: {benchmark: null}
searches: {mock_1e23: null, mock_1e27: null}
