"""How visible a flyby is: the paper's q_fom, and the matched filter before and after a refit."""

from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats, dot
from pbh_flyby.engine.compiled import compiled
from pbh_flyby.engine.compression import Signals, Weights
from pbh_flyby.engine.response import Response
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.refit.projection import Nuisance, Projection
from pbh_flyby.refit.range_noise import RangeNoise


class Merits(NamedTuple):
    q_fom: Floats
    snr: Floats
    snr_post_fit: Floats


class DetectionStatistics:
    """Scores residuals under one noise and one refit. q_fom takes σ alone, as the paper does."""

    def __init__(self, response: Response, noise: RangeNoise, parameters: Nuisance) -> None:
        self._schedule, self._noise, count = response.schedule, noise, len(response.schedule)
        white = Nuisance(noise.whiten(parameters.columns), parameters.prior)
        absorbs = Projection.of(white, np.ones(count)).absorbing[:count]
        self._absorbs = Weights(noise.weigh(absorbs).T, response.basis)

    def __call__(self, signals: Signals | Floats, scale: Floats | float = 1.0) -> Merits:
        """The merits of scale × signals. An array is (flyby, observation), in metres."""
        signals = signals if isinstance(signals, Signals) else Signals(signals)
        peak, total = squares(signals, self._schedule, self._noise)
        absorbed = signals.weighted(self._absorbs)
        left = (total - np.vecdot(absorbed, absorbed)).clip(0)
        return Merits(scale * np.sqrt(peak), scale * np.sqrt(total), scale * np.sqrt(left))


def squares(signals: Signals, schedule: Schedule, noise: RangeNoise) -> Floats:
    """Of q_fom and of snr, (2, flyby). Both are taken over every observation."""
    time, parts = schedule.time_d.round(8), []  # 3 × 0.1 d and 0.3 d are one time
    for part in signals.parts():
        residual = np.ascontiguousarray(part.at_observations())
        peak, total = _sum_squares(residual, noise.sigma_m**-2.0, time)
        if not noise.is_white:
            white = noise.whiten(residual.T).T
            total = dot(white, white)
        parts.append((peak, total))
    return np.hstack(parts)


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
