"""Recognises units of mass, and the units that the names of a table's columns state."""

import re

from pbh_flyby.constants import SUN_MASS_G
from pbh_flyby.files.units import factor

# `Mun` and `Muns` are misprints in the headers of PBHbounds' own files.
_SOLAR = re.compile(r"m?(sun|sol|solar|odot|⊙|☉)s?|m(un|uns|o)|solmass|solarmass(es)?", re.I)
_GRAMS = dict.fromkeys(("g", "gram", "grams"), 1.0) | dict.fromkeys(
    ("kg", "kilogram", "kilograms"), 1e3
)
_BRACKETS = re.compile(r"(.*?)[\s_]*(?:\[(.*)\]|\((.*)\))")
_QUOTIENT = re.compile(r"(.+?)(?:\s*/\s*|\s+in\s+(?:units of\s+)?)(.+)")


def grams(unit: str) -> float | None:
    """Return the grams in a unit of mass, or None if `unit` is anything else."""
    word = re.sub(r"\\(rm|mathrm|text)|[\s_{}$\\]", "", unit.strip("[]() "))
    if _SOLAR.fullmatch(word):
        return SUN_MASS_G
    return _GRAMS.get(word.casefold()) or (factor(unit, "g") if word else None)


def is_per_mass(unit: str) -> bool:
    """Return whether a unit is the inverse of a mass, such as `1/g`, `per gram` or `Msun^-1`."""
    found = re.fullmatch(r"(?:1?\s*/|per\s)(.+)|(.+?)(?:\^|\*\*)?[({]?-1[)}]?", unit.strip("[] "))
    return bool((found and grams(found[1] or found[2])) or factor(unit, "1/g"))


def name_and_unit(name: str) -> tuple[str, str]:
    """Split a column's name into its stem and its unit, which is empty if the name states none.

    Any text in final brackets, after a slash or after the word "in" is taken as the unit. After an
    underscore or a space, only a unit of mass or of energy is, so `M_PBH` has no unit.
    """
    name = name.strip()
    if found := _BRACKETS.fullmatch(name) or _QUOTIENT.fullmatch(name):
        return found[1], found[found.lastindex or 0].strip()
    for gap in re.finditer(r"[\s_]+", name):
        stem, rest = name[: gap.start()], name[gap.end() :]
        if grams(rest) or re.fullmatch(r"[kMGT]?eV", rest):
            return stem, rest
    return name, ""
