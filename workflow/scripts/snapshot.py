from pbh_flyby.ephemeris.sources import take_snapshot
from pbh_flyby.files.snapshot_file import write_snapshot
from pbh_flyby.pipeline.job import job

with job(snakemake) as settings:
    files = settings["files"] or list(snakemake.input)
    snapshot = take_snapshot(settings["source"], settings["epoch_jd"], settings["bodies"], files)
    write_snapshot(snakemake.output.snapshot, snapshot)
