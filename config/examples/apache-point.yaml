# Search the residuals of Apache Point's lunar laser ranges, 2006 to 2016, from the ephemeris INPOP19a.
# The ranges were measured by APOLLO, and Paris Observatory and Géoazur publish the residuals. Save
# their file in the working folder as apache-point.txt.
# INPOP was fitted to these ranges with far more parameters than the refit below has. It has therefore
# absorbed more of any flyby than the search assumes, and the reported sensitivity is optimistic.
#   pbh-flyby init --example apache-point
#   pbh-flyby run results/searches/moon/summary.md

ephemeris: {split_moon: true}

searches:
  moon:
    table: apache-point.txt
    columns: {time: 1, residual: 2} # the file has no header, and its other columns are irregular
    time_format: julian_epoch
    unit: m
    sigma_m: 0.03
    target: Moon
    refit:
      states: [Earth, Moon]
      masses: [Sun, Earth, Moon]
      biases: [Moon]
