"""Joins an ensemble's shards into one table, and refuses a shard that does not match the config."""

from collections.abc import Iterator, Sequence

import numpy as np

from pbh_flyby.arrays import Columns
from pbh_flyby.ensemble.settings import EnsembleSettings
from pbh_flyby.ensemble.stored import stored
from pbh_flyby.errors import REMAKE, UserError
from pbh_flyby.files.atomic import File
from pbh_flyby.files.parquet import read_parquet, read_settings, write_parquet
from pbh_flyby.progress import logged


def aggregate(shards: Sequence[File], table: File, settings: EnsembleSettings) -> None:
    """Check each shard, and write the rows of all the shards to the file `table`.

    Only one shard is in memory at a time.
    """
    samples, wanted, record = settings.samples, settings.shards, stored(settings.shard)
    if len(shards) != len(wanted):
        raise UserError(f"{table}: {samples} samples need {len(wanted)} shards, not {len(shards)}")

    def checked() -> Iterator[Columns]:
        for shard, rows in zip(logged(shards, f"{len(shards)} shards"), wanted, strict=True):
            if read_settings(shard) != record:
                raise UserError(f"{shard}: was made with other settings; {REMAKE}")
            yield _check_rows(shard, read_parquet(shard), rows.start, rows.stop)

    write_parquet(table, checked(), record | {"samples": samples})


def _check_rows(shard: File, rows: Columns, first: int, stop: int) -> Columns:
    """Return a shard's rows, sorted by sample number.

    Raise UserError unless each sample from `first` to `stop` − 1 occurs exactly once, no other
    sample occurs, and every value is finite.
    """
    present, order, counts = np.unique(rows["sample"], return_index=True, return_counts=True)
    wanted = np.arange(first, stop)
    faults = {
        "is duplicated": present[counts > 1],
        "is missing": np.setdiff1d(wanted, present, assume_unique=True),
        "belongs to another shard": np.setdiff1d(present, wanted, assume_unique=True),
        **{f"has a non-finite {name}": rows["sample"][~np.isfinite(rows[name])] for name in rows},
    }
    for fault, faulty in faults.items():
        if len(faulty):
            raise UserError(f"{shard}: sample {faulty[0]} {fault}; {REMAKE}")
    return {name: values[order] for name, values in rows.items()}
