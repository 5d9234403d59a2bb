from pbh_flyby.ephemeris.sources import take_snapshot
from pbh_flyby.files.snapshot_file import write_snapshot
from pbh_flyby.pipeline.job import job

with job(snakemake) as settings:
    write_snapshot(snakemake.output.snapshot, take_snapshot(**settings, files=snakemake.input))
