"""The noise of a campaign's ranges: white noise, plus red noise for some instruments.

To whiten residuals r is to compute L⁻¹r, where L is the Cholesky factor of the noise's covariance.
Red noise with an exponential covariance is a Markov process, so a Kalman filter does this in one
pass, without forming the matrix. The filter's innovations are the differences between each range
and its prediction from earlier ranges. Divided by their standard deviations, they equal L⁻¹r.
"""

from typing import Protocol

import numpy as np

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.engine.compiled import compiled
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.refit.settings import ErrorModel, Red

_DECAY, _GAIN, _DEVIATION = range(3)  # the columns of the array that `_kalman` returns


class Noise(Protocol):
    """Gaussian noise of the ranges that can be whitened. `RangeNoise` describes the methods."""

    sigma_m: Floats  # (observation,): the white part
    is_white: bool

    def whiten(self, ranges_m: Floats) -> Floats: ...

    def weigh(self, white: Floats) -> Floats: ...


class RangeNoise:
    """The noise of every observation in a schedule, with methods to whiten it and to simulate it.

    The first axis of every array is the observation.
    """

    def __init__(self, schedule: Schedule, errors: ErrorModel) -> None:
        sigma_m, red = errors.sigma_m, errors.red
        self.sigma_m, self.is_white = schedule.spread(sigma_m), not red
        self._instrument = np.unique(schedule.instrument, return_inverse=True)[1]
        self._filter = np.outer(self.sigma_m, [0.0, 0.0, 1.0])
        for name, own in (red or {}).items():
            rows = schedule.instrument == name
            self._filter[rows] = _kalman(schedule.time_d[rows], sigma_m[name], own)

    def whiten(self, ranges_m: Floats) -> Floats:
        """Return L⁻¹ times `ranges_m`, which has the shape (observation, column).

        L is the Cholesky factor of the covariance, so the squared norm of a whitened column is its
        χ².
        """
        if self.is_white:
            return ranges_m / self.sigma_m[:, None]
        return np.asarray(
            _innovations(np.ascontiguousarray(ranges_m), self._instrument, self._filter)
        )

    def weigh(self, white: Floats) -> Floats:
        """Apply the transpose of `whiten`, so that weigh(w) · r = w · whiten(r) for any w and r."""
        if self.is_white:
            return white / self.sigma_m[:, None]
        return np.asarray(_weights(np.ascontiguousarray(white), self._instrument, self._filter))

    def draw(self, rng: np.random.Generator) -> Floats:
        """Return one random realisation of the noise, in metres at each observation.

        This inverts the whitening: it draws independent innovations, and adds the filter's
        prediction to each.
        """
        noise = rng.normal(0, self._filter[:, _DEVIATION])
        expected = np.zeros(self._instrument.max() + 1)
        for k, (own, (decay, gain, _)) in enumerate(
            zip(self._instrument, self._filter, strict=True)
        ):
            innovation, expected[own] = noise[k], decay * expected[own]
            noise[k] += expected[own]
            expected[own] += gain * innovation
        return noise


def _kalman(time_d: Floats, sigma_m: float, red: Red) -> Floats:
    """Return the Kalman filter's coefficients for one instrument, with the shape (time, 3).

    The first column is the factor by which the estimate of the red noise has decayed since the
    previous time. The second is the Kalman gain. The third is the standard deviation of the
    innovation, in metres.
    """
    rows, variance = [], 0.0  # the variance of the estimate of the red noise
    for gap in np.diff(time_d, prepend=-np.inf) / red.correlation_d:
        decay = np.exp(-gap)
        variance = decay**2 * variance - np.expm1(-2 * gap) * red.size_m**2
        total = variance + sigma_m**2
        rows.append((decay, variance / total, np.sqrt(total)))
        variance *= sigma_m**2 / total
    return np.array(rows)


@compiled
def _innovations(ranges: Floats, instrument: Ints, steps: Floats) -> Floats:
    """Return the whitened `ranges`, filtering each instrument separately.

    `steps` holds the coefficients from `_kalman` for each observation.
    """
    white, expected = np.empty_like(ranges), np.zeros((instrument.max() + 1, ranges.shape[1]))
    for k in range(len(ranges)):
        decay, gain, scale = steps[k, _DECAY], steps[k, _GAIN], 1 / steps[k, _DEVIATION]
        own = expected[instrument[k]]
        for i in range(ranges.shape[1]):
            innovation = ranges[k, i] - decay * own[i]
            own[i] = decay * own[i] + gain * innovation
            white[k, i] = scale * innovation
    return white


@compiled
def _weights(white: Floats, instrument: Ints, steps: Floats) -> Floats:
    """Apply the transpose of `_innovations`, which runs from the last observation to the first."""
    weights, later = np.empty_like(white), np.zeros((instrument.max() + 1, white.shape[1]))
    for k in range(len(white) - 1, -1, -1):
        decay, gain, scale = steps[k, _DECAY], steps[k, _GAIN], 1 / steps[k, _DEVIATION]
        own = later[instrument[k]]
        for i in range(white.shape[1]):
            weights[k, i] = scale * white[k, i] + gain * own[i]
            own[i] = decay * (own[i] - weights[k, i])
    return weights
