"""Reads the table formats of astronomy through astropy: ECSV, IPAC, CDS/MRT, VOTable and FITS.

Parquet files that astropy wrote are also read here, because they carry its units and masks.
"""

import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from astropy.io import ascii as text_tables
from astropy.io import votable
from astropy.table import Table
from astropy.utils import iers

from pbh_flyby.constants import J2000_JD, MJD_ZERO_JD, YEAR_D
from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import Cells, Clock, Header, Rows, check_length, labelled_rows
from pbh_flyby.files.fits_tables import fits_tables
from pbh_flyby.files.text import decode
from pbh_flyby.files.time_keywords import IN_TDB, time_keywords, with_clocks
from pbh_flyby.quantities import is_time, julian_dates

_NAMED_ORIGINS = {"MJD-origin": MJD_ZERO_JD, "JD-origin": 0.0}


def astronomical_cells(origin: str, content: bytes, form: str, wanted: Header) -> Cells:
    """Return the cells of the table in a file whose bytes are `content` and whose format is `form`.

    `origin` names the file in messages. If the file holds several tables, exactly one of them must
    have at least two of the wanted columns, and that table is read.
    """
    try:
        with warnings.catch_warnings(action="ignore"), iers.conf.set_temp("auto_download", False):
            tables = list(_tables(origin, content, form))
    except UserError:
        raise
    except Exception as error:  # astropy's readers raise errors of a dozen kinds
        cause = " ".join(str(error).split())[:200]
        raise UserError(f"{origin}: is not a whole {form} table ({cause})") from error
    suited = [each for each in tables if wanted.count(each[0].colnames) >= 2] or tables
    if len(suited) != 1:
        raise UserError(f"{origin}: holds {len(suited)} tables; save one to a file")
    return _cells(*suited[0], origin)


def table_cells(table: Any, origin: str) -> Cells:
    """Return the cells of a caller's astropy table, with the time keywords in its `meta`."""
    return _cells(*_with_meta(table), origin)


def _with_meta(table: Any) -> tuple[Any, dict[str, Clock]]:
    """Apply the time keywords in a table's `meta`, and return the table and its columns' clocks."""
    return with_clocks(table, time_keywords(table.meta))


def _cells(table: Any, clocks: Mapping[str, Clock], origin: str) -> Cells:
    """Convert an astropy table to `Cells`, given the clocks of its columns by name."""
    check_length(origin, len(table))

    def rows(columns: Sequence[int]) -> Rows:
        try:
            texts = [_as_text(table.columns[i]) for i in columns]
        except ValueError as error:
            raise UserError(f"{origin}: the time {error}") from None
        return labelled_rows(range(1, len(table) + 1), texts)

    units = [str(getattr(column, "unit", None) or "").strip("-") for column in table.itercols()]
    kinds = [getattr(column, "dtype", np.dtype(float)) for column in table.itercols()]
    single = [i for i, kind in enumerate(kinds) if kind.kind == "f" and kind.itemsize < 8]
    own = {i: IN_TDB for i, column in enumerate(table.itercols()) if is_time(column)}
    own |= {table.colnames.index(name): clock for name, clock in clocks.items()}
    return Cells(origin, table.colnames, units, rows, single=single, clocks=own)


def _tables(origin: str, content: bytes, form: str) -> Iterator[tuple[Any, dict[str, Clock]]]:
    """Yield each astropy table in a file, with the clocks of its columns by name."""
    if form == "FITS":
        yield from fits_tables(origin, content)
    elif form == "Parquet":
        yield _with_meta(Table.read(io.BytesIO(content), format="parquet"))
    elif form == "VOTable":
        text = decode(content)
        if re.search(r"<(\w+:)?STREAM\b[^>]*\bhref", text):
            raise UserError(f"{origin}: only links to its data; save it with the data inside")
        for rows in [text.count("<TR"), *re.findall(r"""\bnrows=["'](\d+)""", text)]:
            check_length(origin, int(rows))
        # astropy overlooks a TIMESYS in a document that claims a version before 1.4.
        tags = re.findall(r"<(?:\w+:)?TIMESYS\b([^>]*)>", re.sub(r"(?s)<!--.*?-->", "", text))
        systems = [dict(re.findall(r"""(\w+)\s*=\s*["']([^"']*)""", tag)) for tag in tags]
        for part in votable.parse(io.BytesIO(content), verify="ignore").iter_tables():
            table = part.to_table(use_names_over_ids=True)
            clocks = (_votable_clock(field, systems) for field in part.fields)
            yield table, dict(zip(table.colnames, clocks, strict=True))
    else:
        lines = [line for line in decode(content).split("\n") if line.strip()]
        check_length(origin, len(lines))
        yield _with_meta(text_tables.read(lines, format=form.lower(), guess=False))


def _votable_clock(field: Any, systems: list[dict[str, str]]) -> Clock:
    """Return the clock of a VOTable column, from the TIMESYS element that the column refers to.

    `field` describes the column. `systems` holds the attributes of each TIMESYS in the file.
    """
    own = next((each for each in systems if each.get("ID") == field.ref), None)
    stated = (own or {}).get("timeorigin")
    if own is None and any(
        each.get("timeorigin", "JD-origin") not in _NAMED_ORIGINS for each in systems
    ):
        return Clock(fault="a TIMESYS has a timeorigin, but the column has no ref to it")
    scale = (own or {}).get("timescale", "")
    if stated is None:
        in_years = own is not None and str(field.unit) in ("yr", "a")  # Julian years
        return Clock(scale, J2000_JD - 2000 * YEAR_D if in_years else None, is_own=in_years)
    try:
        origin_jd = _NAMED_ORIGINS[stated] if stated in _NAMED_ORIGINS else float(stated)
    except ValueError:
        return Clock(fault=f"timeorigin is {stated!r}, which is no Julian date", is_own=True)
    return Clock(scale, origin_jd, "d", is_own=True)


def _as_text(column: Any) -> list[str]:
    """Return a column's values as text, with an empty string for each masked value.

    An astropy Time becomes Julian dates in TDB.
    """
    values = julian_dates(column) if is_time(column) else getattr(column, "value", column)
    if np.ndim(values) != 1:
        return ["an array"] * len(values)
    missing = np.broadcast_to(getattr(values, "mask", False), len(values))
    cells = np.asarray(getattr(values, "unmasked", values))
    texts = (decode(cell) if isinstance(cell, bytes) else str(cell) for cell in cells)
    return ["" if gap else text.strip() for gap, text in zip(missing, texts, strict=True)]
