"""The likelihood of a flyby as a function of its path.

δr is linear in the PBH's mass and in the refit's parameters. Those are therefore solved for
exactly, and only the path has to be searched.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES, Floats, Ints
from pbh_flyby.progress import logged
from pbh_flyby.search.dataset import Dataset
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.noise import WhiteNoise

# The step of finite differences, in the coordinates of `CHART`. It is small enough even for a path
# that grazes the Sun.
DIFFERENCE_STEP = 1e-6


@dataclass(frozen=True)
class Fits:
    """Paths with their best-fitting masses and their χ², sorted with the lowest χ² first."""

    paths: Paths
    mass_g: Floats
    chi2: Floats

    def __getitem__(self, rows: Ints | list[int] | slice) -> "Fits":
        return Fits(self.paths[rows], self.mass_g[rows], self.chi2[rows])


class Scores(NamedTuple):
    """How well each path's template fits the whitened data. Each array has the shape (path,)."""

    snr_per_g: Floats  # the SNR of one gram, which is the length of the whitened template
    overlap: Floats  # the signed SNR in the data: their dot product with the unit template
    chi2: Floats  # χ² at the best mass that is not negative

    @property
    def mass_g(self) -> Floats:
        """The best-fitting mass of each path, or zero if that would be negative."""
        return np.asarray(self.overlap.clip(0) / self.snr_per_g)


class Likelihood:
    """The Gaussian likelihood of one data set, with the noise held fixed.

    `variance` is the noise variance, with the shape (1, coordinate). The attribute `observed` holds
    the whitened data, and `null_chi2` is their χ² without a flyby.
    """

    def __init__(
        self, data: Dataset, noise: WhiteNoise, variance: Floats, max_impact_au: float
    ) -> None:
        self.data, self.noise, self.max_impact_au = data, noise, max_impact_au
        self.deviation = np.sqrt(variance[0])
        self.observed = self.whiten(data.residual_m)
        self.null_chi2 = float(self.observed @ self.observed)

    def whiten(self, ranges_m: Floats) -> Floats:
        """Return the coordinates of ranges, divided by the noise's standard deviation."""
        return np.asarray(self.noise.coordinates(ranges_m) / self.deviation)

    def templates(self, paths: Paths) -> Floats:
        """Return the whitened signal of one gram on each path, (path, coordinate)."""
        return self.whiten(self.data.signals(paths.states(self.data.gm)))

    def misfit(self, paths: Paths) -> tuple[Scores, Floats]:
        """Return the paths' scores, and the whitened data minus each path's best-fitting signal.

        The second array has the shape (path, coordinate).
        """
        left = self.templates(paths)
        snr_per_g = np.sqrt(np.vecdot(left, left)) + 1e-300
        overlap = left @ self.observed / snr_per_g
        left *= -(overlap.clip(0) / snr_per_g)[:, None]
        left += self.observed
        return Scores(snr_per_g, overlap, np.vecdot(left, left)), left

    def scores(self, paths: Paths) -> Scores:
        """Return the scores of any number of paths, computed in batches that fit in memory."""
        scores = np.empty((len(Scores._fields), len(paths)))
        for part in self.parts(len(paths)):
            scores[:, part] = self.misfit(paths[part])[0]
        return Scores(*scores)

    def with_noise_beside(self, path: Paths) -> "Likelihood":
        """Return a likelihood whose noise is estimated after subtracting one path's best fit."""
        left = self.misfit(path)[1] * self.deviation
        variance = self.noise.variance(self.noise.estimate(left**2))
        return Likelihood(self.data, self.noise, variance, self.max_impact_au)

    def log_ratio(self, states: Floats, mass_g: Floats, radius_au: Floats) -> Floats:
        """Return ln L of each flyby minus ln L of no flyby.

        `states`, (flyby, 6), holds each PBH's position and velocity at the start of the data.
        `radius_au` holds each one's Plummer radius, which is 0 for a point mass.
        """
        ratio = np.empty(len(states))
        for part in logged(self.parts(len(states)), "likelihoods"):
            per_gram = self.data.engine.signals(states[part], radius_au[part])
            signals = mass_g[part, None] * self.whiten(per_gram)
            ratio[part] = signals @ self.observed - np.vecdot(signals, signals) / 2
        return ratio

    def rank(self, paths: Paths) -> Fits:
        """Return the paths with their best masses, sorted with the lowest χ² first."""
        scores = self.scores(paths)
        return Fits(paths, scores.mass_g, scores.chi2)[np.argsort(scores.chi2, kind="stable")]

    def parts(self, count: int, templates_each: int = 1) -> list[slice]:
        """Return slices that split `count` paths into batches whose templates fit in memory.

        `templates_each` is the number of templates that the caller computes for each path.
        """
        size = max(BLOCK_VALUES // (templates_each * len(self.observed)), 1)
        return [slice(first, first + size) for first in range(0, count, size)]
