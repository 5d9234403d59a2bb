"""FITS tables, with their nulls and time keywords as the standard has them (4.0, §7 and §9)."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import MaskedColumn, Table

from pbh_flyby.constants import MJD_ZERO_JD
from pbh_flyby.dates import julian_date, parse_date
from pbh_flyby.files.cells import Clock, check_length
from pbh_flyby.files.units import factor

_ORIGINS = {"MJDREF": MJD_ZERO_JD, "JDREF": 0.0, "BJDREF": 0.0}  # the first that is there holds
_TIME_KEY = re.compile(r"[MB]?JDREF[IF]?|DATEREF|TIME(SYS|UNIT|OFFS|ZER[OIF]|PIXR|DEL)")
_STATES_ORIGIN = re.compile(r"[MB]?JDREF[IF]?|DATEREF|TIME(OFFS|ZER[OIF])")


def fits_tables(origin: str, content: bytes) -> Iterator[tuple[Any, dict[str, Clock]]]:
    """Each table, and its columns' clocks by name."""
    with fits.open(io.BytesIO(content)) as parts:
        for part in parts:
            if type(part) in (fits.BinTableHDU, fits.TableHDU):
                check_length(origin, part.header["NAXIS2"])
                stored = part.data.view(np.ndarray)
                is_text = type(part) is fits.TableHDU
                table = _text_table(part, stored) if is_text else _binary_table(part, stored)
                yield table, _clocks(table, part, parts[0].header)


def _binary_table(part: Any, stored: Any) -> Any:
    """TNULL names the stored integer, where astropy looks for it among the scaled values."""
    table = Table.read(part, astropy_native=False)
    for column in part.columns:
        if column.null is not None and column.name in table.colnames:
            values = stored[column.name]
            if values.dtype.kind in "iu" and (column.bscale or column.bzero):
                table[column.name] = _scaled(values, values == column.null, column)
    return table


def _text_table(part: Any, stored: Any) -> Any:
    """A blank cell, which the standard reads as zero, is taken as missing."""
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
    if column.bscale or column.bzero:
        values = values.astype(float) * (column.bscale or 1) + (column.bzero or 0)
    return MaskedColumn(values, mask=missing, unit=column.unit)


def _clocks(table: Any, part: Any, primary: Any) -> dict[str, Clock]:
    """A column with coordinate keywords of its own is also turned into what they make of it."""
    keys = {key: part.header[key] for key in part.header if _TIME_KEY.fullmatch(key)}
    above = {key: primary[key] for key in primary if _TIME_KEY.fullmatch(key)}
    if any(map(_STATES_ORIGIN.fullmatch, keys)):
        above = {key: above[key] for key in above if not _STATES_ORIGIN.fullmatch(key)}
    try:
        common = _clock(above | keys if part.header.get("INHERIT") else keys)
    except ValueError as error:
        common = Clock(fault=str(error), is_own=True)
    if not part.header.get("INHERIT"):
        for key in filter(_STATES_ORIGIN.fullmatch, above):
            common = replace(common, fault=f"{key} is only in the primary header, without INHERIT")
    clocks = dict.fromkeys(table.colnames, common)
    for column in part.columns:
        if column.name in table.colnames:
            clocks[column.name] = _with_own_keywords(table, column, common)
    return clocks


def _with_own_keywords(table: Any, column: Any, common: Clock) -> Clock:
    values, kind = table[column.name], (column.coord_type or "").strip()
    linear = (column.coord_ref_point, column.coord_ref_value, column.coord_inc)
    if getattr(values, "dtype", np.dtype(str)).kind in "iuf":
        unit = column.coord_unit or values.unit
        if values.shape[1:] == (2,) and (kind or column.name.upper() == "TIME"):
            values = values[:, 0] + values[:, 1]  # a doublet, for more digits
        if any(each is not None for each in linear):
            point, value, step = linear
            values = (value or 0) + (step or 1) * (values.astype(float) - (point or 0))
        table[column.name] = MaskedColumn(values, unit=None)
        table[column.name].unit = unit
    if not kind:
        return common
    scale = common.scale if kind.upper() == "TIME" else kind
    return replace(common, scale=scale, is_own=common.origin_jd is not None or common.is_own)


def _clock(keys: dict[str, Any]) -> Clock:
    """It raises ValueError with the name of a keyword that cannot be applied."""

    def number(key: str, default: float = 0.0) -> float:
        try:
            return float(str(keys.get(key, default)).upper().replace("D", "E"))
        except ValueError:
            raise ValueError(f"{key} is {keys[key]!r}, which is no number") from None

    def split(whole: str, stem: str) -> float | None:
        """Both parts win over the whole, and the whole over one part."""
        parts = [key for key in (f"{stem}I", f"{stem}F") if key in keys]
        if whole in keys and len(parts) < 2:
            return number(whole)
        return sum(map(number, parts)) if parts else None

    stated = ((split(key, key), zero) for key, zero in _ORIGINS.items())
    origin_jd = next((value + zero for value, zero in stated if value is not None), None)
    if origin_jd is None and "DATEREF" in keys:
        if not (moment := parse_date(str(keys["DATEREF"]))):
            raise ValueError(f"DATEREF is {keys['DATEREF']!r}, which is no date")
        origin_jd = julian_date(moment)
    unit = str(keys.get("TIMEUNIT", "s"))
    if not (unit_d := factor(unit, "d")):
        raise ValueError(f"TIMEUNIT is {unit!r}, which is no fixed unit of time")
    zero = split("TIMEZERO", "TIMEZER") or 0.0  # the older name of TIMEOFFS
    if zero and number("TIMEOFFS", zero) != zero:
        raise ValueError("TIMEOFFS and TIMEZERO disagree")
    to_middle = (0.5 - number("TIMEPIXR", 0.5)) * number("TIMEDEL")
    offset = number("TIMEOFFS", zero) + to_middle
    return Clock(str(keys.get("TIMESYS", "")), origin_jd, unit, offset * unit_d)
