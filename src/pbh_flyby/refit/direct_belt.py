"""What errors in the asteroids' masses do to the ranges, from direct IAS15 runs."""

from collections.abc import Sequence

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_M, KM3_S2
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ephemeris.nbody import simulation, states_at
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.refit.results import Asteroid

LARGEST_KM3_S2 = 300.0  # the errors are scaled to this, which clears round-off yet stays linear


def direct_belt_residual(
    snapshot: Snapshot,
    schedule: Schedule,
    asteroids: Sequence[Asteroid],
    states: Floats,
    error_km3_s2: Floats,
) -> Floats:
    """δr in metres, as a centred difference. The asteroids pull the bodies, but not one another."""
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
