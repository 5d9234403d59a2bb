"""Turns points of the unit cube into flybys, each with its share of the true flux."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM_S, YEAR_D
from pbh_flyby.dynamics.flybys import parameters_from_states, polar_angles, spherical_basis
from pbh_flyby.dynamics.kepler import from_asymptote


@dataclass(frozen=True)
class Draw:
    parameters: Floats  # (flyby, 6): `flybys.PARAMETERS`
    impact_au: Floats
    weight: Floats  # its expectation is 1


@dataclass(frozen=True)
class PaperSampler:
    """Section IV of the paper: one speed, any direction, and r0, α and β uniform."""

    speed_km_s: float
    target_radius_au: float
    start_distance_au: tuple[float, float]

    @property
    def mean_speed_km_s(self) -> float:
        return self.speed_km_s

    def draw(self, u: Floats, gm: float) -> Draw:  # noqa: ARG002
        """The weight is 2b/R, times db/du over R, which is 1 to within (R/r0)²."""
        r0, radius = np.interp(u[:, 0], (0, 1), self.start_distance_au), self.target_radius_au
        widest = np.arctan(radius / r0)
        theta, phi = np.arccos(1 - 2 * u[:, 1]), 2 * np.pi * u[:, 2]
        alpha, beta = widest * u[:, 3], 2 * np.pi * u[:, 4]
        impact = r0 * np.tan(alpha)
        weight = 2 * impact / radius**2 * r0 * widest / np.cos(alpha) ** 2
        speed = np.full(len(u), self.speed_km_s)
        return Draw(np.column_stack([r0, theta, phi, alpha, beta, speed]), impact, weight)


@dataclass(frozen=True)
class HaloSampler:
    """Velocities that are isotropic in the Galaxy's frame, seen from the moving Sun.

    Velocities and impact parameters are those at infinity, so the Sun's focusing is included.
    """

    speed_km_s: float  # in the Galaxy's frame, if `speeds` is single
    target_radius_au: float
    speeds: str
    v0_km_s: float
    escape_km_s: float
    sun_velocity_km_s: tuple[float, float, float]
    perihelion_time_yr: tuple[float, float]
    core_impact_au: float

    @property
    def mean_speed_km_s(self) -> float:
        """Over directions, |w − u| averages to max + min² / (3 max) of the two speeds."""
        speed, share = self._galactic_speeds()
        middle, sun = (speed[1:] + speed[:-1]) / 2, np.linalg.norm(self.sun_velocity_km_s)
        larger, smaller = np.maximum(middle, sun), np.minimum(middle, sun)
        return float(np.diff(share) @ (larger + smaller**2 / (3 * larger)))

    def draw(self, u: Floats, gm: float) -> Draw:
        speed, share = self._galactic_speeds()
        galactic = np.interp(u[:, 5], share, speed)[:, None] * isotropic(u[:, 1], u[:, 2])
        velocity = galactic - np.array(self.sun_velocity_km_s)
        impact, area_weight = draw_impact(u[:, 0], self.core_impact_au, self.target_radius_au)
        time = np.interp(u[:, 3], (0, 1), self.perihelion_time_yr) * YEAR_D
        states = from_asymptote(velocity * KM_S, across(velocity, impact, u[:, 4]), time, gm)
        weight = area_weight * np.linalg.norm(velocity, axis=1) / self.mean_speed_km_s
        return Draw(parameters_from_states(states), impact, weight)

    def _galactic_speeds(self) -> tuple[Floats, Floats]:
        """Speeds, and the share of PBHs that are slower: w² exp(−w²/v0²) up to the escape speed."""
        if self.speeds == "single":
            return np.full(2, self.speed_km_s), np.array([0.0, 1.0])
        speed = np.linspace(0, min(self.escape_km_s, 6 * self.v0_km_s), 4097)
        middle = (speed[1:] + speed[:-1]) / (2 * self.v0_km_s)
        share = np.append(0, np.cumsum(middle**2 * np.exp(-(middle**2))))
        return speed, share / share[-1]


def make_sampler(sampling: Mapping[str, Any]) -> PaperSampler | HaloSampler:
    fields = {key: value for key, value in sampling.items() if key != "sampler"}
    return HaloSampler(**fields) if sampling["sampler"] == "halo" else PaperSampler(**fields)


def isotropic(u: Floats, v: Floats) -> Floats:
    return spherical_basis(np.arccos(1 - 2 * u), 2 * np.pi * v)[0]


def draw_impact(u: Floats, core: float, radius: float) -> tuple[Floats, Floats]:
    """Impact parameters with density ∝ 1/(b + core), and the weights that make it ∝ b."""
    spread = np.log1p(radius / core)
    impact = core * np.expm1(u * spread)
    return impact, 2 * impact * (impact + core) * spread / radius**2


def across(direction: Floats, length: Floats, turn: Floats) -> Floats:
    """Vectors at right angles to the directions, at these shares of a full turn about them."""
    _, south, east = spherical_basis(*polar_angles(direction))
    angle = 2 * np.pi * turn[:, None]
    return np.asarray(length[:, None] * (np.cos(angle) * south + np.sin(angle) * east))
