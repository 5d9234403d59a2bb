"""Computes how the ranges change with each asteroid's mass.

An asteroid does not have to be one of the integrated bodies. The linear engine treats it like a PBH
on a slow, bound orbit, and its residual per unit mass is the derivative that is wanted.
"""

import numpy as np

from pbh_flyby.constants import GRAM, KM3_S2
from pbh_flyby.engine.kernels import ORBIT_SWEEPS
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.engine.response import Response
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.refit.asteroids import naming_asteroids, read_asteroids
from pbh_flyby.refit.results import BeltPartials
from pbh_flyby.refit.settings import BeltSource


def belt_partials(snapshot: Snapshot, response: Response, source: BeltSource) -> BeltPartials:
    """Return the derivative of every range with respect to each asteroid's GM.

    An asteroid that is also a body of the snapshot needs no simulation, because the response
    already holds the derivative with respect to its mass.
    """
    asteroids, states = read_asteroids(source, snapshot)
    outside = np.array([asteroid.body is None for asteroid in asteroids])
    partials = np.empty((len(response.schedule), len(asteroids)))
    engine = LinearEngine(response.uncompressed(), extra_sweeps=ORBIT_SWEEPS)
    with naming_asteroids(source, asteroids, states):
        partials[:, outside] = engine.signals(states[outside]).T * KM3_S2 / GRAM
    for column, asteroid in enumerate(asteroids):
        if asteroid.body:
            partials[:, column] = response.mass_partial(asteroid.body)
    return BeltPartials(asteroids, partials)
