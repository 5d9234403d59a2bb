"""Recognises and converts units of length and time, as users' tables spell them."""

import warnings
from functools import cache

from pbh_flyby.constants import J2000_JD, YEAR_D

_WORDS = {
    "mm": "mm millimetre millimetres millimeter millimeters",
    "cm": "cm centimetre centimetres centimeter centimeters",
    "m": "m metre metres meter meters",
    "km": "km kilometre kilometres kilometer kilometers",
    "au": "au",
    "ps": "ps psec picosecond picoseconds",
    "ns": "ns nsec nanosec nanosecond nanoseconds",
    "us": "us μs usec μsec microsec microsecond microseconds",
    "ms": "ms msec millisecond milliseconds",
    "s": "s sec secs second seconds",
    "d": "d day days",
    "yr": "yr year years",
}
_SYMBOLS = {word: symbol for symbol, words in _WORDS.items() for word in words.split()}
_UNKNOWN_TO_ASTROPY = {"cy": "100 yr"}  # the Julian century of the FITS standard
# The tropical and Besselian years of the FITS standard slowly shorten. These are their lengths in
# days at J2000, and their changes in days for each Julian century.
_CHANGING_YEARS = {
    "ta": (365.24219040211236, -6.15251349e-6),
    "Ba": (365.2421987817 - 7.85423e-6, -7.85423e-6),
}


def symbol(word: str) -> str | None:
    """Return the symbol of a common unit of length or time, or None for any other word.

    Letter case is ignored, so `KM` gives km. The exceptions are `Mm` and `Ms`, which give None
    because they are not the millimetre and the millisecond.
    """
    word = word.strip("[]() ")
    return None if word in ("Mm", "Ms") else _SYMBOLS.get(word.casefold())


@cache
def factor(unit: str, target: str) -> float | None:
    """Return the size of `unit` in units of `target`, so that `factor("km", "m")` is 1000.

    Return None if `unit` has another dimension, or is not a unit.
    """
    from astropy import units  # noqa: PLC0415 (slow to import, and most tables declare no units)

    unit = _UNKNOWN_TO_ASTROPY.get(unit.strip("[] "), unit)
    for form in ("generic", "cds"):
        try:
            with warnings.catch_warnings(action="ignore"):
                found = units.Unit(symbol(unit) or unit.strip("[] "), format=form)
            if isinstance(found, units.UnitBase):  # which excludes logarithmic units
                return float(found.to(target))
        except (ValueError, TypeError):
            continue
    return None


def elapsed_days(count: float, unit: str, start_jd: float) -> float | None:
    """Return the days in `count` units of time after `start_jd`, or None if `unit` is not a time.

    A tropical or Besselian year has the length that it has in the middle of the interval.
    """
    if unit in _CHANGING_YEARS:
        length_d, change_d = _CHANGING_YEARS[unit]
        centuries = ((start_jd - J2000_JD) / YEAR_D + count / 2) / 100
        return count * (length_d + change_d * centuries)
    unit_d = factor("cy" if unit == "cycle" else unit, "d")  # astropy reads cy as a cycle
    return count * unit_d if unit_d else None
