"""Hints for an unknown key, which take into account what the key means and what unit it has.

Spelling alone misleads here. `aphelion_au` is spelled much like `perihelion_au`, and `mass_kg` much
like `mass_g`, but a user who only renamed either key would get a wrong number.
"""

import re
from collections.abc import Collection

from pbh_flyby.spelling import nearest

_UNIT = re.compile(
    r"(?:_(?:au|[kcmun]?m|k?m3|pc|k?g|msun|deg|degrees|rad|radians|arcsec|s|s2|sec|h|hr|hours|d|d2"
    r"|days?|yr|years?|gev|cm3|m?jd|tdb|cal))+$"
)
# The other names of each element, without any unit. They include those of JPL's Small-Body
# Database, of Horizons and of the Minor Planet Center.
_OTHER_NAMES = {
    "perihelion_au": r"q|qr|peri(helion|apsis|cent(re|er))(_dist(ance)?)?",
    "eccentricity": r"e|ec|ecc|eccentricity",
    "inclination_deg": r"i|in|incl?|inclination",
    "node_deg": r"om|Omega|raan|(\w+_)?node(_longitude)?",
    "argument_deg": r"w|peri|omega|argp|(\w+_)?arg(ument)?(_\w+)?",
    "perihelion_date": r"t_?p|t_peri|perihelion_(time|epoch|passage)|(time|date|epoch)_\w*peri\w*",
    "elements_date": r"(elements?_)?epoch|osculati(on|ng)(_date|_epoch)?",
}
# The quantities that describe an orbit but are not keys, each with the key that follows from it.
_CONVERSIONS = {
    r"Q|ad|ap(helion|oapsis|ocent(re|er))(_dist(ance)?)?": (
        "perihelion_au",
        "Q (1 − e)/(1 + e) for the aphelion distance Q",
    ),
    r"a|sma|semi_?major(_axis)?": ("perihelion_au", "a (1 − e) for the semi-major axis a"),
    r"(orbital_)?period": ("perihelion_au", "(1 − e) P^⅔ for the period P in years"),
    r"ma|mean_anomaly": (
        "perihelion_date",
        "elements_date − M/n for the mean anomaly M and the mean motion n",
    ),
    r"varpi|long(itude)?_(of_)?peri\w*|perihelion_longitude": (
        "argument_deg",
        "the longitude of perihelion minus node_deg",
    ),
}


def key_hint(name: str, known: Collection[str]) -> str:
    """Return a hint with which to end an error message about an unknown key."""
    element = element_meant(name)
    if element in known and (conversion := _conversion(name)):
        return f"give {element}, which is {conversion[1]}"
    hint = f"did you mean {element}?" if element in known else nearest(name, known)
    key = next((key for key in known if hint == f"did you mean {key}?"), "")
    wanted, given = _unit(key), _unit(name.lower())
    if wanted and given and wanted != given:
        return f"{hint} Its value is in {wanted.replace('_', '/')}, not {given.replace('_', '/')}"
    return hint


def element_meant(name: str) -> str | None:
    """Return the key for the orbital element that a name stands for or determines, or None."""
    if conversion := _conversion(name):
        return conversion[0]
    if re.fullmatch(r"perihelion_m?jd(_tdb)?", name.lower()):
        return "perihelion_date"
    return next((key for key, names in _OTHER_NAMES.items() if _matches(names, name)), None)


def _conversion(name: str) -> tuple[str, str] | None:
    return next((each for names, each in _CONVERSIONS.items() if _matches(names, name)), None)


def _matches(pattern: str, name: str) -> bool:
    """Return whether a name without its unit matches. Letter case counts only in Q and Omega."""
    words = re.sub(r"[\W_]+", "_", name).strip("_")
    stem = words[: len(_UNIT.sub("", words.lower()))]
    return bool(re.fullmatch(pattern, stem if stem in ("Q", "Omega") else stem.lower()))


def _unit(name: str) -> str:
    return found[0][1:] if (found := _UNIT.search(name)) else ""
