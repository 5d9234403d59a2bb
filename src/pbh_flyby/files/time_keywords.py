"""Applies the FITS time keywords (section 9 of the standard, version 4.0) to a table.

The keywords come from a FITS header, or from the `meta` of an astropy table. Both go through this
module, so that a file and a table that was read from it give the same times.
"""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import MaskedColumn, Table
from astropy.time import Time, TimeDelta
from astropy.utils import iers

from pbh_flyby.constants import MJD_ZERO_JD
from pbh_flyby.dates import julian_date, parse_date
from pbh_flyby.files.cells import Clock
from pbh_flyby.files.units import elapsed_days, factor
from pbh_flyby.quantities import is_time

Keywords = Mapping[str, Any]

IN_TDB = Clock("TDB", 0.0, "d", is_own=True)  # a Time column is read as Julian dates in TDB
# The Julian date from which each origin keyword counts. The first keyword that is present is used.
_ORIGINS = {"MJDREF": MJD_ZERO_JD, "JDREF": 0.0, "BJDREF": 0.0}
_TIME_KEY = re.compile(r"[MB]?JDREF[IF]?|DATEREF|TIME(SYS|UNIT|OFFS|ZER[OIF]|PIXR|DEL)")
_STATES_ORIGIN = re.compile(r"[MB]?JDREF[IF]?|DATEREF|TIME(OFFS|ZER[OIF])")
_OTHER_KEY = re.compile(r"INHERIT|T(TYPE|CTYP|CUNI|CRPX|CRVL|CDLT)\d+")
_REMOVED_BY_ASTROPY_NATIVE = {"MJDREF", "JDREF", "TIMESYS", "TIMEUNIT", "TIMEOFFS"}
# No planet was ranged before 1957. Ranges are taken to end by 2100, and other dates by 2200.
_FIRST_MJD, _LAST_RANGE_MJD, _LAST_MJD = 36_000, 88_069, 124_593
_GIVE_THE_FILE = "give the path of the FITS file instead"


def time_keywords(header: Keywords) -> dict[str, Any]:
    """Return the keywords that affect times, from a FITS header or from a table's `meta`."""
    nested = header.get("keywords")  # astropy keeps the keywords of an IPAC table here
    found: dict[str, Any] = {}
    for name, value in [*header.items(), *(nested.items() if isinstance(nested, Mapping) else ())]:
        key = str(name).upper()
        if _TIME_KEY.fullmatch(key) or _OTHER_KEY.fullmatch(key):
            found.setdefault(key, _plain_value(value))
    return found


def with_clocks(
    table: Any, keywords: Keywords, primary: Keywords | None = None
) -> tuple[Any, dict[str, Clock]]:
    """Return a table with its columns' own keywords applied, and the clock of each column.

    `primary` holds the keywords of the file's primary header, and is None if the table does not
    come straight from a FITS file. The given table is not changed.
    """
    if not keywords and not primary:
        return table, {}
    common = _common_clock(keywords, primary)
    columns, clocks = {}, {}
    for name in table.colnames:
        column = table[name]
        try:
            if is_time(column):
                column, clocks[name] = _completed_time(column, keywords), IN_TDB
            else:
                own = _own_keywords(keywords, name, table.colnames)
                column, clocks[name] = _with_own_keywords(column, own, common, primary is not None)
        except ValueError as error:
            clocks[name] = Clock(fault=str(error), is_own=True)
        columns[name] = column
    return Table(columns, copy=False), clocks


def _plain_value(value: Any) -> Any:
    """Unwrap the forms in which astropy keeps the value of a keyword in `meta`."""
    if isinstance(value, Mapping):
        return value.get("value")
    if isinstance(value, list | tuple) and value:  # a repeated keyword, or a value and its comment
        return value[0]
    return value.isot if is_time(value) else value


