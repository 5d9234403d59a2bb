"""Reads FITS tables, with null values as the standard defines them (version 4.0, section 7)."""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import MaskedColumn, Table

from pbh_flyby.files.cells import Clock, check_length
from pbh_flyby.files.time_keywords import time_keywords, with_clocks


def fits_tables(origin: str, content: bytes) -> Iterator[tuple[Any, dict[str, Clock]]]:
    """Yield each table in a FITS file, with the clocks of its columns by name."""
    with fits.open(io.BytesIO(content)) as parts:
        for part in parts:
            if type(part) in (fits.BinTableHDU, fits.TableHDU):
                check_length(origin, part.header["NAXIS2"])
                stored = part.data.view(np.ndarray)
                is_text = type(part) is fits.TableHDU
                table = _text_table(part, stored) if is_text else _binary_table(part, stored)
                yield with_clocks(table, time_keywords(part.header), time_keywords(parts[0].header))


def _binary_table(part: Any, stored: Any) -> Any:
    """Return a binary table extension as an astropy table, with its null values masked.

    TNULL gives the stored integer that stands for a null. astropy looks for that integer among the
    scaled values instead, so scaled columns are masked again here from the `stored` values.
    """
    table = Table.read(part, astropy_native=False)
    for column in part.columns:
        if column.null is not None and column.name in table.colnames:
            values = stored[column.name]
            if values.dtype.kind in "iu" and (column.bscale or column.bzero):
                table[column.name] = _scaled(values, values == column.null, column)
    return table


def _text_table(part: Any, stored: Any) -> Any:
    """Return an ASCII table extension as an astropy table, with its null values masked.

    A blank cell is treated as missing, although the standard reads it as zero.
    """
    table = Table()
    for column in part.columns:
        cells = np.char.strip(np.char.decode(stored[column.name], "latin-1"))
        missing = (cells == "") | (cells == str(column.null or "").strip())
        kind, _, decimals = re.findall(r"([A-Z])(\d*)\.?(\d*)", column.format.upper())[0]
        if kind == "A":
            table[column.name] = MaskedColumn(cells, mask=missing, unit=column.unit)
            continue
        texts = np.where(missing, "0", np.char.replace(np.char.upper(cells), "D", "E"))
        implied = np.where(np.char.find(texts, ".") < 0, int(decimals or 0), 0)
        values = texts.astype(int) if kind == "I" else texts.astype(float) / 10.0**implied
        table[column.name] = _scaled(values, missing, column)
    return table


def _scaled(values: Any, missing: Any, column: Any) -> Any:
    """Return the values as a masked column, after applying the column's TSCAL and TZERO."""
    if column.bscale or column.bzero:
        values = values.astype(float) * (column.bscale or 1) + (column.bzero or 0)
    return MaskedColumn(values, mask=missing, unit=column.unit)
