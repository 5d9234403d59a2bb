"""Identifies a target or an observer from the name or the NAIF id that a file gives for it."""

import re
from collections.abc import Mapping
from difflib import get_close_matches

from pbh_flyby.ephemeris.catalogue import usual_id
from pbh_flyby.spelling import nearest, spelled

_BARYCENTRE = re.compile(r"[ _]+((system[ _]+)?barycent(er|re))$", re.IGNORECASE)
_WITH_ID = re.compile(r"(.*?) *\((\d+)\)")
_ID = re.compile(r"(\d+)(\.0*)?", re.ASCII)


def body_named(text: str, bodies: Mapping[str, int | None], end: str = "target") -> str:
    """Return the name of the body that `text` refers to, or raise ValueError.

    `Mars`, `499`, `4` and `Mars Barycenter (4)` all refer to Mars. `bodies` maps the name of each
    body in the model to its NAIF id, if it has one. `end` is the body's role in messages.
    """
    found = spelled(text, bodies)
    if not found and (both := _WITH_ID.fullmatch(text)):
        by_name, by_id = (body_named(part, bodies, end) for part in both.groups())
        if by_name != by_id:
            raise ValueError(f"the {end} {text!r} has the id of {by_id}")
        return by_name
    if not found and (number := _ID.fullmatch(text)):
        wanted = _system(usual_id(int(number[1])))
        found = next((name for name, own in bodies.items() if own and _system(own) == wanted), None)
    if not (found := found or spelled(_BARYCENTRE.sub("", text), bodies)):
        moon = text.casefold() in ("moon", "301")
        hint = "set ephemeris.split_moon to true" if moon else nearest(text, bodies)
        raise ValueError(f"unknown {end} {text!r}; {hint}")
    return found


def resembles_body(text: str, bodies: Mapping[str, int | None]) -> bool:
    """Return whether a text names a body, or looks like a misspelling of a body's name."""
    try:
        return bool(body_named(text, bodies))
    except ValueError:
        known = [name.lower() for name in (*bodies, "Moon")]
        return bool(get_close_matches(text.lower(), known, cutoff=0.8))


def _system(number: int) -> int:
    """Return the NAIF id of a planet's barycentre, such as 4 for 499, and any other id unchanged.

    A planet and its barycentre have the same residuals, so they count as one body.
    """
    return number // 100 if 100 < number < 1000 and number % 100 == 99 else number
