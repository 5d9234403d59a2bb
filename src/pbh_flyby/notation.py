"""Numbers as a physicist writes them: (1.3 ± 0.5) × 10²⁴, and no digit without support."""

import math
import re

from pbh_flyby.constants import YEAR_D
from pbh_flyby.dates import calendar_date, julian_year

_PLAIN = range(-4, 5)  # powers of ten that are written out
_LOWERED, _RAISED = "-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_IN_ASCII = str.maketrans(
    {"×": "x", "−": "-", "±": "+/-", "∞": "inf", "σ": "sigma", "γ": "gamma", "°": " deg"}
)
POWER = re.compile(f"[{_RAISED}]+")  # the figures' font has no such digits


def number(value: float, digits: int = 2, signed: bool = False) -> str:
    """With at most so many significant digits."""
    if not math.isfinite(value):
        return str(value).replace("inf", "∞").replace("-", "−")
    lead, power = f"{abs(value):.{digits - 1}e}".split("e")
    sign = "−" if value < 0 else "+" * signed
    if int(power) in _PLAIN:
        return f"{sign}{float(f'{lead}e{power}'):,.12g}"
    factor = "" if float(lead) == 1 else f"{float(lead):.12g} × "
    return f"{sign}{factor}{_ten_to(int(power))}"


def measured(value: float, below: float, above: float | None = None) -> str:
    """A value and its error, or its errors down and up. The smaller decides the last digit."""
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
    """A date and its errors. It gains decimals of the day, or becomes a decimal year."""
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
    """What the functions above give, for use inside $…$."""
    lower = str.maketrans(_RAISED, _LOWERED)
    written = POWER.sub(lambda it: f"^{{{it[0].translate(lower)}}}", written)
    written = re.sub(r" \+([\d.,]+)/−([\d.,]+)", r"^{+\1}_{-\2}", written)
    return written.replace("×", r"\times").replace("±", r"\pm").replace(",", "{,}")


def in_encoding(text: str, encoding: str) -> str:
    """For a terminal that lacks some signs. Numbers must stay readable."""
    if text.encode(encoding, "replace").decode(encoding) == text:
        return text
    text = POWER.sub(lambda it: f"^{it[0].translate(str.maketrans(_RAISED, _LOWERED))}", text)
    return text.translate(_IN_ASCII).encode(encoding, "backslashreplace").decode(encoding)


def _power(value: float) -> int:
    return int(f"{value:e}".split("e")[1])


def _ten_to(power: int) -> str:
    return "10" + str(power).translate(str.maketrans(_LOWERED, _RAISED))


def _last_place(error: float) -> int:
    """The Particle Data Group's rule: two digits of an error up to 3.5, and one above."""
    return _power(error) - (error / 10.0 ** _power(error) < 3.55)


def _bounds(errors: tuple[float, float], place: int, power: int = 0) -> str:
    below, above = (_fixed(each, max(place, _power(each) - 1), power) for each in errors)
    return f"± {below}" if below == above else f"+{above}/−{below}"


def _fixed(value: float, place: int, power: int = 0) -> str:
    """Rounded to a multiple of 10^place, in units of 10^power."""
    rounded = round(value, -place) / 10.0**power + 0.0
    return f"{rounded:,.{max(power - place, 0)}f}".replace("-", "−")
