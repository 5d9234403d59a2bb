"""The prior on paths, which is the flux of PBHs from the halo.

A path is written as a *point* of six coordinates. The first three are the position on its incoming
asymptote at one reference time, in au. The last three are its velocity at infinity, in km/s.

These coordinates have no poles. In them the flux is simply the halo's phase-space density, which is
uniform in position and follows the halo's distribution f(v) in velocity.
"""

from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import Flags, Floats
from pbh_flyby.constants import KM_S
from pbh_flyby.ensemble.impacts import across
from pbh_flyby.ensemble.samplers import isotropic
from pbh_flyby.ensemble.settings import HaloSampling
from pbh_flyby.ensemble.velocities import draw_velocities, maxwellian
from pbh_flyby.search.geometry import SPEEDS_KM_S, Paths

# A halo of a single speed is given this relative spread of speeds, so that its density is finite.
SHELL = 0.01


@dataclass(frozen=True)
class PathPrior:
    """The halo's flux, for paths within its target radius and with perihelia during the data."""

    halo: HaloSampling
    span_d: float  # the length of the data
    reference_d: float  # the reference time of the points, from the start of the data

    def paths(self, points: Floats) -> Paths:
        place, velocity = points[:, :3], points[:, 3:] * KM_S
        wait_d = -np.vecdot(place, velocity) / np.vecdot(velocity, velocity)
        return Paths(velocity, place + wait_d[:, None] * velocity, self.reference_d + wait_d)

    def points(self, paths: Paths) -> Floats:
        place = paths.impact - (paths.time_d - self.reference_d)[:, None] * paths.velocity
        return np.hstack([place, paths.velocity / KM_S])

    def density(self, points: Floats) -> Floats:
        """Return the prior density at each point, up to a constant factor."""
        return np.where(self._is_searched(points), self._velocity_density(points[:, 3:]), 0.0)

    def deviates(self, points: Floats) -> Floats:
        """Return numbers for each point whose squares add up to −2 ln f(v), up to a constant.

        They let a least-squares approximation treat the prior as further data.
        """
        galactic = points[:, 3:] + self.halo.sun_velocity_km_s
        if self.halo.speeds == "maxwellian":
            return np.asarray(galactic * np.sqrt(2) / self.halo.v0_km_s)
        speed = np.linalg.norm(galactic, axis=1, keepdims=True)
        return np.asarray((speed / self.halo.speed_km_s - 1) / SHELL)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw `count` points whose velocities follow f(v), and whose perihelia lie in the span.

        The draws are not weighted by speed as the flux is, so their density is `draw_density` and
        not `density`.
        """
        u = rng.random((6, count))
        velocity, _ = draw_velocities(self.halo, u[0], isotropic(u[1], u[2]))
        if self.halo.speeds == "single":
            velocity += rng.normal(0, SHELL, (count, 1)) * (velocity + self.halo.sun_velocity_km_s)
        impact = across(velocity, self.halo.target_radius_au * np.sqrt(u[3]), u[4])
        return self.points(Paths(velocity * KM_S, impact, u[5] * self.span_d))

    def draw_density(self, points: Floats) -> Floats:
        """Return the probability density with which `draw` gives each point."""
        length_au = self.paths(points).speed * self.span_d
        return self.density(points) / (np.pi * self.halo.target_radius_au**2 * length_au)

    def _velocity_density(self, velocity: Floats) -> Floats:
        if self.halo.speeds == "maxwellian":
            return maxwellian(self.halo, velocity)
        speed = np.linalg.norm(velocity + self.halo.sun_velocity_km_s, axis=1)
        width = SHELL * self.halo.speed_km_s
        gaussian = np.exp(-(((speed - self.halo.speed_km_s) / width) ** 2) / 2)
        return np.asarray(gaussian / (np.sqrt(2 * np.pi) * width * 4 * np.pi * speed**2))

    def _is_searched(self, points: Floats) -> Flags:
        """Return whether each point's date, impact parameter and speed are in the prior's range."""
        paths = self.paths(points)
        in_span = (paths.time_d >= 0) & (paths.time_d <= self.span_d)
        in_reach = paths.impact_au <= self.halo.target_radius_au
        return np.asarray(in_span & in_reach & (paths.speed >= SPEEDS_KM_S[0] * KM_S))
