"""The three detection statistics of a flyby, which the code calls its merits.

They are the paper's figure of merit q_fom (Eq. 17), and the signal-to-noise ratio (SNR) of a
matched filter before and after the refit. docs/method/refit.md defines the two SNRs.
"""

from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats, dot
from pbh_flyby.engine.compiled import compiled
from pbh_flyby.engine.compression import Signals, Weights
from pbh_flyby.engine.response import Response
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.refit.projection import ABSORBED, Nuisance, Projection, left_by
from pbh_flyby.refit.range_noise import RangeNoise

# The χ² that the refit leaves is usually found by subtracting the absorbed χ² from the total. If
# less than this fraction of the total is left, the subtraction has lost too many digits.
_CANCELLATION_LIMIT = 1e-10


class Merits(NamedTuple):
    """The detection statistics of a batch of flybys. Each array has one value for each flyby."""

    q_fom: Floats
    snr: Floats
    snr_post_fit: Floats


class DetectionStatistics:
    """A callable that computes the merits of residuals, for one noise model and one refit.

    q_fom (Eq. 17 of the paper) uses only the white error σ, as the paper does. The two SNRs also
    allow for red noise.

    A refit absorbs nearly all of a signal, so any numerical mismatch between the signal and the
    refit's columns would be counted as signal. For a compressed signal, the columns are therefore
    truncated to the same polynomial basis as the signal. All other signals are fitted with the full
    columns.
    """

    def __init__(self, response: Response, noise: RangeNoise, parameters: Nuisance) -> None:
        self._response, self._noise, self._parameters = response, noise, parameters
        # The results of `_refit`, by its argument.
        self._refits: dict[bool, tuple[Floats, Weights]] = {}

    def __call__(self, signals: Signals | Floats, scale: Floats | float = 1.0) -> Merits:
        """Return the merits of `scale` × `signals`.

        If `signals` is an array, it has the shape (flyby, observation), is in metres, and must not
        have been compressed. `snr_post_fit` is 0 if the refit leaves only round-off.
        """
        signals = signals if isinstance(signals, Signals) else Signals(signals)
        peak, total = squares(signals, self._response.schedule, self._noise)
        absorbing, weights = self._refit(signals.is_compressed)
        absorbed = signals.weighted(weights)
        left = total - np.vecdot(absorbed, absorbed)
        if len(faint := np.flatnonzero(left < _CANCELLATION_LIMIT * total)):
            left[faint] = self._post_fit_chi2(signals.select(faint), absorbing)
        left[left < ABSORBED**2 * total] = 0
        return Merits(scale * np.sqrt(peak), scale * np.sqrt(total), scale * np.sqrt(left))

    def _refit(self, is_cut: bool) -> tuple[Floats, Weights]:
        """Return the orthonormal directions that the refit absorbs, and weights to project on them.

        Applying the weights to a signal gives the whitened signal's component along each direction.
        If `is_cut` is true, the refit's columns are first truncated to the response's basis.
        """
        if is_cut not in self._refits:
            basis, columns = self._response.basis, self._parameters.columns
            white = self._noise.whiten(basis.cut(columns.T).T if is_cut else columns)
            unit = np.ones(len(white))
            absorbing = Projection.of(self._parameters.with_columns(white), unit).absorbing
            weights = Weights(self._noise.weigh(absorbing[: len(white)]).T, basis)
            self._refits[is_cut] = absorbing, weights
        return self._refits[is_cut]

    def _post_fit_chi2(self, signals: Signals, absorbing: Floats) -> Floats:
        """Return each signal's post-fit χ², as the sum of its squared post-fit residuals.

        This is slower than subtracting the absorbed χ² from the total, but loses no precision.
        """
        parts = (self._noise.whiten(part.at_observations().T).T for part in signals.parts())
        misfits = (left_by(absorbing, white) for white in parts)
        return np.concatenate([np.vecdot(each, each) for each in misfits])


def squares(signals: Signals, schedule: Schedule, noise: RangeNoise) -> Floats:
    """Return q_fom² and snr² for each flyby, as an array of shape (2, flyby).

    Both are computed from the residuals at every observation, even if the signals are compressed.
    """
    # Times are rounded so that, for example, 3 × 0.1 d and 0.3 d count as simultaneous.
    time, parts = schedule.time_d.round(8), []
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
    """Return q_fom² (Eq. 17 of the paper) and the white-noise snr² for each flyby.

    q_fom² is the sum of (δr/σ)² over simultaneous observations, at the time when that sum is
    largest. snr² is the sum over all observations. `residual` has the shape (flyby, observation),
    `weight` is 1/σ² for each observation, and `time` must be sorted.
    """
    peaks, totals = np.empty(len(residual)), np.empty(len(residual))
    for i in range(len(residual)):
        peak = total = now = 0.0
        for k in range(len(time)):
            now += weight[k] * residual[i, k] ** 2
            if k + 1 == len(time) or time[k + 1] != time[k]:
                peak, total, now = max(peak, now), total + now, 0.0
        peaks[i] = total if np.isnan(total) else peak  # max() would hide a NaN
        totals[i] = total
    return peaks, totals
