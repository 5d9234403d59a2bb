"""Astronomers' tables, through astropy: ECSV, IPAC, CDS/MRT, VOTable and FITS."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from astropy.io import ascii as text_tables
from astropy.io import fits, votable
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers

from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import Cells, Header, Rows, check_length, labelled_rows
from pbh_flyby.files.text import decode

_TIME_ORIGINS = ("MJDREF", "MJDREFI", "JDREF", "JDREFI", "DATEREF")


def astronomical_cells(origin: str, content: bytes, form: str, wanted: Header) -> Cells:
    """Of several tables in one file, only one may have the wanted columns."""
    try:
        with warnings.catch_warnings(action="ignore"), iers.conf.set_temp("auto_download", False):
            tables = list(_tables(origin, content, form))
    except UserError:
        raise
    except Exception as error:  # astropy's readers raise errors of a dozen kinds
        cause = " ".join(str(error).split())[:200]
        raise UserError(f"{origin}: is not a whole {form} table ({cause})") from error
    suited = [table for table in tables if wanted.count(table.colnames) >= 2] or tables
    if len(suited) != 1:
        raise UserError(f"{origin}: holds {len(suited)} tables; save one to a file")
    return table_cells(suited[0], origin)


def table_cells(table: Any, origin: str) -> Cells:
    check_length(origin, len(table))

    def rows(columns: Sequence[int]) -> Rows:
        texts = (_as_text(table.columns[i]) for i in columns)
        return labelled_rows(range(1, len(table) + 1), texts)

    units = [str(getattr(column, "unit", None) or "").strip("-") for column in table.itercols()]
    kinds = [getattr(column, "dtype", np.dtype(float)) for column in table.itercols()]
    single = [i for i, kind in enumerate(kinds) if kind.kind == "f" and kind.itemsize < 8]
    return Cells(origin, table.colnames, units, rows, single=single)


def _tables(origin: str, content: bytes, form: str) -> Iterator[Any]:
    if form == "FITS":
        with fits.open(io.BytesIO(content)) as parts:
            for part in parts:
                if type(part) in (fits.BinTableHDU, fits.TableHDU):
                    check_length(origin, part.header["NAXIS2"])
                    counts_from_origin = any(key in part.header for key in _TIME_ORIGINS)
                    yield Table.read(part, astropy_native=counts_from_origin)
    elif form == "Parquet":
        yield Table.read(io.BytesIO(content), format="parquet")
    elif form == "VOTable":
        text = decode(content)
        if re.search(r"<(\w+:)?STREAM\b[^>]*\bhref", text):
            raise UserError(f"{origin}: only links to its data; save it with the data inside")
        for rows in [text.count("<TR"), *re.findall(r"""\bnrows=["'](\d+)""", text)]:
            check_length(origin, int(rows))
        for part in votable.parse(io.BytesIO(content), verify="ignore").iter_tables():
            yield part.to_table(use_names_over_ids=True)
    else:
        lines = [line for line in decode(content).split("\n") if line.strip()]
        check_length(origin, len(lines))
        yield text_tables.read(lines, format=form.lower(), guess=False)


def _as_text(column: Any) -> list[str]:
    """A time keeps its own scale, which is within about a minute of TDB."""
    values = column.jd if isinstance(column, Time) else getattr(column, "value", column)
    if np.ndim(values) != 1:
        return ["an array"] * len(values)
    missing = np.broadcast_to(getattr(values, "mask", False), len(values))
    cells = np.asarray(getattr(values, "unmasked", values))
    texts = (decode(cell) if isinstance(cell, bytes) else str(cell) for cell in cells)
    return ["" if gap else text.strip() for gap, text in zip(missing, texts, strict=True)]
