"""The likelihood of a flyby, and its local maximum.

δr is linear in the mass and in the refit's parameters, so those are solved for exactly and
only the path is searched.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM_S
from pbh_flyby.search.dataset import Dataset
from pbh_flyby.search.geometry import CHART, Paths
from pbh_flyby.search.noise import WhiteNoise

NUDGE = 1e-3  # along the chart, for derivatives: well above the engine's own steps in δr
SPEEDS_KM_S = (5.0, 5000.0)  # between which a freed speed is sought


@dataclass(frozen=True)
class Solution:
    path: Paths
    mass_g: float
    chi2: float
    free_speed: bool


class Likelihood:
    def __init__(
        self, data: Dataset, noise: WhiteNoise, variance: Floats, max_impact_au: float
    ) -> None:
        self.data, self.noise, self.max_impact_au = data, noise, max_impact_au
        self.deviation = np.sqrt(variance[0])
        self.observed = noise.coordinates(data.residual_m) / self.deviation
        self.null_chi2 = float(self.observed @ self.observed)

    def templates(self, paths: Paths) -> Floats:
        """The whitened signal of one gram on each path."""
        return (
            self.noise.coordinates(self.data.signals(paths.states(self.data.gm))) / self.deviation
        )

    def misfit(self, paths: Paths) -> tuple[Floats, Floats]:
        """Each path's best mass, which is not negative, and the whitened data that it leaves."""
        templates = self.templates(paths)
        mass = (templates @ self.observed / np.vecdot(templates, templates)).clip(0)
        return mass, self.observed - mass[:, None] * templates

    def refine(self, start: Paths, evaluations: int, free_speed: bool = False) -> Solution:
        """Climb from one path to the nearest maximum, by least squares."""
        count = len(CHART) if free_speed else len(CHART) - 1
        nudges = NUDGE * np.vstack([np.eye(count), -np.eye(count)])

        def jacobian(step: Floats) -> Floats:
            ahead, behind = np.split(self.misfit(start.moved(step + nudges))[1], 2)
            return np.asarray((ahead - behind).T / (2 * NUDGE))

        found = least_squares(
            lambda step: self.misfit(start.moved(step[None]))[1][0],
            np.zeros(count),
            jacobian,
            bounds=self._bounds(start)[:, :count],
            max_nfev=evaluations,
            ftol=1e-7,
        )
        path = start.moved(found.x[None])
        return Solution(path, float(self.misfit(path)[0][0]), 2 * float(found.cost), free_speed)

    def covariance(self, solution: Solution) -> Floats:
        """Of the mass in grams, then of the steps along the chart, from Fisher's information.

        The templates' own error may point along any parameter, so it is added to the noise. It
        matters only above a signal-to-noise ratio of several thousand.
        """
        count = len(CHART) if solution.free_speed else len(CHART) - 1
        steps = NUDGE * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])
        centre, ahead, behind = np.split(self.templates(solution.path.moved(steps)), [1, 1 + count])
        design = np.vstack([centre, (ahead - behind) / (2 * NUDGE)]) * max(solution.mass_g, 1.0)
        _, strength, axes = np.linalg.svd(design.T, full_matrices=False)
        spread = axes.T / np.maximum(strength, 1e-9 * strength[0])
        spread[0] *= max(solution.mass_g, 1.0)
        error = self.data.template_error * np.linalg.norm(design[0])
        return np.asarray(spread @ spread.T * (1 + error**2))

    def _bounds(self, start: Paths) -> Floats:
        """Keep the perihelion within the data, and the impact parameter near the bank's reach."""
        unit = start.moved(np.array([[0, 0, 0, 0, 1.0]])).time_d[0] - start.time_d[0]
        delay = (np.array([0, self.data.span_d]) - start.time_d[0]) / unit
        shift = np.array([-1, 1]) * (self.max_impact_au / max(start.impact_au[0], 1.0) - 0.9)
        turn, speed = [-3.0, 3.0], np.log(np.array(SPEEDS_KM_S) * KM_S / start.speed[0])
        low, high = np.array([turn, turn, shift, shift, delay, speed]).T
        return np.array([np.minimum(low, -1e-6), np.maximum(high, 1e-6)])
