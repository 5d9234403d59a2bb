from pbh_flyby.dynamics.panels import build_response
from pbh_flyby.files.baseline_file import read_schedule
from pbh_flyby.files.response_file import write_response
from pbh_flyby.files.snapshot_file import read_snapshot
from pbh_flyby.pipeline.job import job

with job(snakemake):
    snapshot = read_snapshot(snakemake.input.snapshot)
    schedule = read_schedule(snakemake.input.baseline, snapshot.names)
    write_response(snakemake.output.response, build_response(snapshot, schedule))
