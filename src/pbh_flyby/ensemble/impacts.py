"""The distribution of the halo sampler's impact vectors, concentrated at the Sun and the planets.

An impact vector points from the barycentre to the nearest point of a flyby's incoming asymptote. It
lies in the impact plane, which is perpendicular to the incoming velocity. An aim is the impact
vector with which a flyby would hit a planet.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pbh_flyby.arrays import Floats, dot
from pbh_flyby.engine.aiming import Aims
from pbh_flyby.engine.flybys import polar_angles, spherical_basis


@dataclass(frozen=True)
class Spread:
    """A distribution of points about a centre in the impact plane.

    The distance d from the centre has a probability density ∝ 1/(d + `core_au`), up to `radius_au`.
    """

    core_au: float
    radius_au: float

    def draw(self, u: Floats) -> Floats:
        """Return distances in au, given numbers `u` that are uniform between 0 and 1."""
        return np.asarray(self.core_au * np.expm1(u * self._e_folds))

    def density(self, distance_au: Floats) -> Floats:
        """Return the probability per au² of the impact plane, at each distance from the centre."""
        ring = 2 * np.pi * distance_au.clip(1e-30) * (distance_au + self.core_au) * self._e_folds
        return np.where(distance_au <= self.radius_au * (1 + 1e-12), 1 / ring, 0.0)

    @property
    def _e_folds(self) -> float:
        return float(np.log1p(self.radius_au / self.core_au))


@dataclass(frozen=True)
class Impacts:
    """A mixture of one distribution about the Sun and one about each aim at a planet."""

    about_sun: Spread
    about_planet: Spread
    aims: Aims
    # The probability of using each aim, with the shape (aim, flyby). The distribution about the Sun
    # has the remaining probability.
    shares: Floats

    def draw(self, size: Floats, turn: Floats, velocity: Floats) -> Floats:
        """Return an impact vector in au for each flyby, with the shape (flyby, 3).

        `size` and `turn` are uniform between 0 and 1. `size` selects the centre, which is the Sun
        or an aim, and also the distance from that centre. `turn` gives the angle about the centre,
        as a fraction of a full turn.
        """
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
        """Return the mixture's probability per au² at each flyby's impact vector.

        All components are summed, so it does not matter which component a vector was drawn from.
        """
        sunward = self.about_sun.density(np.linalg.norm(impact, axis=1))
        hits, stretch = self.aims.impact, self._stretch
        miss = _stretched(impact - hits, hits, 1 / stretch)
        aimed = self.about_planet.density(np.sqrt(dot(miss, miss))) / stretch
        return np.asarray((1 - self.shares.sum(0)) * sunward + (self.shares * aimed).sum(0))

    @property
    def _stretch(self) -> Floats:
        """Return the factor by which the distribution about each aim is stretched, at least 1.

        The Sun focuses a whole arc of impact vectors onto a planet behind it, so the distribution
        is stretched along that arc. It is never narrowed, because the aims are not accurate enough
        for that.
        """
        return self.aims.stretch.clip(1)


def _stretched(offset: Floats, hit: Floats, factor: Floats) -> Floats:
    """Return `offset`, with its component perpendicular to `hit` multiplied by `factor`.

    In the impact plane, that component is tangent to the circle about the Sun on which `hit` lies.
    """
    radial = hit * (dot(offset, hit) / dot(hit, hit))[..., None]
    return np.asarray(radial + factor[..., None] * (offset - radial))


def across(direction: Floats, length: Floats, turn: Floats) -> Floats:
    """Return a vector of the given `length` that is perpendicular to each `direction`.

    `turn` is the vector's angle about the direction, as a fraction of a full turn.
    """
    _, south, east = spherical_basis(*polar_angles(direction))
    angle = 2 * np.pi * turn[:, None]
    return np.asarray(length[:, None] * (np.cos(angle) * south + np.sin(angle) * east))
