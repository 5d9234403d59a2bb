"""Conversion of the orbits' dates in an astropy table whose `meta` holds FITS time keywords."""

from typing import Any

import numpy as np

from pbh_flyby.dates import julian_date, parse_date
from pbh_flyby.files.cells import Clock
from pbh_flyby.files.time_keywords import time_keywords, with_clocks
from pbh_flyby.files.units import elapsed_days, factor
from pbh_flyby.quantities import SINGLE_DATE, is_time
from pbh_flyby.ranging.time_scales import in_tdb

_JULIAN_DATES = (2.3e6, 2.6e6)  # the years 1585 to 2406


def dates_in(table: Any, name: str) -> Any:
    """Return a column of dates, with the table's origin and time scale applied to it.

    It raises ValueError with the cause if a keyword cannot be applied.
    """
    timed, clocks = with_clocks(table, time_keywords(table.meta))
    column, clock = timed[name], clocks.get(name, Clock())
    if clock.fault:
        raise ValueError(f"{name}: {clock.fault}")
    if is_time(column) or not (clock.scale or clock.offset_d or clock.origin_jd is not None):
        return column
    if column.dtype in (np.float16, np.float32):
        raise ValueError(f"{name}: {SINGLE_DATE}")
    try:
        return [_in_tdb(cell, str(column.unit or ""), clock) for cell in column.tolist()]
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _in_tdb(cell: Any, unit: str, clock: Clock) -> Any:
    """Return a cell as a Julian date in TDB, or unchanged if it is neither a date nor a number.

    A number is taken as the time elapsed since the table's time origin. The exception is a number
    of days within `_JULIAN_DATES`, which is taken to be a Julian date already.
    """
    if isinstance(cell, str) and (moment := parse_date(cell)):
        return in_tdb(julian_date(moment) + clock.offset_d, clock.scale)
    if not isinstance(cell, float | int) or not np.isfinite(cell):
        return cell
    if _JULIAN_DATES[0] < cell < _JULIAN_DATES[1] and factor(unit or "d", "d") == 1:
        return in_tdb(cell + clock.offset_d, clock.scale)
    unit, origin_jd = unit or clock.unit, clock.origin_jd or 0.0
    if (days := elapsed_days(cell, unit, origin_jd + clock.offset_d)) is None:
        raise ValueError(f"is in {unit!r}, which is no unit of time")
    return in_tdb(origin_jd + clock.offset_d + days, clock.scale, origin_jd, unit)
