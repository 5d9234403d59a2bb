# Twenty years of lunar laser ranging at 3 mm. docs/method/forecast.md says why the result is hopeful.
#   pbh-flyby init --example lunar
#   pbh-flyby run

ephemeris: {split_moon: true}

observations:
  targets:
    Mercury: null
    Venus: null
    Mars: null
    Moon: {cadence_d: 3, sigma_m: 0.003, min_sun_angle_deg: 30} # none near the new Moon

refit:
  states: [Earth, Moon]
  masses: [Sun, Earth, Moon]
  biases: [Moon]

# Only the forecast for the halo.
ensembles: {paper: null}
encounters: {benchmark: null}
searches: {mock_1e23: null, mock_1e27: null}
