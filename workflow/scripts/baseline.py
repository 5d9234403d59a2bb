from pbh_flyby.dynamics.baseline import run_baseline
from pbh_flyby.files.baseline_file import write_baseline
from pbh_flyby.files.snapshot_file import read_snapshot
from pbh_flyby.pipeline.job import job

with job(snakemake) as settings:
    snapshot = read_snapshot(snakemake.input.snapshot)
    schedule, ranges = run_baseline(snapshot, **settings)
    record = settings | {
        "epoch_jd": snapshot.epoch_jd,
        "source": snapshot.source,
        "bodies": snapshot.names,
    }
    write_baseline(snakemake.output.baseline, schedule, ranges, record)
