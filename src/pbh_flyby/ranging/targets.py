"""Identifies a target from the name or the NAIF id that a file gives for it."""

import re
from collections.abc import Mapping

from pbh_flyby.ephemeris.catalogue import usual_id
from pbh_flyby.spelling import nearest, spelled

_BARYCENTRE = re.compile(r"[ _]+((system[ _]+)?barycent(er|re))$", re.IGNORECASE)
_WITH_ID = re.compile(r"(.*?) *\((\d+)\)")
_ID = re.compile(r"(\d+)(\.0*)?", re.ASCII)


def target_named(text: str, bodies: Mapping[str, int]) -> str:
    """Return the name of the body that `text` refers to, or raise ValueError.

    `Mars`, `499`, `4` and `Mars Barycenter (4)` all refer to Mars. `bodies` maps the name of each
    body in the model to its NAIF id. Earth cannot be a target.
    """
    targets = {name: number for name, number in bodies.items() if name != "Earth"}
    found = spelled(text, targets)
    if not found and (both := _WITH_ID.fullmatch(text)):
        by_name, by_id = (target_named(part, bodies) for part in both.groups())
        if by_name != by_id:
            raise ValueError(f"the target {text!r} has the id of {by_id}")
        return by_name
    if not found and (number := _ID.fullmatch(text)):
        wanted = _system(usual_id(int(number[1])))
        found = next((name for name, own in targets.items() if _system(own) == wanted), None)
    if not (found := found or spelled(_BARYCENTRE.sub("", text), targets)):
        moon = text.casefold() in ("moon", "301")
        hint = "set ephemeris.split_moon to true" if moon else nearest(text, targets)
        raise ValueError(f"unknown target {text!r}; {hint}")
    return found


def _system(number: int) -> int:
    """Return the NAIF id of a planet's barycentre, such as 4 for 499, and any other id unchanged.

    A planet and its barycentre have the same residuals, so they count as one target.
    """
    return number // 100 if 100 < number < 1000 and number % 100 == 99 else number
