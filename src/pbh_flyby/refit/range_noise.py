"""A campaign's noise: white, and for some instruments red as well.

Red noise with an exponential covariance is a Markov process, so a Kalman filter whitens it in one
pass. Its innovations are L⁻¹r, where L is the Cholesky factor of the whole covariance.
"""

import numpy as np

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.engine.compiled import compiled
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.refit.settings import ErrorModel, Red

_DECAY, _GAIN, _DEVIATION = range(3)


class RangeNoise:
    """The observation is the first axis of every array."""

    def __init__(self, schedule: Schedule, errors: ErrorModel) -> None:
        sigma_m, red = errors.sigma_m, errors.red
        self.sigma_m, self.is_white = schedule.spread(sigma_m), not red
        self._instrument = np.unique(schedule.instrument, return_inverse=True)[1]
        self._filter = np.outer(self.sigma_m, [0.0, 0.0, 1.0])
        for name, own in (red or {}).items():
            rows = schedule.instrument == name
            self._filter[rows] = _kalman(schedule.time_d[rows], sigma_m[name], own)

    def whiten(self, ranges_m: Floats) -> Floats:
        """(observation, column). The squared norm of a column is its χ²."""
        if self.is_white:
            return ranges_m / self.sigma_m[:, None]
        return np.asarray(
            _innovations(np.ascontiguousarray(ranges_m), self._instrument, self._filter)
        )

    def weigh(self, white: Floats) -> Floats:
        """The transpose of `whiten`: weigh(w) · r = w · whiten(r)."""
        if self.is_white:
            return white / self.sigma_m[:, None]
        return np.asarray(_weights(np.ascontiguousarray(white), self._instrument, self._filter))

    def draw(self, rng: np.random.Generator) -> Floats:
        """One realisation, in metres: the filter run backwards."""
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
    """For each time, how much of the last estimate lasts, the gain, and the innovation's σ."""
    rows, uncertain = [], 0.0  # the variance of the estimate
    for gap in np.diff(time_d, prepend=-np.inf) / red.correlation_d:
        decay = np.exp(-gap)
        uncertain = decay**2 * uncertain - np.expm1(-2 * gap) * red.size_m**2
        total = uncertain + sigma_m**2
        rows.append((decay, uncertain / total, np.sqrt(total)))
        uncertain *= sigma_m**2 / total
    return np.array(rows)


@compiled
def _innovations(ranges: Floats, instrument: Ints, steps: Floats) -> Floats:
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
    weights, later = np.empty_like(white), np.zeros((instrument.max() + 1, white.shape[1]))
    for k in range(len(white) - 1, -1, -1):
        decay, gain, scale = steps[k, _DECAY], steps[k, _GAIN], 1 / steps[k, _DEVIATION]
        own = later[instrument[k]]
        for i in range(white.shape[1]):
            weights[k, i] = scale * white[k, i] + gain * own[i]
            own[i] = decay * (own[i] - weights[k, i])
    return weights
