# Search JPL's ranges to three Mars orbiters together, 1999 to 2014.
# JPL asks those who use them to cite Konopliv et al. 2011, Icarus 211, 401.
#   pip install ".[ranging]"
#   pbh-flyby init --example mars-orbiters
#   pbh-flyby run results/searches/orbiters/summary.md

searches:
  orbiters:
    jpl_range: # each file is downloaded once; you may give the path of a local copy instead
      - https://ssd.jpl.nasa.gov/dat/planets/mgsrange1999-2006.txt
      - https://ssd.jpl.nasa.gov/dat/planets/odyrange2002-2013.txt
      - https://ssd.jpl.nasa.gov/dat/planets/mrorange2006-2013.txt
