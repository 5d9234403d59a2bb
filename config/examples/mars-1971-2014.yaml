# Search all of JPL's ranges to Mars together, from Mariner 9 to the Mars Reconnaissance Orbiter.
# JPL asks those who use the orbiters' ranges to cite Konopliv et al. 2011, Icarus 211, 401.
#   pip install ".[ranging]"
#   pbh-flyby init --example mars-1971-2014
#   pbh-flyby run results/searches/mars/summary.md

searches:
  mars:
    # Each file is downloaded once. If JPL has renamed a file, give the path of a local copy instead.
    jpl_range:
      - https://ssd.jpl.nasa.gov/dat/planets/mariner9obs.txt
      - https://ssd.jpl.nasa.gov/dat/planets/vikingrange.txt
      - https://ssd.jpl.nasa.gov/dat/planets/mars-pathfinder-range.txt
      - https://ssd.jpl.nasa.gov/dat/planets/mgsrange1999-2006.txt
      - https://ssd.jpl.nasa.gov/dat/planets/odyrange2002-2013.txt
      - https://ssd.jpl.nasa.gov/dat/planets/mrorange2006-2013.txt
