"""Paths that lead close by the bodies whose ranges are measured."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats, Ints, dot
from pbh_flyby.engine.kepler import through_point
from pbh_flyby.engine.response import Response

_MOST_STRETCH = 30.0  # a longer arc is no longer straight
_ITERATIONS = 6  # each gains the ratio of the body's speed to the PBH's


class Aims(NamedTuple):
    """For each flyby, the ways to hit Earth and each target."""

    body: Ints  # (aim,)
    impact: Floats  # (aim, flyby, 3)
    # (aim, flyby): the arc of impact vectors that the Sun brings to a unit of length at the body.
    # It is long just behind the Sun, and short for most paths that swing round the far side.
    stretch: Floats


def aims_at_planets(
    response: Response, velocity: Floats, perihelion_d: Floats, far_sides: Sequence[bool] = (False,)
) -> Aims:
    """Asymptotes and perihelia are those about the barycentre, while a path bends about the Sun.

    The planets' own pulls are left out, so a PBH at 200 km/s misses by about 1e-4 au.
    """
    schedule, speed = response.schedule, np.linalg.norm(velocity, axis=1)
    sun, heading = response.position(0, perihelion_d), velocity / speed[:, None]
    ahead = np.vecdot(sun, heading)
    about_sun_d, impacts, stretches = perihelion_d + ahead / speed, [], []
    bodies = sorted({schedule.earth, *schedule.body.tolist()} - {0})
    for far_side, body in product(far_sides, bodies):
        after_d = np.zeros(len(speed))
        for _ in range(_ITERATIONS):
            point = response.position(body, about_sun_d + after_d) - sun
            impact, after_d = through_point(velocity, point, response.gm[0], far_side)
        impacts.append(impact + sun - ahead[:, None] * heading)
        off_axis = np.cross(point, heading)
        stretches.append(np.sqrt(dot(impact, impact) / dot(off_axis, off_axis).clip(1e-24)))
    stretch = np.minimum(stretches, _MOST_STRETCH)
    return Aims(np.tile(bodies, len(far_sides)), np.array(impacts), stretch)
