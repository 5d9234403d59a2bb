from pbh_flyby.dynamics.damping import damping_budget
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.snapshot_file import read_snapshot
from pbh_flyby.pipeline.job import job

with job(snakemake) as settings:
    write_csv(
        snakemake.output.damping,
        damping_budget(read_snapshot(snakemake.input.snapshot), **settings),
    )
