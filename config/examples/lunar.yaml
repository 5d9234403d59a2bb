# Twenty years of lunar laser ranging with errors of 3 mm.
# docs/method/forecast.md explains why this forecast is optimistic.
#   pbh-flyby init --example lunar
#   pbh-flyby run

ephemeris: {split_moon: true}

observations:
  targets:
    Mercury: null
    Venus: null
    Mars: null
    Moon: {cadence_d: 3, sigma_m: 0.003, min_sun_angle_deg: 30} # no ranges near new Moon

refit:
  states: [Earth, Moon]
  masses: [Sun, Earth, Moon]
  biases: [Moon]

# Remove the paper's ensemble, encounter and searches, which leaves the forecast for the halo.
ensembles: {paper: null}
encounters: {benchmark: null}
searches: {mock_1e23: null, mock_1e27: null}