def _common_clock(keys: Keywords, primary: Keywords | None) -> Clock:
    """Return the clock of the whole table, including keywords inherited from the primary header."""
    above = {key: value for key, value in (primary or {}).items() if _TIME_KEY.fullmatch(key)}
    states_origin = any(map(_STATES_ORIGIN.fullmatch, keys))
    if states_origin:
        above = {key: above[key] for key in above if not _STATES_ORIGIN.fullmatch(key)}
    try:
        clock = _clock({**above, **keys} if keys.get("INHERIT") else keys)
    except ValueError as error:
        clock = Clock(fault=str(error), is_own=True)
    if not keys.get("INHERIT"):
        for key in filter(_STATES_ORIGIN.fullmatch, above):
            clock = replace(clock, fault=f"{key} is only in the primary header, without INHERIT")
    elif primary is None and not states_origin:
        doubt = (
            "INHERIT is set, but the table lacks the primary header, which may hold the origin of "
            f"its times; if it does, {_GIVE_THE_FILE}"
        )
        clock = replace(clock, doubt=doubt)
    return clock


def _own_keywords(keys: Keywords, name: str, names: list[str]) -> dict[str, Any]:
    """Return the keywords of one column, without the column's number: TCUNI3 becomes TCUNI.

    TTYPEn names the column that has the number n. Without TTYPEn, the columns are numbered from 1.
    """
    numbers = {str(value).strip(): key[5:] for key, value in keys.items() if key[:5] == "TTYPE"}
    number = numbers.get(name) if numbers else str(names.index(name) + 1)
    own = {key[:5]: keys[key] for key in keys if key[:2] == "TC" and key[5:] == number}
    return own | {"TTYPE": name}


def _with_own_keywords(
    column: Any, own: Keywords, common: Clock, from_file: bool
) -> tuple[Any, Clock]:
    """Return a column with its own unit and linear scaling applied, and the column's clock.

    `own` holds the column's keywords, and `common` is the clock of the whole table. A time that is
    stored as a pair of numbers is replaced by their sum.
    """
    kind, clock = str(own.get("TCTYP") or "").strip(), common
    if hasattr(column, "jd1") and common.origin_jd is not None:  # a TimeDelta
        column = column.to("s")
    if getattr(column, "dtype", np.dtype(str)).kind in "iuf":
        unit = own.get("TCUNI") or getattr(column, "unit", None)
        plain = getattr(column, "value", column)
        values = np.ma.array(getattr(plain, "unmasked", plain), mask=getattr(plain, "mask", False))
        # astropy writes each Time as a pair of numbers that add up to its Julian date.
        by_astropy = common.origin_jd == 0 and factor(str(unit), "d") == 1
        if values.shape[1:] == (2,) and (kind or by_astropy or own["TTYPE"].upper() == "TIME"):
            values = values[:, 0] + values[:, 1]
            if by_astropy and not kind:
                clock = replace(clock, is_own=True, doubt="" if from_file else _lost_scale(clock))
        if own.keys() & {"TCRPX", "TCRVL", "TCDLT"}:
            from_reference = values.astype(float) - _number(own, "TCRPX")
            values = _number(own, "TCRVL") + (_number(own, "TCDLT") or 1) * from_reference
        column = MaskedColumn(values, unit=unit)
    if not kind:
        return column, clock
    scale = clock.scale if kind.upper() == "TIME" else kind
    return column, replace(clock, scale=scale, is_own=clock.origin_jd is not None or clock.is_own)


def _lost_scale(clock: Clock) -> str:
    """Return the warning that `Table.read` may have dropped a column's own time scale."""
    return (
        f"its times are taken to be in {clock.scale or 'TDB'}, because Table.read drops a column's "
        f"own time scale; read the file with astropy_native=True, or {_GIVE_THE_FILE}"
    )


