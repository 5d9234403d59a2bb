from pbh_flyby.dynamics.checks import check_bodies
from pbh_flyby.files.baseline_file import read_schedule
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.snapshot_file import read_snapshot
from pbh_flyby.pipeline.job import job

with job(snakemake) as settings:
    snapshot = read_snapshot(snakemake.input.snapshot)
    schedule = read_schedule(snakemake.input.baseline, snapshot.names)
    write_csv(snakemake.output.bodies, check_bodies(snapshot, schedule, settings))
