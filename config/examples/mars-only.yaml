# A campaign that ranges only Mars, much as its orbiters are ranged today.
#   pbh-flyby init --example mars-only
#   pbh-flyby run

observations:
  targets:
    Mercury: null
    Venus: null
    Mars:
      cadence_d: 2 # one independent point for each tracking pass
      sigma_m: 0.7 # roughly the scatter of the Mars Reconnaissance Orbiter's residuals, pass by pass
      min_sun_angle_deg: 30 # solar plasma spoils the ranges near conjunction

refit:
  states: [Earth, Mars]
  masses: [Sun, Ceres, Vesta]
  biases: [Mars] # the transponder's delay is never known exactly

# Remove the paper's ensemble, encounter and searches, which leaves the forecast for the halo.
ensembles: {paper: null}
encounters: {benchmark: null}
searches: {mock_1e23: null, mock_1e27: null}
