"""Integrates point masses with REBOUND, and refuses orbits that are too tight to follow.

States are in au and au/d, with shape (particle, 6), and `gm` is in au³/d².
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import rebound

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.constants import AU_M, DAY_S
from pbh_flyby.ephemeris.interrupts import interruptibly
from pbh_flyby.ephemeris.snapshot import STATE_KM, Snapshot
from pbh_flyby.errors import UserError

# A pass closer than this distance (150 m) counts as a collision, because round-off then spoils the
# energy in IAS15. In a pass that is a hundred times closer still, its steps can shrink without end.
COLLISION_AU = 1e-9
# Two bodies may not orbit each other with a shorter period than this. A real orbit, even one just
# above the surface of an iron body, takes more than twice as long.
SHORTEST_PERIOD_D = 0.02


def simulation(gm: Floats, state: Floats, names: Sequence[str] = ()) -> rebound.Simulation:
    """Return an IAS15 simulation in au and days, with G = 1.

    Raises UserError for a start that cannot be integrated. `names` are used only in messages.
    """
    check_start(np.asarray(gm), np.asarray(state), names or _numbered(len(gm)))
    sim = rebound.Simulation()
    for m, (x, y, z, vx, vy, vz) in zip(gm, state, strict=True):
        sim.add(m=m, x=x, y=y, z=z, vx=vx, vy=vy, vz=vz)
    return sim


def check_start(gm: Floats, state: Floats, names: Sequence[str]) -> None:
    """Raise UserError if an integration from these states would fail or would never end."""
    for row in np.flatnonzero(~np.isfinite(np.column_stack([gm, state])).all(1)).tolist():
        raise UserError(f"{names[row]} has a mass, position or velocity that is not finite")
    i, j, distance, speed = _pairs(state)
    for k in np.flatnonzero(distance < COLLISION_AU):
        raise UserError(f"{names[j[k]]} starts at the same place as {names[i[k]]}")
    total = gm[i] + gm[j]
    binding = 2 * total / distance - speed**2  # GM / a, for the semi-major axis a
    bound = np.flatnonzero(binding > 0)
    period_d = 2 * np.pi * total[bound] / binding[bound] ** 1.5
    for k, period in zip(bound, period_d, strict=True):
        if period < SHORTEST_PERIOD_D:
            raise UserError(
                f"{names[j[k]]} starts {distance[k] * AU_M / 1e3:.3g} km from {names[i[k]]} and "
                f"would circle it every {period * DAY_S:.4g} s, which is too fast to follow"
            )


def integrate(sim: rebound.Simulation, time_d: float, names: Sequence[str] = ()) -> None:
    """Advance a simulation to a time. Raises UserError if two of its particles collide."""
    sim.exit_min_distance = COLLISION_AU
    try:
        interruptibly(sim.integrate, time_d)
    except rebound.Encounter:
        i, j, distance, _ = _pairs(read_state(sim))
        k, names = distance.argmin(), names or _numbered(sim.N)
        raise UserError(
            f"{names[j[k]]} comes within {COLLISION_AU * AU_M:.0f} m of the centre of "
            f"{names[i[k]]} on day {sim.t:.6g}, which is too close to follow"
        ) from None


def _numbered(count: int) -> list[str]:
    return [f"body {k + 1}" for k in range(count)]


def _pairs(state: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the two indices, the distance and the relative speed of every pair of particles."""
    i, j = np.triu_indices(len(state), 1)
    distance, speed = np.linalg.norm((state[i] - state[j]).reshape(-1, 2, 3), axis=2).T
    return i, j, distance, speed


def read_state(sim: rebound.Simulation) -> Floats:
    """Return the particles' current positions and velocities, with shape (particle, 6)."""
    state = np.empty((sim.N, 6))
    sim.serialize_particle_data(xyzvxvyvz=state)
    return state


def states_at(
    sim: rebound.Simulation, time_d: Floats, count: int | None = None, names: Sequence[str] = ()
) -> Floats:
    """Integrate to each of the times in turn, and return the states, as (time, particle, 6).

    If `count` is given, only the first `count` particles are returned. `names` are used only in
    error messages.
    """
    states = np.empty((len(time_d), count or sim.N, 6))
    for k, time in enumerate(time_d):
        if time != sim.t:
            integrate(sim, time, names)
        states[k] = read_state(sim)[:count]
    return states


def propagate(snapshot: Snapshot, epoch_jd: float) -> Snapshot:
    """Return the snapshot of the same bodies, integrated to an earlier or later epoch."""
    if epoch_jd == snapshot.epoch_jd:
        return snapshot
    sim = simulation(snapshot.gm, snapshot.state, snapshot.names)
    integrate(sim, epoch_jd - snapshot.epoch_jd, snapshot.names)
    return replace(
        snapshot,
        state_km=read_state(sim) / STATE_KM,
        epoch_jd=epoch_jd,
        source=f"{snapshot.source}, integrated from JD {snapshot.epoch_jd} as Newtonian "
        "point masses with IAS15",
    )
