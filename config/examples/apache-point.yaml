# Search Apache Point's lunar laser ranges of 2006 to 2016, less the ephemeris INPOP19a.
# Paris Observatory and Géoazur publish the residuals; the ranges are APOLLO's. Save their file here
# as apache-point.txt. INPOP was fitted to these ranges with far more parameters than are refitted
# below, and so has absorbed more of any flyby: the sensitivity is hopeful.
#   pbh-flyby init --example apache-point
#   pbh-flyby run results/searches/moon/summary.md

ephemeris: {split_moon: true}

searches:
  moon:
    table: apache-point.txt
    columns: {time: 1, residual: 2} # it has no header, and the rest of each line is ragged
    time_format: julian_epoch
    unit: m
    sigma_m: 0.03
    target: Moon
    refit:
      states: [Earth, Moon]
      masses: [Sun, Earth, Moon]
      biases: [Moon]
