# Snakemake applies this to every run, on top of any other profile.
# A killed run goes on where it stopped. The Snakefile takes a lock of its own, which keeps a
# second run out and dies with the first, so Snakemake's lock files are not needed.
rerun-incomplete: true
nolock: true
# The default scheduler solves an integer program before each job, which takes longer than a shard.
scheduler: greedy