def _completed_time(column: Any, keys: Keywords) -> Any:
    """Return a Time column, with the origin that `Table.read(astropy_native=True)` ignored.

    That reader applies MJDREF, JDREF and DATEREF. It does not apply BJDREF, or an origin that is
    split into an integer and a fraction, such as MJDREFI and MJDREFF. It leaves those keywords in
    `meta`, and counts from MJD 0 instead. A column to which the user has already applied the origin
    is returned unchanged.
    """
    if keys.keys() & _REMOVED_BY_ASTROPY_NATIVE:
        return column
    clock = _clock({key: keys[key] for key in keys if key != "DATEREF"})
    if clock.offset_d:
        raise ValueError(
            "it is a Time, and astropy does not apply the TIMEZERO or TIMEPIXR in the table's "
            f"meta; {_GIVE_THE_FILE}, or delete that keyword if you have applied it"
        )
    if clock.origin_jd is None or clock.origin_jd == MJD_ZERO_JD:
        return column
    origin_mjd, days = clock.origin_jd - MJD_ZERO_JD, column.mjd
    if _plausible(days, _LAST_RANGE_MJD) and _plausible(days + origin_mjd, _LAST_RANGE_MJD):
        raise ValueError(
            "it is a Time, and it is unclear whether the origin in the table's meta was applied to "
            f"it; {_GIVE_THE_FILE}, or delete the origin's keywords if you have applied them"
        )
    if _plausible(days, _LAST_MJD) or not _plausible(days + origin_mjd, _LAST_MJD):
        return column
    with warnings.catch_warnings(action="ignore"), iers.conf.set_temp("auto_download", False):
        return Time(origin_mjd, format="mjd", scale=column.scale) + TimeDelta(days, format="jd")


def _plausible(mjd: Any, last_mjd: float) -> bool:
    """Return whether all the MJDs lie between 1957 and `last_mjd`."""
    return bool(np.all((mjd > _FIRST_MJD) & (mjd < last_mjd)))


def _number(keys: Keywords, key: str, default: float = 0.0) -> float:
    """Return the value of a keyword as a finite number, or raise ValueError."""
    try:
        number = float(str(keys.get(key, default)).upper().replace("D", "E"))
    except ValueError:
        number = np.nan
    if not np.isfinite(number):
        raise ValueError(f"{key} is {keys[key]!r}, which is no number")
    return number


def _clock(keys: Keywords) -> Clock:
    """Return the clock that the keywords state, or raise ValueError with the keyword at fault."""

    def split(whole: str, stem: str) -> float | None:
        """Return the value of a keyword that may be split into an integer and a fraction.

        The parts are named `stem` + I and `stem` + F. Their sum is used if both are present.
        Otherwise the keyword `whole` is used, then a single part, and then None.
        """
        parts = [key for key in (f"{stem}I", f"{stem}F") if key in keys]
        if whole in keys and len(parts) < 2:
            return _number(keys, whole)
        return sum(_number(keys, part) for part in parts) if parts else None

    stated = ((split(key, key), zero) for key, zero in _ORIGINS.items())
    origin_jd = next((value + zero for value, zero in stated if value is not None), None)
    if origin_jd is None and "DATEREF" in keys:
        if not (moment := parse_date(str(keys["DATEREF"]))):
            raise ValueError(f"DATEREF is {keys['DATEREF']!r}, which is no date")
        origin_jd = julian_date(moment)
    zero = split("TIMEZERO", "TIMEZER") or 0.0  # the older name of TIMEOFFS
    if zero and _number(keys, "TIMEOFFS", zero) != zero:
        raise ValueError("TIMEOFFS and TIMEZERO disagree")
    to_middle = (0.5 - _number(keys, "TIMEPIXR", 0.5)) * _number(keys, "TIMEDEL")
    unit, offset = str(keys.get("TIMEUNIT", "s")), _number(keys, "TIMEOFFS", zero) + to_middle
    offset_d = elapsed_days(offset, unit, MJD_ZERO_JD if origin_jd is None else origin_jd)
    if offset_d is None:
        raise ValueError(f"TIMEUNIT is {unit!r}, which is no unit of time")
    return Clock(str(keys.get("TIMESYS", "")), origin_jd, unit, offset_d)
