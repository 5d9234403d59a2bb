"""Rotates a vector from Galactic axes to those of the J2000 ecliptic."""

import math

from pbh_flyby.constants import GALACTIC_POLE_DEG, NORTH_GALACTIC_LONGITUDE_DEG, OBLIQUITY_RAD

Vector = tuple[float, float, float]


def galactic_to_ecliptic(vector: Vector) -> Vector:
    """Return the ecliptic components of a vector whose Galactic components (U, V, W) are given.

    U points to the Galaxy's centre, V along its rotation, and W to its north pole. Three rotations
    lead to equatorial axes, and a fourth from there to the ecliptic.
    """
    (right_ascension, declination), (x, y, z) = map(math.radians, GALACTIC_POLE_DEG), vector
    x, y = _turned(x, y, math.pi - math.radians(NORTH_GALACTIC_LONGITUDE_DEG))
    z, x = _turned(z, x, math.pi / 2 - declination)
    x, y = _turned(x, y, right_ascension)
    y, z = _turned(y, z, -OBLIQUITY_RAD)
    return x, y, z


def _turned(first: float, second: float, angle_rad: float) -> tuple[float, float]:
    """Return two components of a vector after it is turned from the first axis to the second."""
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    return cos * first - sin * second, sin * first + cos * second
