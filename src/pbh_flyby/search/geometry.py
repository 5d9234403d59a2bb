"""A flyby's path as a search varies it: the incoming asymptote, and the time of perihelion."""

from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM_S
from pbh_flyby.dynamics.flybys import polar_angles, spherical_basis
from pbh_flyby.dynamics.kepler import asymptote, from_asymptote
from pbh_flyby.ensemble.samplers import across, draw_impact, isotropic

CORE_AU = 2.0  # templates crowd within the inner planets' orbits, where they differ the most
CHART = ("turn_south", "turn_east", "shift_south", "shift_east", "delay", "log_speed")


@dataclass(frozen=True)
class Paths:
    velocity: Floats  # (flyby, 3), at infinity
    impact: Floats  # (flyby, 3), at right angles to it
    time_d: Floats

    @classmethod
    def from_cube(
        cls, u: Floats, speed_km_s: float, max_impact_au: float, span_d: float
    ) -> "Paths":
        """Any direction, impact parameter and time, from five numbers between 0 and 1."""
        heading = isotropic(u[:, 1], u[:, 2])
        impact = across(heading, draw_impact(u[:, 0], CORE_AU, max_impact_au)[0], u[:, 4])
        return cls(heading * speed_km_s * KM_S, impact, u[:, 3] * span_d)

    def __getitem__(self, index: int) -> "Paths":
        return Paths(self.velocity[[index]], self.impact[[index]], self.time_d[[index]])

    @property
    def speed(self) -> Floats:
        return np.asarray(np.linalg.norm(self.velocity, axis=1))

    @property
    def impact_au(self) -> Floats:
        return np.asarray(np.linalg.norm(self.impact, axis=1))

    @property
    def inclination_deg(self) -> Floats:
        """Of the orbit to the ecliptic; above 90° it is retrograde."""
        return np.asarray(np.degrees(polar_angles(np.cross(self.impact, self.velocity))[0]))

    def states(self, gm: float) -> Floats:
        return from_asymptote(self.velocity, self.impact, self.time_d, gm)

    def reversed(self, gm: float) -> "Paths":
        """The same hyperbolas, flown backwards, with the same perihelion times."""
        at_perihelion = from_asymptote(self.velocity, self.impact, np.zeros_like(self.time_d), gm)
        return Paths(*asymptote(at_perihelion * np.repeat([1, -1], 3), gm), self.time_d)

    def moved(self, steps: Floats) -> "Paths":
        """One path, changed by each row of steps along the CHART, which has no pole.

        Turns are in radians. Shifts are in units of the impact parameter, and the delay in
        units of the time that the PBH takes to cover it; both are at least those of 1 au.
        """
        step = np.pad(steps, ((0, 0), (0, len(CHART) - steps.shape[1])))
        heading, *sideways = spherical_basis(*polar_angles(self.velocity[0]))
        size = max(self.impact_au[0], 1.0)
        heading = heading + step[:, :2] @ sideways
        heading /= np.linalg.norm(heading, axis=1, keepdims=True)
        impact = self.impact + size * step[:, 2:4] @ sideways
        impact -= heading * np.vecdot(heading, impact)[:, None]
        velocity = heading * self.speed * np.exp(step[:, 5:])
        return Paths(velocity, impact, self.time_d + step[:, 4] * size / self.speed)
