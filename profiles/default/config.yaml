# Snakemake applies this to every run, unless the working folder has a profiles/default of its own.
# Results are right and a killed run goes on without it; it only saves time.

# The default scheduler solves an integer program before each job, which takes longer than a shard.
scheduler: greedy
# So that a dry run works beside a live run, or after a killed one.
rerun-incomplete: true
