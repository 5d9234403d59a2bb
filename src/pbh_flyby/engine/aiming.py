"""Finds the impact vectors that take a PBH close to a body at either end of a link."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats, Ints, dot
from pbh_flyby.engine.kepler import through_point
from pbh_flyby.engine.response import Response

# The upper limit on `Aims.stretch`. A longer arc can no longer be treated as a straight line.
_MOST_STRETCH = 30.0
# Iterations for the time at which the PBH meets a body. Each one multiplies the error by the ratio
# of the body's speed to the PBH's speed.
_ITERATIONS = 6


class Aims(NamedTuple):
    """The impact vectors with which each flyby would hit an end of a link.

    An aim is one way to hit one body: directly, or by swinging round the far side of the Sun.
    """

    # (aim,): the index of the body that is hit
    body: Ints
    # (aim, flyby, 3): the impact vector about the barycentre, in au
    impact: Floats
    # (aim, flyby): the Sun's focusing. Turning the impact vector about the line of approach through
    # the Sun moves it along an arc. This is the length of the arc that moves the path at the body
    # by one unit of length. It is large for a body just behind the Sun, and small for most paths
    # that swing round the far side.
    stretch: Floats


def aims_at_planets(
    response: Response, velocity: Floats, perihelion_d: Floats, far_sides: Sequence[bool] = (False,)
) -> Aims:
    """Return the impact vectors with which each flyby would hit each end of each link.

    `velocity` holds the incoming velocities at infinity in au/d, with shape (flyby, 3), and
    `perihelion_d` holds the times of perihelion. Each entry of `far_sides` gives one aim for each
    body: False for the direct path, and True for the path round the far side of the Sun.

    The asymptotes and the times of perihelion refer to the barycentre, but the bending of a path is
    computed about the Sun. The planets' own gravity is neglected, so a PBH at 200 km/s misses its
    body by about 1e-4 au.
    """
    schedule, speed = response.schedule, np.linalg.norm(velocity, axis=1)
    sun, heading = response.position(0, perihelion_d), velocity / speed[:, None]
    ahead = np.vecdot(sun, heading)
    about_sun_d, impacts, stretches = perihelion_d + ahead / speed, [], []
    bodies = np.setdiff1d(schedule.ends, [0]).tolist()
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
