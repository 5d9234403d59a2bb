"""How visible a flyby is: the paper's q_fom, and the matched filter before and after a refit."""

from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats, dot
from pbh_flyby.engine.compiled import compiled
from pbh_flyby.engine.compression import Signals, Weights
from pbh_flyby.engine.response import Response
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.refit.projection import ABSORBED, Nuisance, Projection, left_by
from pbh_flyby.refit.range_noise import RangeNoise

_CANCELLED = 1e-10  # a smaller fraction of χ² has lost too many digits to be found by subtraction


class Merits(NamedTuple):
    q_fom: Floats
    snr: Floats
    snr_post_fit: Floats


class DetectionStatistics:
    """Scores residuals under one noise and one refit. q_fom takes σ alone, as the paper does.

    A refit absorbs nearly all of a signal, so any mismatch between the two would count as signal.
    Compressed signals therefore meet columns that are cut to their basis, and all other signals
    meet the columns in full.
    """

    def __init__(self, response: Response, noise: RangeNoise, parameters: Nuisance) -> None:
        self._response, self._noise, self._parameters = response, noise, parameters
        self._refits: dict[bool, tuple[Floats, Weights]] = {}  # by whether they are cut

    def __call__(self, signals: Signals | Floats, scale: Floats | float = 1.0) -> Merits:
        """Return the merits of scale × signals.

        An array is (flyby, observation), in metres, and must not have been compressed.
        `snr_post_fit` is 0 if the refit leaves only round-off.
        """
        signals = signals if isinstance(signals, Signals) else Signals(signals)
        peak, total = squares(signals, self._response.schedule, self._noise)
        absorbing, weights = self._refit(signals.is_compressed)
        absorbed = signals.weighted(weights)
        left = total - np.vecdot(absorbed, absorbed)
        if len(faint := np.flatnonzero(left < _CANCELLED * total)):
            left[faint] = self._misfit(signals.select(faint), absorbing)
        left[left < ABSORBED**2 * total] = 0
        return Merits(scale * np.sqrt(peak), scale * np.sqrt(total), scale * np.sqrt(left))

    def _refit(self, is_cut: bool) -> tuple[Floats, Weights]:
        """Return the directions that the refit absorbs, and the weights that measure them."""
        if is_cut not in self._refits:
            basis, columns = self._response.basis, self._parameters.columns
            white = self._noise.whiten(basis.cut(columns.T).T if is_cut else columns)
            unit = np.ones(len(white))
            absorbing = Projection.of(self._parameters.with_columns(white), unit).absorbing
            weights = Weights(self._noise.weigh(absorbing[: len(white)]).T, basis)
            self._refits[is_cut] = absorbing, weights
        return self._refits[is_cut]

    def _misfit(self, signals: Signals, absorbing: Floats) -> Floats:
        """Return χ² from the residuals of the fit, which is slower but keeps its precision."""
        parts = (self._noise.whiten(part.at_observations().T).T for part in signals.parts())
        misfits = (left_by(absorbing, white) for white in parts)
        return np.concatenate([np.vecdot(each, each) for each in misfits])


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
