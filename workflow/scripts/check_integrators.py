from pbh_flyby.dynamics.checks import check_integrators
from pbh_flyby.files.baseline_file import read_schedule
from pbh_flyby.files.csv_tables import read_csv, write_csv
from pbh_flyby.files.snapshot_file import read_snapshot
from pbh_flyby.pipeline.job import job

with job(snakemake) as settings:
    snapshot = read_snapshot(snakemake.input.snapshot)
    schedule = read_schedule(snakemake.input.baseline, snapshot.names)
    linear = read_csv(snakemake.input.residuals)["residual_m"].to_numpy()
    write_csv(snakemake.output.integrators, check_integrators(snapshot, schedule, settings, linear))
