"""Parquet files that record what made them."""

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
    """Write tables with the same columns, one after another."""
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
    with _opened(file) as parquet:
        names = columns or parquet.schema_arrow.names
        return {name: _from_arrow(parquet.read([name], use_threads=False)[name]) for name in names}


def read_matrix(file: File, columns: Sequence[str]) -> Floats:
    """(row, column). Only one column is held twice at a time."""
    with _opened(file) as parquet:
        matrix = np.empty((len(columns), parquet.metadata.num_rows))
        for values, name in zip(matrix, columns, strict=True):
            values[:] = _from_arrow(parquet.read([name], use_threads=False)[name])
        return matrix.T


def column_reader(file: File) -> Column:
    return lambda name: read_parquet(file, [name])[name]


def read_settings(file: File) -> dict[str, Any]:
    """The settings that the file was made with, as plain JSON."""
    with _opened(file) as parquet:
        return dict(_record(parquet)["settings"])


@contextmanager
def _opened(file: File) -> Iterator[Any]:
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
    """`to_numpy` imports pandas, which would take a third of a shard job's start-up."""
    is_number = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    if is_number and not column.null_count:
        return np.from_dlpack(column.combine_chunks())
    return np.array(column.to_pylist(), float if is_number else None)


def _to_arrow(values: NDArray[Any]) -> Any:
    """`pyarrow.array` imports pandas, as `to_numpy` does."""
    if values.dtype.kind not in "bif":
        return pa.array(values.tolist())
    flags = values.dtype.kind == "b"
    data = np.packbits(values, bitorder="little") if flags else np.ascontiguousarray(values)
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(data)])
