"""Computes how the ranges change with each asteroid's mass.

An asteroid does not have to be one of the integrated bodies. The linear engine treats it like a PBH
on a slow, bound orbit, and its residual per unit mass is the derivative that is wanted.
"""

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import GRAM, KM3_S2
from pbh_flyby.engine.kernels import ORBIT_SWEEPS
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.engine.response import Response
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.refit.asteroids import naming_asteroids, read_asteroids
from pbh_flyby.refit.results import BeltPartials
from pbh_flyby.refit.settings import BeltSource

_AT_ONCE = 512  # the number of asteroids that are simulated together, which limits the memory


def belt_partials(snapshot: Snapshot, response: Response, source: BeltSource) -> BeltPartials:
    """Return the derivative of every range with respect to each asteroid's GM.

    An asteroid that is also a body of the snapshot needs no simulation, because the response
    already holds the derivative with respect to its mass.
    """
    asteroids, states = read_asteroids(source, snapshot)
    outside = np.flatnonzero([asteroid.body is None for asteroid in asteroids])
    partials = np.empty((len(asteroids), len(response.schedule))).T
    with naming_asteroids(source, asteroids, states):
        for first in range(0, len(outside), _AT_ONCE):
            own = outside[first : first + _AT_ONCE]
            partials[:, own] = mass_partials(response, states[own]).T
    for column, asteroid in enumerate(asteroids):
        if asteroid.body:
            partials[:, column] = response.mass_partial(asteroid.body)
    return BeltPartials(asteroids, partials)


def mass_partials(response: Response, states: Floats) -> Floats:
    """Return ∂r/∂GM in metres per km³/s², (asteroid, observation), from the asteroids' states."""
    engine = LinearEngine(response.uncompressed(), extra_sweeps=ORBIT_SWEEPS)
    return engine.signals(states) * KM3_S2 / GRAM
