"""The likelihood of a flyby, given its path.

δr is linear in the mass and in the refit's parameters, so those are solved for exactly and
only the path is searched.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES, Floats, Ints
from pbh_flyby.progress import logged
from pbh_flyby.search.dataset import Dataset
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.noise import WhiteNoise

NUDGE = 1e-6  # along the chart, for derivatives; small even beside a path that grazes the Sun


@dataclass(frozen=True)
class Fits:
    """Paths with their best masses, the most likely first."""

    paths: Paths
    mass_g: Floats
    chi2: Floats

    def __getitem__(self, rows: Ints | list[int] | slice) -> "Fits":
        return Fits(self.paths[rows], self.mass_g[rows], self.chi2[rows])


class Scores(NamedTuple):
    """How each path's template compares with the whitened data."""

    snr_per_g: Floats
    overlap: Floats  # of the data with the template, once that has length one
    chi2: Floats  # at the best mass

    @property
    def mass_g(self) -> Floats:
        """The best that is not negative."""
        return np.asarray(self.overlap.clip(0) / self.snr_per_g)


class Likelihood:
    def __init__(
        self, data: Dataset, noise: WhiteNoise, variance: Floats, max_impact_au: float
    ) -> None:
        self.data, self.noise, self.max_impact_au = data, noise, max_impact_au
        self.deviation = np.sqrt(variance[0])
        self.observed = self.whiten(data.residual_m)
        self.null_chi2 = float(self.observed @ self.observed)

    def whiten(self, ranges_m: Floats) -> Floats:
        return np.asarray(self.noise.coordinates(ranges_m) / self.deviation)

    def templates(self, paths: Paths) -> Floats:
        """The whitened signal of one gram on each path."""
        return self.whiten(self.data.signals(paths.states(self.data.gm)))

    def misfit(self, paths: Paths) -> tuple[Scores, Floats]:
        """The paths' scores, and the whitened data that each leaves at its best mass."""
        left = self.templates(paths)
        snr_per_g = np.sqrt(np.vecdot(left, left)) + 1e-300
        overlap = left @ self.observed / snr_per_g
        left *= -(overlap.clip(0) / snr_per_g)[:, None]
        left += self.observed
        return Scores(snr_per_g, overlap, np.vecdot(left, left)), left

    def scores(self, paths: Paths) -> Scores:
        """For any number of paths."""
        scores = np.empty((len(Scores._fields), len(paths)))
        for part in self.parts(len(paths)):
            scores[:, part] = self.misfit(paths[part])[0]
        return Scores(*scores)

    def with_noise_beside(self, path: Paths) -> "Likelihood":
        """With the noise estimated again, from what one path leaves."""
        left = self.misfit(path)[1] * self.deviation
        variance = self.noise.variance(self.noise.estimate(left**2))
        return Likelihood(self.data, self.noise, variance, self.max_impact_au)

    def log_ratio(self, states: Floats, mass_g: Floats) -> Floats:
        """ln L of each flyby, less that of none. States are those at the data's start."""
        ratio = np.empty(len(states))
        for part in logged(self.parts(len(states)), "likelihoods"):
            signals = mass_g[part, None] * self.whiten(self.data.signals(states[part]))
            ratio[part] = signals @ self.observed - np.vecdot(signals, signals) / 2
        return ratio

    def rank(self, paths: Paths) -> Fits:
        scores = self.scores(paths)
        return Fits(paths, scores.mass_g, scores.chi2)[np.argsort(scores.chi2, kind="stable")]

    def parts(self, count: int, templates_each: int = 1) -> list[slice]:
        """Of a long list of paths, so that the templates of each fit in memory."""
        size = max(BLOCK_VALUES // (templates_each * len(self.observed)), 1)
        return [slice(first, first + size) for first in range(0, count, size)]
