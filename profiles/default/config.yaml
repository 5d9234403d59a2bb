# Snakemake applies this to every run, unless the working folder has a profiles/default of its own.
# It only saves time. Without it, the results are still right and a killed run can still be resumed.

# The default scheduler solves an integer program before each job, which takes longer than a shard.
scheduler: greedy
# This lets a dry run work while another run is in progress, or after a run was killed.
rerun-incomplete: true
