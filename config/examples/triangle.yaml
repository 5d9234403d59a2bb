# A hypothetical laser mission that ranges between Venus, Earth and Mars, to a centimetre each day.
#   pbh-flyby init --example triangle
#   pbh-flyby run

observations:
  span_yr: 20
  targets:
    Mercury: null
    # Four daily ranges are averaged into one normal point, which halves the error. The observer is
    # Earth unless it is given. No telescope points within 5° of the Sun.
    Venus: {cadence_d: 4, sigma_m: 0.005, min_sun_angle_deg: 5}
    Mars: {cadence_d: 4, sigma_m: 0.005, min_sun_angle_deg: 5}
    venus-mars: {observer: Venus, body: Mars, cadence_d: 4, sigma_m: 0.005, min_sun_angle_deg: 5}

# Remove the paper's ensemble, encounter and searches, which leaves the forecast for the halo.
ensembles: {paper: null}
encounters: {benchmark: null}
searches: {mock_1e23: null, mock_1e27: null}
