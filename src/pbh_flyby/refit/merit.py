"""The three detection statistics of a flyby, which the code calls its merits.

They are the paper's figure of merit q_fom (Eq. 17), and the signal-to-noise ratio (SNR) of a
matched filter before and after the refit. docs/method/refit.md defines the two SNRs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats, dot
from pbh_flyby.engine.compiled import compiled
from pbh_flyby.engine.compression import Signals, Weights
from pbh_flyby.engine.response import Response
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.refit.projection import ABSORBED, Nuisance, Projection, left_by
from pbh_flyby.refit.range_noise import Noise

# The χ² that the refit leaves is usually found by subtracting the absorbed χ² from the total. If
# less than this fraction of the total is left, the subtraction has lost too many digits.
_CANCELLATION_LIMIT = 1e-10


class Merits(NamedTuple):
    """The detection statistics of a batch of flybys. Each array has one value for each flyby."""

    q_fom: Floats
    snr: Floats
    snr_post_fit: Floats


class _Refit(NamedTuple):
    """What is needed to take the refit out of a signal."""

    noise: Noise
    absorbing: Floats  # (observation + prior, direction): the orthonormal directions it absorbs
    weights: Weights  # gives a signal's whitened component along each of those directions


class DetectionStatistics:
    """A callable that computes the merits of residuals, for one noise model and one refit.

    q_fom (Eq. 17 of the paper) uses only the white error σ, as the paper does. The two SNRs also
    allow for red noise.

    A refit absorbs nearly all of a signal, so any numerical mismatch between the signal and the
    refit's columns would be counted as signal. For a compressed signal, the columns are therefore
    truncated to the same polynomial basis as the signal. All other signals are fitted with the full
    columns.

    `refit_noise` gives the noise that holds after the refit, as `CampaignModel.refit_noise` does.
    By default that is `noise` itself.
    """

    def __init__(
        self,
        response: Response,
        noise: Noise,
        parameters: Nuisance,
        refit_noise: Callable[[bool], Noise] | None = None,
    ) -> None:
        self._response, self._noise, self._parameters = response, noise, parameters
        self._refit_noise = refit_noise or (lambda _: noise)
        # The results of `_refit`, by its argument.
        self._refits: dict[bool, _Refit] = {}

    def __call__(self, signals: Signals | Floats, scale: Floats | float = 1.0) -> Merits:
        """Return the merits of `scale` × `signals`.

        If `signals` is an array, it has the shape (flyby, observation), is in metres, and must not
        have been compressed. `snr_post_fit` is 0 if the refit leaves only round-off.
        """
        signals = signals if isinstance(signals, Signals) else Signals(signals)
        schedule, refit = self._response.schedule, self._refit(signals.is_compressed)
        peak, total = squares(signals, schedule, self._noise)
        whole = total if refit.noise is self._noise else squares(signals, schedule, refit.noise)[1]
        absorbed = signals.weighted(refit.weights)
        left = whole - np.vecdot(absorbed, absorbed)
        if len(faint := np.flatnonzero(left < _CANCELLATION_LIMIT * whole)):
            # Summing the squares of what is left is slower, but loses no precision.
            misfits = (self.post_fit(part) for part in signals.select(faint).parts())
            left[faint] = np.concatenate([np.vecdot(each, each) for each in misfits])
        left[left < ABSORBED**2 * total] = 0
        return Merits(scale * np.sqrt(peak), scale * np.sqrt(total), scale * np.sqrt(left))

    def post_fit(self, signals: Signals) -> Floats:
        """Return the whitened residuals that the refit leaves, as (flyby, observation + prior).

        The norm of each row is that signal's `snr_post_fit`.
        """
        refit = self._refit(signals.is_compressed)
        return left_by(refit.absorbing, refit.noise.whiten(signals.at_observations().T).T)

    def _refit(self, is_cut: bool) -> _Refit:
        """Return the refit, with its columns truncated to the response's basis if `is_cut`."""
        if is_cut not in self._refits:
            basis, columns = self._response.basis, self._parameters.columns
            noise = self._refit_noise(is_cut)
            white = noise.whiten(basis.cut(columns.T).T if is_cut else columns)
            unit = np.ones(len(white))
            absorbing = Projection.of(self._parameters.with_columns(white), unit).absorbing
            weights = Weights(noise.weigh(absorbing[: len(white)]).T, basis if is_cut else None)
            self._refits[is_cut] = _Refit(noise, absorbing, weights)
        return self._refits[is_cut]


def squares(signals: Signals, schedule: Schedule, noise: Noise) -> Floats:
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
