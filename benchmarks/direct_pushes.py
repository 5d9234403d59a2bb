"""Computes how given accelerations of the bodies change the ranges, by direct IAS15 integration."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_M, DAY_S
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ephemeris.nbody import integrate, read_state, simulation
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.refit.settings import UnknownAcceleration

# The accelerations are scaled up or down together until they move a body by about this distance.
# Their effect is then well above round-off, but still linear.
DISPLACEMENT_M = 1e7


class DrawnPushes(NamedTuple):
    """One body's accelerations, each constant for an interval. The first starts at t = 0."""

    interval_d: float
    acceleration_m_s2: Floats  # (interval, 3)

    @classmethod
    def from_prior(
        cls, prior: UnknownAcceleration, span_d: float, rng: np.random.Generator
    ) -> "DrawnPushes":
        count = int(span_d // prior.interval_d) + 1
        return cls(prior.interval_d, rng.normal(0, prior.sigma_m_s2, (count, 3)))

    @property
    def edges_d(self) -> Floats:
        return self.interval_d * np.arange(len(self.acceleration_m_s2), dtype=float)

    def drift_m(self, span_d: float) -> float:
        """Return a rough size of the displacement that these pushes cause within the span."""
        kicks_m_s = self.acceleration_m_s2 * min(self.interval_d, span_d) * DAY_S
        return float(np.linalg.norm(kicks_m_s) * span_d * DAY_S)


def direct_push_residual(
    snapshot: Snapshot, schedule: Schedule, pushes: Mapping[str, DrawnPushes]
) -> Floats:
    """Return the residual δr, in metres at each observation, that the pushes on some bodies cause.

    The result is a centred difference between two N-body runs, in which the pushes have opposite
    signs.
    """
    gain = DISPLACEMENT_M / max(each.drift_m(schedule.time_d[-1]) for each in pushes.values())
    ahead, behind = (_ranges_m(snapshot, schedule, pushes, factor) for factor in (gain, -gain))
    return (ahead - behind) / (2 * gain)


def _ranges_m(
    snapshot: Snapshot, schedule: Schedule, pushes: Mapping[str, DrawnPushes], factor: float
) -> Floats:
    """Return the ranges with every push multiplied by `factor`.

    The run stops whenever a push changes, so that no step of the integrator contains a jump.
    """
    sim = simulation(snapshot.gm, snapshot.state, snapshot.names)
    particles = [sim.particles[snapshot.names.index(body)] for body in pushes]
    present: list[list[float]] = []  # each body's acceleration now, in au/d²

    def push(_: object) -> None:
        for particle, (ax, ay, az) in zip(particles, present, strict=True):
            particle.ax += ax
            particle.ay += ay
            particle.az += az

    sim.additional_forces = push
    stops = np.unique(np.concatenate([schedule.time_d, *(it.edges_d for it in pushes.values())]))
    states = [snapshot.state]
    for stop in stops[1:]:
        middle_d = (sim.t + stop) / 2
        now = [it.acceleration_m_s2[int(middle_d // it.interval_d)] for it in pushes.values()]
        present[:] = (factor * DAY_S**2 / AU_M * np.array(now)).tolist()
        integrate(sim, stop, snapshot.names)
        states.append(read_state(sim))
    lines = schedule.lines_of_sight(np.array(states)[stops.searchsorted(schedule.time_d)])
    return np.asarray(np.linalg.norm(lines, axis=1) * AU_M)
