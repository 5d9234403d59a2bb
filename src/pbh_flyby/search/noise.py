"""Noise models, in coordinates in which the noise is as good as independent.

`coordinates` takes the refit out of ranges. `estimate` gives the levels of the noise's components
for many data sets at once, so that noise trials can go through just what the data go through.
docs/method/search.md explains the model.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pbh_flyby.arrays import Floats
from pbh_flyby.refit.projection import Nuisance, Projection
from pbh_flyby.search.dataset import Dataset
from pbh_flyby.search.settings import Noise

COSINES = 400  # for each target; at higher frequencies the noise is white
COSINE_VALUES = 5e6  # at most this many numbers in all of them, for memory's sake
REFERENCE_INDEX = 4  # the modes are those of a spectrum that falls as this power of frequency
CORNER_RATIO = 1.5  # between the corner frequencies of neighbouring components
ROLL_OFF = 10  # above its corner, a component falls as this power of frequency
BELT_HARMONIC = 30.0  # in that reference, the belt is as strong as this harmonic
# Residuals may be quieter only because an ephemeris was fitted to them, and a wider belt could
# imitate any flyby in a few years of ranges.
BELT_SCALES = (0.5, 8.0)
_FAINT = 0.03  # a weaker mode is left among the rows
_ITERATIONS = 40


class WhiteNoise:
    """Independent errors of the stated σ."""

    rounds = 1
    least_scale = 1.0  # of the true noise over the modelled, by which outliers are judged

    def __init__(self, data: Dataset) -> None:
        self.projection = Projection.of(data.nuisance, data.sigma_m)
        self.counts = 1 - (self.projection.basis**2).sum(1)  # degrees of freedom of each coordinate

    def coordinates(self, ranges_m: Floats) -> Floats:
        """(..., observation) → (..., coordinate), in units of σ."""
        return self.projection(ranges_m)

    def ranges_m(self, coordinates: Floats) -> Floats:
        """Back from coordinates to ranges, without what the refit took."""
        return coordinates[..., : len(self.projection.sigma_m)] * self.projection.sigma_m

    def pooled(self, values: NDArray[Any]) -> NDArray[Any]:
        """(..., coordinate), summed over each group of coordinates that share one variance."""
        return np.asarray(values.sum(-1, keepdims=True))

    def estimate(self, power: Floats) -> Floats:  # noqa: ARG002
        """Levels, (data set, component), from squared coordinates. One row stands for all."""
        return np.ones((1, 1))

    def variance(self, levels: Floats) -> Floats:
        """(data set, coordinate)."""
        return levels * np.ones(len(self.projection.basis))

    def belt_scale(self, levels: Floats) -> tuple[float, float]:  # noqa: ARG002
        """The true errors of the asteroids' masses over their priors, and its 1σ error."""
        return 1.0, 0.0

    def deviance(self, power: Floats, variance: Floats) -> Floats:
        """−2 ln likelihood of each data set, less a constant."""
        return np.asarray((power / variance).sum(1) + np.log(variance) @ self.counts)

    def simulate(self, levels: Floats, rng: np.random.Generator, count: int) -> Floats:
        """Coordinates of `count` data sets with one row of levels."""
        return np.asarray(rng.standard_normal((count, len(self.projection.basis))) * levels**0.5)


