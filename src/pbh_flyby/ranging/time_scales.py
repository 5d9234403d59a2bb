"""Converts times to TDB from the scales that FITS files and VOTables name.

The periodic terms of TDB, which stay below 2 ms, are left out. UT1 is taken as UTC.
"""

import warnings
from functools import lru_cache

import erfa

from pbh_flyby.constants import DAY_S
from pbh_flyby.files.units import factor

# The seconds by which TDB is ahead of each scale that differs from it by a constant
_AHEAD_S = {"": 0.0, "UNKNOWN": 0.0, "TDB": 0.0, "TT": 0.0, "TDT": 0.0, "ET": 0.0}
_AHEAD_S |= {"TAI": erfa.TTMTAI, "IAT": erfa.TTMTAI, "GPS": erfa.TTMTAI + 19}
# The fractional rates at which these scales have gained on TDB since 1977
_RATES = {"TCG": erfa.ELG, "TCB": erfa.ELB}
_WITH_LEAP_SECONDS = ("UTC", "GMT")
_CIVIL = (*_WITH_LEAP_SECONDS, "UT", "UT1")


def in_tdb(jd: float, scale: str, origin_jd: float | None = None, unit: str = "d") -> float:
    """Convert a Julian date from a time scale to TDB, or raise ValueError for an unknown scale.

    Give `origin_jd` and `unit` if the date was found by counting from an origin. Seconds, minutes
    and hours of UTC are elapsed time, so they already include the leap seconds after the origin.
    Days and longer units of UTC follow the calendar, as an MJD does.
    """
    scale = scale.partition("(")[0].strip().upper()
    if scale in _RATES:
        return float(jd - _RATES[scale] * (jd - erfa.DJM0 - erfa.DJM77))
    if scale in _CIVIL:
        elapsed = scale in _WITH_LEAP_SECONDS and (factor(unit, "d") or 1) < 1
        leaps_until_jd = origin_jd if elapsed and origin_jd else jd
        return jd + _tt_less_utc_s(int(leaps_until_jd + 0.5)) / DAY_S
    if scale not in _AHEAD_S:
        raise ValueError(f"the time scale {scale} (TIMESYS or TCTYPn) has no known tie to TDB")
    return jd + float(_AHEAD_S[scale]) / DAY_S


@lru_cache(maxsize=2**16)
def _tt_less_utc_s(day: int) -> float:
    """Return TT − UTC in seconds, on the day with this Julian day number."""
    with warnings.catch_warnings(action="ignore"):  # ERFA warns of years beyond its leap seconds
        return float(erfa.TTMTAI + erfa.dat(*erfa.jd2cal(day, 0.0)))
