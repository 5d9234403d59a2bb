from pbh_flyby.dynamics.estimates import encounter_estimates
from pbh_flyby.files.text import read_json, write_json
from pbh_flyby.pipeline.job import job

with job(snakemake) as settings:
    closest = read_json(snakemake.input.summary)["closest_approach_au"]
    write_json(snakemake.output.estimates, encounter_estimates(closest, **settings))
