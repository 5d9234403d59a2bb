"""Joins shards into one table, and refuses any that are not what the config asks for."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pbh_flyby.errors import UserError
from pbh_flyby.files.atomic import File
from pbh_flyby.files.parquet import Columns, read_parquet, read_settings, write_parquet
from pbh_flyby.progress import logged

_MEND = "delete it and run again to remake it"


def aggregate(
    shards: Sequence[File], table: File, samples: int, shard_size: int, settings: Mapping[str, Any]
) -> None:
    """Only one shard is in memory at a time."""
    if len(shards) != (needed := -(-samples // shard_size)):
        raise UserError(f"{table}: {samples} samples need {needed} shards, not {len(shards)}")

    def checked() -> Iterator[Columns]:
        for index, shard in enumerate(logged(shards, f"{len(shards)} shards")):
            if read_settings(shard) != settings:
                raise UserError(f"{shard}: was made with other settings; {_MEND}")
            first = index * shard_size
            yield _check_rows(shard, read_parquet(shard), first, min(first + shard_size, samples))

    write_parquet(table, checked(), {**settings, "samples": samples})


def _check_rows(shard: File, rows: Columns, first: int, stop: int) -> Columns:
    present, order, counts = np.unique(rows["sample"], return_index=True, return_counts=True)
    wanted = np.arange(first, stop)
    faults = {
        "is duplicated": present[counts > 1],
        "is missing": np.setdiff1d(wanted, present, assume_unique=True),
        "belongs to another shard": np.setdiff1d(present, wanted, assume_unique=True),
        **{f"has a non-finite {name}": rows["sample"][~np.isfinite(rows[name])] for name in rows},
    }
    for fault, culprits in faults.items():
        if len(culprits):
            raise UserError(f"{shard}: sample {culprits[0]} {fault}; {_MEND}")
    return {name: values[order] for name, values in rows.items()}