class FittedNoise(WhiteNoise):
    """Noise whose components have levels that the data decide.

    The first coordinates are the amplitudes of `modes`, (row, mode), and the rest are the rows
    less those. The components are the white noise of each group of `rows`, (row, group); then the
    belt, if its scale is fitted; and then any `red` ones, by their variance in each mode.

    The belt's level is the square of its scale. A prior is a datum whose error is the true error
    of that mass, so the level is the variance of the priors' rows.
    """

    rounds = 3  # of finding the best template and estimating the noise without it

    def __init__(
        self, data: Dataset, projection: Projection, modes: Floats, rows: Floats, red: Floats
    ) -> None:
        self.projection, self.modes, self.rows = projection, modes, rows
        belt, groups = _belt_rows(data, projection), rows.shape[1]
        self._drawn = np.hstack([rows, belt.sum(1, keepdims=True)[:, : belt.shape[1]]])
        self._belt = slice(groups, self._drawn.shape[1])
        self.known = 1 - rows.sum(1)  # the other rows have variance 1

        # The likelihood's terms: each mode, then what the modes leave of each group's rows.
        leverage = (modes**2).sum(1) + (projection.basis**2).sum(1)
        self.freedom = np.append(np.ones(modes.shape[1]), ((1 - leverage) @ rows).clip(0))
        self.counts = np.append(np.ones(modes.shape[1]), 1 - leverage)
        self.floor = np.append((1 - self._drawn.sum(1)) @ modes**2, np.zeros(groups))
        in_modes = np.vstack([self._drawn.T @ modes**2, red])
        self.shapes = np.hstack([in_modes, np.eye(len(in_modes), groups)])  # (component, term)

    def coordinates(self, ranges_m: Floats) -> Floats:
        return self._split(self.projection(ranges_m))

    def ranges_m(self, coordinates: Floats) -> Floats:
        amplitude, rest = np.split(coordinates, [self.modes.shape[1]], axis=-1)
        return super().ranges_m(amplitude @ self.modes.T + rest)

    def pooled(self, values: NDArray[Any]) -> NDArray[Any]:
        in_modes, rest = np.split(values, [self.modes.shape[1]], axis=-1)
        groups = np.column_stack([self.rows, self.known]).astype(values.dtype)
        return np.concatenate([in_modes, rest @ groups], axis=-1)

    def estimate(self, power: Floats) -> Floats:
        """Maximum likelihood by multiplicative updates, which keep every level positive."""
        in_modes, rest = np.split(power, [self.modes.shape[1]], axis=-1)
        total = np.hstack([in_modes, rest @ self.rows]) + 1e-24
        counted = self.shapes * self.freedom
        levels = total @ self.shapes.T / ((counted * self.shapes).sum(1) + 1e-30) / len(self.shapes)
        for _ in range(_ITERATIONS):
            variance = levels @ self.shapes + self.floor + 1e-24
            levels *= (total / variance**2 @ self.shapes.T) / (1 / variance @ counted.T + 1e-300)
            levels[:, self._belt] = levels[:, self._belt].clip(*np.square(BELT_SCALES))
        return np.asarray(levels)

    def variance(self, levels: Floats) -> Floats:
        in_modes, white = np.split(levels @ self.shapes + self.floor, [self.modes.shape[1]], -1)
        return np.hstack([in_modes + 1e-24, white @ self.rows.T + self.known + 1e-24])

    def belt_scale(self, levels: Floats) -> tuple[float, float]:
        """The error is Fisher's, with every other level free."""
        if not levels[0, self._belt].size:
            return super().belt_scale(levels)
        slopes = levels.T * self.shapes / (levels @ self.shapes + self.floor + 1e-24)
        information = slopes * self.freedom @ slopes.T / 2 + 1e-2 * np.eye(len(slopes))
        own = self._belt.start
        scale = float(np.sqrt(levels[0, own]))
        return scale, scale / 2 * float(np.sqrt(np.linalg.inv(information)[own, own]))

    def simulate(self, levels: Floats, rng: np.random.Generator, count: int) -> Floats:
        rows = self._draw(levels[0], rng, count)
        return self._split(rows - rows @ self.projection.basis @ self.projection.basis.T)

    def _draw(self, levels: Floats, rng: np.random.Generator, count: int) -> Floats:
        variance = 1 + self._drawn @ (levels[: self._belt.stop] - 1)
        return super().simulate(variance.clip(0), rng, count)

    def _split(self, rows: Floats) -> Floats:
        amplitude = rows @ self.modes
        return np.concatenate([amplitude, rows - amplitude @ self.modes.T], axis=-1)


