import numpy as np

from pbh_flyby.ensemble.shard import run_shard
from pbh_flyby.files.parquet import write_parquet
from pbh_flyby.files.response_file import read_response
from pbh_flyby.files.snapshot_file import read_snapshot
from pbh_flyby.pipeline.job import job

with job(snakemake) as settings:
    sample = np.arange(int(snakemake.wildcards.first), int(snakemake.wildcards.last) + 1)
    snapshot, response = (
        read_snapshot(snakemake.input.snapshot),
        read_response(snakemake.input.response),
    )
    write_parquet(
        snakemake.output.shard, [run_shard(snapshot, response, sample, settings)], settings
    )
