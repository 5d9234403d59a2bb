"""How far TDB is ahead of the time scales that FITS files and VOTables name, to a second."""

import warnings
from functools import lru_cache

import erfa

from pbh_flyby.constants import DAY_S

_AHEAD_S = {"": 0.0, "UNKNOWN": 0.0, "TDB": 0.0, "TT": 0.0, "TDT": 0.0, "ET": 0.0}
_AHEAD_S |= {"TAI": erfa.TTMTAI, "IAT": erfa.TTMTAI, "GPS": erfa.TTMTAI + 19}
_RATES = {"TCG": erfa.ELG, "TCB": erfa.ELB}  # since 1977
_CIVIL = ("UTC", "GMT", "UT", "UT1")


def tdb_ahead_d(scale: str, jd: float) -> float:
    """It raises ValueError for a scale that is tied to none of these."""
    return _ahead_s(scale.partition("(")[0].strip().upper(), int(jd + 0.5)) / DAY_S


@lru_cache(maxsize=2**16)
def _ahead_s(scale: str, day: int) -> float:
    if scale in _CIVIL:
        with warnings.catch_warnings(action="ignore"):  # of years beyond the table of leap seconds
            return float(erfa.TTMTAI + erfa.dat(*erfa.jd2cal(day, 0.0)))
    if scale in _RATES:
        return float(-_RATES[scale] * (day - erfa.DJM0 - erfa.DJM77) * DAY_S)
    if scale not in _AHEAD_S:
        raise ValueError(f"the time scale {scale} (TIMESYS or TCTYPn) has no known tie to TDB")
    return float(_AHEAD_S[scale])