class RedNoise(FittedNoise):
    """White noise for each instrument, and a ladder of low-pass components for each target.

    Each has any level, so together they can follow any spectrum that falls with frequency. The
    modes are the principal components of a reference spectrum, at the data's times and with the
    refit taken out; they run from slow to fast like Fourier modes.
    """

    least_scale = 1e-3  # since outliers raise the fitted levels

    def __init__(self, data: Dataset) -> None:
        schedule = data.schedule
        self.targets = schedule.targets
        self.ranged = np.array([schedule.rows(name) for name in self.targets]).T * 1.0
        slowest = np.hstack([self.ranged, self.ranged * schedule.time_d[:, None]])
        projection = Projection.of(data.nuisance + Nuisance.free(slowest), data.sigma_m)
        rows = np.array([each.rows for each in schedule.series]).T * 1.0
        rows = np.pad(rows, ((0, len(projection.basis) - len(rows)), (0, 0)))

        self._waves, frequency, owner = _waves(data)
        cosines = projection(self._waves.real)
        modes = _principal_modes(cosines, frequency, owner, _belt_modes(data, projection))
        loading = cosines @ modes  # (cosine, mode)
        self.spectra = _components(frequency, owner)  # (component, cosine)
        weight = loading**2 * frequency[:, None] ** -REFERENCE_INDEX
        self.frequency = np.exp(np.log(frequency) @ weight / weight.sum(0))
        super().__init__(data, projection, modes, rows, self.spectra @ loading**2)

    def _draw(self, levels: Floats, rng: np.random.Generator, count: int) -> Floats:
        """Drawn in time, so that what correlation is left between the modes is in the trials.

        The waves have any phase. Cosines alone are level at both ends of the data, where steep
        noise has a slope that a flyby can fit.
        """
        rows = super()._draw(levels, rng, count)
        size = np.sqrt(levels[self._belt.stop :] @ self.spectra / 2)
        for waves in (self._waves.real, self._waves.imag):
            amplitudes = rng.standard_normal((count, len(size))) * size
            rows[:, : waves.shape[1]] += amplitudes @ (waves / self.projection.sigma_m)
        return rows

    def spectrum(self, coordinates: Floats) -> pd.DataFrame:
        """Each mode's power beside the fitted one. White noise of the stated σ has power 1."""
        count = len(self.frequency)
        shares = self.ranged.T @ self.modes[: len(self.ranged)] ** 2
        table = {
            "target": np.array(self.targets)[shares.argmax(0)],
            "frequency_per_d": self.frequency,
            "power": coordinates[:count] ** 2,
            "fitted_power": self.variance(self.estimate(coordinates[None] ** 2))[0, :count],
        }
        return pd.DataFrame(table).sort_values(["target", "frequency_per_d"], ignore_index=True)


def noise_of(data: Dataset, kind: Noise) -> WhiteNoise:
    if kind == "red":
        return RedNoise(data)
    white = WhiteNoise(data)
    if not data.fits_belt_scale:
        return white
    belt = _belt_modes(data, white.projection)
    modes = belt / np.linalg.norm(belt, axis=0)
    return FittedNoise(data, white.projection, modes, modes[:, :0], modes[:0])


def _belt_rows(data: Dataset, projection: Projection) -> Floats:
    """Unit vectors, (row, asteroid), for the rows of the belt's priors, which are the last."""
    rows, count = len(projection.basis), len(data.parameters.belt.prior) * data.fits_belt_scale
    return np.eye(rows, count, count - rows)


def _belt_modes(data: Dataset, projection: Projection) -> Floats:
    """(row, mode). A column's squared length is the share of its variance that is the belt's."""
    rows, basis = _belt_rows(data, projection), projection.basis
    modes, size, _ = np.linalg.svd(rows - basis @ (basis.T @ rows), full_matrices=False)
    return np.asarray((modes * size)[:, size > _FAINT])


def _waves(data: Dataset) -> tuple[NDArray[np.complex128], Floats, Floats]:
    """Harmonics of twice each target's span, (wave, observation); their frequency and target."""
    time, targets, parts = data.schedule.time_d, data.schedule.targets, []
    most = min(COSINES, int(COSINE_VALUES / len(time) / len(targets)))
    for index, name in enumerate(targets):
        rows = data.schedule.rows(name)
        first, span = time[rows][0], max(np.ptp(time[rows]), 1.0)
        frequency = np.arange(1, min(most, len(np.unique(time[rows]))) + 1) / (2 * span)
        waves = np.exp(2j * np.pi * frequency[:, None] * (time - first)) * rows
        waves /= np.linalg.norm(rows / data.sigma_m)
        parts.append((waves, frequency, np.full(len(frequency), index)))
    waves, frequency, owner = map(np.concatenate, zip(*parts, strict=True))
    return waves, frequency, owner


def _principal_modes(cosines: Floats, frequency: Floats, owner: Floats, belt: Floats) -> Floats:
    """(row, mode), slowest first. Targets get unequal strengths, lest their modes be degenerate."""
    strength = (frequency / frequency.min()) ** (-REFERENCE_INDEX / 2) * 1.37**-owner
    reference = np.hstack([cosines.T * strength, belt * BELT_HARMONIC ** (-REFERENCE_INDEX / 2)])
    modes, size, _ = np.linalg.svd(reference, full_matrices=False)
    return np.asarray(modes[:, size > _FAINT * strength.min()])


def _components(frequency: Floats, owner: Floats) -> Floats:
    """Each target's low-pass spectra at the cosines' frequencies."""
    spectra = []
    for target in np.unique(owner):
        own = frequency[owner == target]
        for corner in np.exp(np.arange(np.log(own[0]), np.log(own[-1]), np.log(CORNER_RATIO))):
            spectra.append((owner == target) / (1 + (frequency / corner) ** ROLL_OFF))
    return np.array(spectra).reshape(-1, len(frequency))
