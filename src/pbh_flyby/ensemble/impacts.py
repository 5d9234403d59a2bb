"""Impact vectors that crowd about the Sun and the planets, and how densely they do."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pbh_flyby.arrays import Floats, dot
from pbh_flyby.engine.aiming import Aims
from pbh_flyby.engine.flybys import polar_angles, spherical_basis


@dataclass(frozen=True)
class Spread:
    """Distances from a centre, with density ∝ 1/(distance + core) up to the radius."""

    core_au: float
    radius_au: float

    def draw(self, u: Floats) -> Floats:
        return np.asarray(self.core_au * np.expm1(u * self._e_folds))

    def density(self, distance_au: Floats) -> Floats:
        """For each au² of the plane."""
        ring = 2 * np.pi * distance_au.clip(1e-30) * (distance_au + self.core_au) * self._e_folds
        return np.where(distance_au <= self.radius_au * (1 + 1e-12), 1 / ring, 0.0)

    @property
    def _e_folds(self) -> float:
        return float(np.log1p(self.radius_au / self.core_au))


@dataclass(frozen=True)
class Impacts:
    """A mixture. The planets take their shares, and the Sun the rest."""

    about_sun: Spread
    about_planet: Spread
    aims: Aims
    shares: Floats  # (aim, flyby)

    def draw(self, size: Floats, turn: Floats, velocity: Floats) -> Floats:
        """From two numbers between 0 and 1. The first also chooses the centre."""
        edges = np.vstack([1 - self.shares.sum(0), self.shares]).cumsum(0)
        impact = across(velocity, self.about_sun.draw((size / edges[0]).clip(max=1)), turn)
        for hit, stretch, (low, high) in zip(
            self.aims.impact, self._stretch, pairwise(edges), strict=True
        ):
            own = (size > low) & (size <= high)
            miss = self.about_planet.draw((size - low)[own] / (high - low)[own])
            offset = across(velocity[own], miss, turn[own])
            impact[own] = hit[own] + _stretched(offset, hit[own], stretch[own])
        return impact

    def density(self, impact: Floats) -> Floats:
        """Of the whole mixture, so it does not matter which part a vector was drawn from."""
        sunward = self.about_sun.density(np.linalg.norm(impact, axis=1))
        hits, stretch = self.aims.impact, self._stretch
        miss = _stretched(impact - hits, hits, 1 / stretch)
        aimed = self.about_planet.density(np.sqrt(dot(miss, miss))) / stretch
        return np.asarray((1 - self.shares.sum(0)) * sunward + (self.shares * aimed).sum(0))

    @property
    def _stretch(self) -> Floats:
        """A spread is never narrowed, since the aim is not true enough for that."""
        return self.aims.stretch.clip(1)


def _stretched(offset: Floats, hit: Floats, factor: Floats) -> Floats:
    """Along the circle about the Sun on which the hit lies."""
    radial = hit * (dot(offset, hit) / dot(hit, hit))[..., None]
    return np.asarray(radial + factor[..., None] * (offset - radial))


def across(direction: Floats, length: Floats, turn: Floats) -> Floats:
    """Vectors at right angles to the directions, at these shares of a full turn about them."""
    _, south, east = spherical_basis(*polar_angles(direction))
    angle = 2 * np.pi * turn[:, None]
    return np.asarray(length[:, None] * (np.cos(angle) * south + np.sin(angle) * east))
