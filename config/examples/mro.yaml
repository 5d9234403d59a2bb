# Search JPL's ranges to the Mars Reconnaissance Orbiter, 2006 to 2014.
# JPL asks those who use them to cite Konopliv et al. 2011, Icarus 211, 401.
#   pip install ".[ranging]"
#   pbh-flyby init --example mro
#   pbh-flyby run results/searches/mro/summary.md

searches:
  mro:
    # The file is downloaded once. You may give the path of a local copy instead.
    jpl_range: https://ssd.jpl.nasa.gov/dat/planets/mrorange2006-2013.txt
    min_sun_angle_deg: 30
    # DE440 was fitted to these same ranges, and would have absorbed part of any flyby's signal.
    # The search allows for that by fitting the parameters of `refit` again.
    # If the file uses an antenna that the package does not know, add it here by its number:
    # stations:
    #   99: {position_m: [x, y, z], velocity_m_yr: [0, 0, 0]} # ITRF, at 2003.0
