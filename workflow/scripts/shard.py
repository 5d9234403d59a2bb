import numpy as np

from pbh_flyby.ensemble.settings import ShardSettings
from pbh_flyby.ensemble.shard import run_shard
from pbh_flyby.ensemble.stored import stored
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.files.parquet import write_parquet
from pbh_flyby.pipeline.job import job
from pbh_flyby.refit.model_files import read_model

with job(snakemake, ShardSettings) as settings:
    snapshot = read_snapshot(snakemake.input.snapshot)
    sample = np.arange(int(snakemake.wildcards.first), int(snakemake.wildcards.last) + 1)
    rows = run_shard(snapshot, read_model(snakemake), sample, settings)
    write_parquet(snakemake.output.shard, [rows], stored(settings))
