"""Computes how errors in the asteroids' masses change the ranges, by direct IAS15 integration."""

from collections.abc import Sequence

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_M, KM3_S2
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ephemeris.nbody import simulation, states_at
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.refit.results import Asteroid

# The errors in GM are scaled up or down together until the largest has this size. Their effect is
# then well above round-off, but still linear.
LARGEST_KM3_S2 = 300.0


def direct_belt_residual(
    snapshot: Snapshot,
    schedule: Schedule,
    asteroids: Sequence[Asteroid],
    states: Floats,
    error_km3_s2: Floats,
) -> Floats:
    """Return the residual δr, in metres at each observation, that the errors in GM cause.

    `states` has the shape (asteroid, 6), in au and au/d, and `error_km3_s2` has one error for each
    asteroid. The result is a centred difference between two N-body runs, in which the errors have
    opposite signs. The asteroids attract the bodies of the snapshot, but not one another.
    """
    outside = np.array([asteroid.body is None for asteroid in asteroids])
    change = np.append(np.zeros(len(snapshot.names)), error_km3_s2[outside])
    for asteroid, error in zip(asteroids, error_km3_s2, strict=True):
        if asteroid.body:
            change[snapshot.names.index(asteroid.body)] = error
    gain, gm = LARGEST_KM3_S2 / np.abs(change).max(), np.pad(snapshot.gm, (0, outside.sum()))
    names = [
        *snapshot.names,
        *(f"{each.name!r} of refit.belt" for each in asteroids if not each.body),
    ]

    def ranges_m(sign: int) -> Floats:
        start = np.vstack([snapshot.state, states[outside]])
        sim = simulation(gm + sign * gain * change * KM3_S2, start, names)
        sim.N_active, sim.testparticle_type = len(snapshot.names), 1
        bodies = states_at(sim, schedule.time_d, len(snapshot.names), names)
        return np.asarray(np.linalg.norm(schedule.lines_of_sight(bodies), axis=1) * AU_M)

    return np.asarray((ranges_m(1) - ranges_m(-1)) / (2 * gain))
