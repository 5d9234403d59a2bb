"""How visible a flyby is: the paper's q_fom, and the matched filter before and after a refit."""

from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats, dot
from pbh_flyby.engine.compiled import compiled
from pbh_flyby.refit.projection import Nuisance, Projection
from pbh_flyby.refit.range_noise import RangeNoise

_NEGLIGIBLE = 1e-6  # a shape of which the priors let the refit take a smaller share is left whole


class Merits(NamedTuple):
    q_fom: Floats
    snr: Floats
    snr_post_fit: Floats


class DetectionStatistics:
    """Scores residuals under one noise and one refit. q_fom takes σ alone, as the paper does."""

    def __init__(self, time_d: Floats, noise: RangeNoise, parameters: Nuisance) -> None:
        self._time = time_d.round(8)  # 3 × 0.1 d and 0.3 d are one time
        self._noise = noise
        white = Nuisance(noise.whiten(parameters.columns), parameters.prior)
        basis = Projection.of(white, np.ones(len(self._time))).basis
        absorbs = basis[: len(self._time)].T
        share, axes = np.linalg.eigh(absorbs @ absorbs.T)
        self._absorbs = axes[:, share > _NEGLIGIBLE].T @ absorbs
        if self._noise.is_white:
            self._absorbs /= self._noise.sigma_m

    def __call__(self, residual: Floats, scale: Floats | float = 1.0) -> Merits:
        """The merits of scale × residual, (flyby, observation) in metres."""
        residual = np.ascontiguousarray(residual)
        peak, total = _sum_squares(residual, self._noise.sigma_m**-2.0, self._time)
        if not self._noise.is_white:
            residual = self._noise.whiten(residual.T).T
            total = dot(residual, residual)
        absorbed = residual @ self._absorbs.T
        left = (total - np.vecdot(absorbed, absorbed)).clip(0)
        return Merits(scale * np.sqrt(peak), scale * np.sqrt(total), scale * np.sqrt(left))


@compiled
def _sum_squares(residual: Floats, weight: Floats, time: Floats) -> tuple[Floats, Floats]:
    """Σ (δr/σ)² over the targets at the loudest time, and over all observations."""
    peaks, totals = np.empty(len(residual)), np.empty(len(residual))
    for i in range(len(residual)):
        peak = total = now = 0.0
        for k in range(len(time)):
            now += weight[k] * residual[i, k] ** 2
            if k + 1 == len(time) or time[k + 1] != time[k]:
                peak, total, now = max(peak, now), total + now, 0.0
        peaks[i] = total if np.isnan(total) else peak  # since max() drops a NaN
        totals[i] = total
    return peaks, totals
