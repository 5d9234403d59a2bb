"""Writes and reads Parquet files that record the settings and software versions that made them."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from pbh_flyby.arrays import Column, Columns, Floats
from pbh_flyby.errors import UserError, damaged
from pbh_flyby.files.atomic import File, writing
from pbh_flyby.files.records import plain
from pbh_flyby.files.versions import package_versions

FORMAT_VERSION = 1
_KEY = "pbh_flyby"


def write_parquet(file: File, parts: Iterable[Columns], settings: object) -> None:
    """Write the `parts`, which are tables with the same columns, one after another to one file.

    The file's metadata records the format version, the `settings` and the package versions.
    """
    record = {
        "format_version": FORMAT_VERSION,
        "settings": plain(settings),
        "versions": package_versions(),
    }
    tables = (pa.table({name: _to_arrow(v) for name, v in part.items()}) for part in parts)
    first = next(tables)
    schema = first.schema.with_metadata({_KEY: json.dumps(record, sort_keys=True)})
    with (
        writing(file) as path,
        path.open("wb") as stream,
        pq.ParquetWriter(stream, schema, use_dictionary=False, write_page_checksum=True) as writer,
    ):
        for table in chain([first], tables):
            writer.write_table(table)


def read_parquet(file: File, columns: Sequence[str] | None = None) -> Columns:
    """Return the named columns, or else all columns, as arrays by name."""
    with _opened(file) as parquet:
        names = columns or parquet.schema_arrow.names
        return {name: _from_arrow(parquet.read([name], use_threads=False)[name]) for name in names}


def read_matrix(file: File, columns: Sequence[str]) -> Floats:
    """Return the named columns as one array of shape (row, column).

    The columns are copied in one at a time, so at most one of them is in memory twice.
    """
    with _opened(file) as parquet:
        matrix = np.empty((len(columns), parquet.metadata.num_rows))
        for values, name in zip(matrix, columns, strict=True):
            values[:] = _from_arrow(parquet.read([name], use_threads=False)[name])
        return matrix.T


def column_reader(file: File) -> Column:
    """Return a function that reads one column of the file, given the column's name."""
    return lambda name: read_parquet(file, [name])[name]


def read_settings(file: File) -> dict[str, Any]:
    """Return the settings that the file was made with, as plain JSON values."""
    with _opened(file) as parquet:
        return dict(_record(parquet)["settings"])


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    """Yield the open Parquet file, or raise UserError if it is missing, damaged or too new."""
    try:
        with open(file, "rb") as stream:  # noqa: PTH123
            parquet = pq.ParquetFile(stream, page_checksum_verification=True)
            if (found := _record(parquet)["format_version"]) > FORMAT_VERSION:
                raise UserError(f"{file}: has format version {found}; upgrade pbh-flyby to read it")
            yield parquet
    except FileNotFoundError as error:
        raise UserError(f"{file}: missing; run again to remake it") from error
    except (OSError, KeyError, pa.ArrowException) as error:
        raise damaged(file) from error


def _record(parquet: Any) -> Any:
    return json.loads((parquet.schema_arrow.metadata or {})[_KEY.encode()])


def _from_arrow(column: Any) -> NDArray[Any]:
    """Convert an Arrow column to a NumPy array.

    Arrow's own `to_numpy` is avoided because it imports pandas, which would take a third of a shard
    job's start-up time.
    """
    is_number = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    if is_number and not column.null_count:
        return np.from_dlpack(column.combine_chunks())
    return np.array(column.to_pylist(), float if is_number else None)


def _to_arrow(values: NDArray[Any]) -> Any:
    """Convert a NumPy array to an Arrow array.

    For numbers and booleans, `pyarrow.array` is avoided because it imports pandas, which is slow.
    """
    if values.dtype.kind not in "bif":
        return pa.array(values.tolist())
    flags = values.dtype.kind == "b"
    data = np.packbits(values, bitorder="little") if flags else np.ascontiguousarray(values)
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(data)])
