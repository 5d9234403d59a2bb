"""The twelve bodies whose DE440 states are bundled with the package.

They are the bodies of Table I of the paper, with each planet merged with its moons.
"""

from functools import cache
from typing import NamedTuple

from pbh_flyby.constants import NAIF_ASTEROID_OFFSET
from pbh_flyby.files.packaged import packaged_rows

# The Julian date of the bundled states, in TDB
EPOCH_JD = 2_460_231.5
# The largest number of years by which a state may be integrated away from its epoch
REACH_YR = 100
# The NAIF id of the Earth–Moon barycentre
EARTH_AND_MOON = 3
# Mercury and Venus have no moons, so each planet's id means the same as its barycentre's id.
SAME_BODY = {199: 1, 299: 2}


class Entry(NamedTuple):
    """One bundled body: its name, its GM, and its position and velocity in km and km/s."""

    name: str
    gm_km3_s2: float
    state_km: tuple[float, ...]


def usual_id(number: int) -> int:
    """Return the form of a NAIF id that this package uses.

    JPL now gives asteroid n the id 20000000 + n, and formerly gave it 2000000 + n. The newer form
    is converted to the older one. Any other id is returned unchanged.
    """
    asteroid = number - 10 * NAIF_ASTEROID_OFFSET
    return NAIF_ASTEROID_OFFSET + asteroid if 0 < asteroid < 1_000_000 else number


def is_moon(number: int | None) -> bool:
    """Return whether a NAIF id is that of a planet's moon. A body without an id is not a moon."""
    return number is not None and 100 < number < 1000 and number % 100 != 99


@cache
def catalogue() -> dict[int, Entry]:
    """Return the twelve bundled bodies, keyed by NAIF id."""
    return _entries("de440.csv")


@cache
def earth_and_moon() -> dict[int, Entry]:
    """Return Earth and the Moon as separate bodies, keyed by NAIF id. `catalogue` merges them."""
    return _entries("earth_moon.csv")


def _entries(file: str) -> dict[int, Entry]:
    return {
        int(number): Entry(name, float(gm), tuple(map(float, state)))
        for name, number, gm, *state in packaged_rows(__file__, file)
    }
