"""Opens a user's table. The format is recognised from the file's content, and not its name."""

import io
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pbh_flyby.errors import UserError
from pbh_flyby.files.atomic import File
from pbh_flyby.files.cells import Cells, Header, Rows, check_length, labelled_rows
from pbh_flyby.files.delimited import delimited_cells
from pbh_flyby.files.numbered import numbered_cells
from pbh_flyby.files.text import check_size, decode, read_bytes
from pbh_flyby.quantities import is_time, julian_dates

_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FORMS = {  # a regular expression for the start of a file of each format
    "FITS": r"SIMPLE  =",
    "ECSV": r"\s*# %ECSV",
    "VOTable": r"\s*<[\s\S]*?\bVOTABLE\b",
    "CDS": r"([^#\n].*\n|\n)*?Byte-by-byte Description",
    "IPAC": r"(\\.*\n| *\n)*(\|.*\| *\n){1,4}\s*[^|\s]",
}


def read_cells(file: File, wanted: Header) -> Cells:
    """Return the cells of the table in a file, which may have any supported format."""
    origin, content = str(file), read_bytes(file)
    if content.startswith(_ARCHIVES) or content[257:262] == b"ustar":
        raise UserError(f"{file}: is a workbook or an archive; save the table as CSV or Parquet")
    if content.startswith(b"PAR1"):
        return _parquet_cells(origin, content, wanted)
    start = decode(content[:100_000])
    for form, pattern in _FORMS.items():
        if re.match(pattern, start):
            return _through_astropy(origin, content, form, wanted)
    read = numbered_cells if wanted.numbered else delimited_cells
    return read(origin, decode(content).split("\n"), wanted)


def frame_cells(frame: pd.DataFrame, origin: str) -> Cells:
    """Return the cells of a caller's DataFrame.

    Messages refer to a row by its index label. A named index also counts as a column, unless a
    column already has that name.
    """
    check_length(origin, len(frame))
    indexed = [name for name in frame.index.names if name is not None and name not in frame]
    flat = frame.reset_index(indexed) if indexed else frame

    def rows(columns: Sequence[int]) -> Rows:
        texts = ([_cell_text(cell) for cell in flat.iloc[:, i].tolist()] for i in columns)
        return labelled_rows(frame.index, texts)

    names, kinds = [str(name) for name in flat.columns], map(str, flat.dtypes)
    single = [i for i, kind in enumerate(kinds) if re.match(r"(?i)float(16|32|\[)", kind)]
    return Cells(origin, names, [""] * len(names), rows, single=single, is_frame=True)


def _cell_text(cell: Any) -> str:
    if is_time(cell):
        return str(julian_dates(cell))
    return "" if pd.isna(cell) is True else str(cell).strip()


def _parquet_cells(origin: str, content: bytes, wanted: Header) -> Cells:
    def damaged(error: Exception) -> UserError:
        return UserError(f"{origin}: is not a whole Parquet table ({error})")

    try:
        parquet = pq.ParquetFile(io.BytesIO(content))
    except (OSError, pa.ArrowException) as error:
        raise damaged(error) from error
    schema, layout = parquet.schema_arrow, parquet.metadata
    check_length(origin, layout.num_rows)
    groups = range(layout.num_row_groups)
    check_size(origin, sum(layout.row_group(k).total_byte_size for k in groups))
    if b"table_meta_yaml" in (schema.metadata or {}):  # written by astropy, with units and masks
        return _through_astropy(origin, content, "Parquet", wanted)

    def rows(columns: Sequence[int]) -> Rows:
        try:
            texts = [_as_text(parquet.read([schema.names[i]]).column(0)) for i in columns]
        except (OSError, pa.ArrowException) as error:
            raise damaged(error) from error
        return labelled_rows(range(1, layout.num_rows + 1), texts)

    single = [i for i, kind in enumerate(schema.types) if kind in (pa.float16(), pa.float32())]
    stated = (field.metadata or {} for field in schema)
    units = [decode(each.get(b"unit") or each.get(b"units") or b"") for each in stated]
    return Cells(origin, schema.names, units, rows, single=single)


def _through_astropy(origin: str, content: bytes, form: str, wanted: Header) -> Cells:
    from pbh_flyby.files.astronomical import astronomical_cells  # noqa: PLC0415 (slow to import)

    return astronomical_cells(origin, content, form, wanted)


def _as_text(column: pa.ChunkedArray) -> list[str]:
    if pa.types.is_timestamp(column.type):
        # Convert to UTC, because older versions of Arrow lack time zones such as +05:30.
        column = column.cast(pa.timestamp(column.type.unit))
    return [cell.strip() for cell in column.cast(pa.string()).fill_null("").to_pylist()]
