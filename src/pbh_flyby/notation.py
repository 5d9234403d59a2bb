"""Formatting of numbers for reports and figures, such as (1.3 ± 0.5) × 10²⁴.

A value that has an error is rounded to the digits that the error justifies.
"""

import math
import re

from pbh_flyby.constants import YEAR_D
from pbh_flyby.dates import calendar_date, julian_year

_PLAIN = range(-4, 5)  # numbers with these exponents are written without a power of ten
_DIGITS, _SUPERSCRIPTS = "-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_IN_ASCII = str.maketrans(
    {"×": "x", "−": "-", "±": "+/-", "∞": "inf", "σ": "sigma", "γ": "gamma", "°": " deg"}
)
# Matches an exponent in superscript digits, which the font of the figures lacks.
POWER = re.compile(f"[{_SUPERSCRIPTS}]+")


def number(value: float, digits: int = 2, signed: bool = False) -> str:
    """Format a number with at most `digits` significant digits.

    If `signed` is true, a number that is not negative gets a plus sign.
    """
    if not math.isfinite(value):
        return str(value).replace("inf", "∞").replace("-", "−")
    lead, power = f"{abs(value):.{digits - 1}e}".split("e")
    sign = "−" if value < 0 else "+" * signed
    if int(power) in _PLAIN:
        return f"{sign}{float(f'{lead}e{power}'):,.12g}"
    factor = "" if float(lead) == 1 else f"{float(lead):.12g} × "
    return f"{sign}{factor}{_ten_to(int(power))}"


def measured(value: float, below: float, above: float | None = None) -> str:
    """Format a value with its error, or with its lower and upper errors.

    `below` is the lower error. `above` is the upper error, and by default equals `below`. The
    smaller error sets the last digit shown. If an error is zero or not finite, the value is shown
    alone, with three significant digits.
    """
    errors = (below, below if above is None else above)
    if not 0 < min(errors) <= max(errors) < math.inf:
        return number(value, 3)
    place = _last_place(min(errors))
    value = round(value, -place)
    power = _power(abs(value) or max(errors))
    if power in _PLAIN:
        return f"{_fixed(value, place)} {_bounds(errors, place)}"
    return f"({_fixed(value, place, power)} {_bounds(errors, place, power)}) × {_ten_to(power)}"


def dated(jd: float, below_d: float, above_d: float | None = None) -> str:
    """Format a Julian date with its lower and upper errors, which are given in days.

    The smaller error sets the precision. The result is a calendar date, with decimals of the day if
    the error is small enough. If the error is so large that single days are not significant, the
    result is a decimal year with errors in years.
    """
    errors = (below_d, below_d if above_d is None else above_d)
    if not min(errors) > 0:
        return calendar_date(jd)
    if (place := _last_place(min(errors))) > 0:
        years = (each / YEAR_D for each in errors)
        return f"{measured(julian_year(jd), *years).replace(',', '')} yr"
    midnight, part = divmod(round(jd + 0.5, -place) if place else jd + 0.5, 1)
    decimals = _fixed(part, place)[1:] if place else ""
    return f"{calendar_date(midnight)}{decimals} {_bounds(errors, place)} d"


def tex(written: str) -> str:
    """Convert a string from `number`, `measured` or `dated` to TeX, for use inside $…$."""
    lower = str.maketrans(_SUPERSCRIPTS, _DIGITS)
    written = POWER.sub(lambda it: f"^{{{it[0].translate(lower)}}}", written)
    written = re.sub(r" \+([\d.,]+)/−([\d.,]+)", r"^{+\1}_{-\2}", written)
    return written.replace("×", r"\times").replace("±", r"\pm").replace(",", "{,}")


def in_encoding(text: str, encoding: str) -> str:
    """Return a version of the text that a terminal with this encoding can print.

    If the encoding lacks any character of the text, exponents and mathematical signs are spelled in
    ASCII, so that numbers stay readable. Any other missing character becomes a backslash escape.
    """
    if text.encode(encoding, "replace").decode(encoding) == text:
        return text
    text = POWER.sub(lambda it: f"^{it[0].translate(str.maketrans(_SUPERSCRIPTS, _DIGITS))}", text)
    return text.translate(_IN_ASCII).encode(encoding, "backslashreplace").decode(encoding)


def _power(value: float) -> int:
    """Return the exponent of a value in scientific notation."""
    return int(f"{value:e}".split("e")[1])


def _ten_to(power: int) -> str:
    return "10" + str(power).translate(str.maketrans(_DIGITS, _SUPERSCRIPTS))


def _last_place(error: float) -> int:
    """Return the power of ten of the last digit to show for a value with this error.

    This follows the Particle Data Group's rule. An error keeps two significant digits if its
    leading digits round to 3.5 or less, and otherwise it keeps one.
    """
    return _power(error) - (error / 10.0 ** _power(error) < 3.55)


def _bounds(errors: tuple[float, float], place: int, power: int = 0) -> str:
    """Format the lower and upper errors as "± a", or as "+a/−b" if they differ after rounding."""
    below, above = (_fixed(each, max(place, _power(each) - 1), power) for each in errors)
    return f"± {below}" if below == above else f"+{above}/−{below}"


def _fixed(value: float, place: int, power: int = 0) -> str:
    """Format a value in units of 10^power, after rounding it to a multiple of 10^place."""
    rounded = round(value, -place) / 10.0**power + 0.0
    return f"{rounded:,.{max(power - place, 0)}f}".replace("-", "−")
