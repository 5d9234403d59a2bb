"""The noise models of a search. docs/method/search.md gives their equations.

Each model works in *coordinates*, in which the refit is projected out and the noise is nearly
independent. The noise is a sum of *components*, and a *level* is the factor on one component's
variance. `estimate` fits the levels of many data sets at once, so that every noise trial can be
processed exactly as the data are.

In the shapes of arrays, `row` runs over the points and then over the refit's priors, since each
prior counts as one more datum.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pbh_flyby.arrays import Floats
from pbh_flyby.refit.projection import Nuisance, Projection
from pbh_flyby.search.dataset import Dataset
from pbh_flyby.search.settings import Noise

COSINES = 400  # the most harmonics for one link; at higher frequencies the noise is white
COSINE_VALUES = 5e6  # the most values in all the harmonics together, which limits the memory
REFERENCE_INDEX = 4  # the modes are those of a reference spectrum ∝ frequency^−REFERENCE_INDEX
CORNER_RATIO = 1.5  # the ratio of the corner frequencies of neighbouring components
ROLL_OFF = 10  # above its corner, a component falls as this power of frequency
BELT_HARMONIC = 30.0  # in the reference spectrum, the belt is as strong as this harmonic
# The limits of the belt's scale, which is the fitted factor on all the asteroids' priors. There is
# a lower limit because residuals may be small only since an ephemeris was fitted to them. There is
# an upper limit because wider priors would let the belt imitate any flyby in a few years of ranges.
BELT_SCALES = (0.5, 8.0)
_FAINT = 0.03  # a mode of a smaller relative amplitude gets no coordinate of its own
_ITERATIONS = 40  # the number of updates in a fit of the levels


class WhiteNoise:
    """Noise that is independent from point to point, with the stated σ. Nothing is fitted."""

    rounds = 1  # how many times a signal and the noise are fitted in turn
    # When outliers are judged, the true noise is taken to be at least this many times the modelled
    # noise.
    least_scale = 1.0

    def __init__(self, data: Dataset) -> None:
        self.projection = Projection.of(data.nuisance, data.sigma_m)
        self.counts = 1 - (self.projection.basis**2).sum(1)  # degrees of freedom of each coordinate

    def coordinates(self, ranges_m: Floats) -> Floats:
        """Return the coordinates of ranges: in units of σ, and with the refit projected out.

        `ranges_m` has the shape (..., observation), and the result (..., coordinate).
        """
        return self.projection(ranges_m)

    def ranges_m(self, coordinates: Floats) -> Floats:
        """Convert coordinates back to ranges in metres, without what the refit absorbed."""
        return coordinates[..., : len(self.projection.sigma_m)] * self.projection.sigma_m

    def pooled(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return `values`, (..., coordinate), summed over each group that shares one variance."""
        return np.asarray(values.sum(-1, keepdims=True))

    def estimate(self, power: Floats) -> Floats:  # noqa: ARG002
        """Return the noise levels, (data set, component), for the squared coordinates `power`.

        White noise has one fixed level, so a single row is returned for all the data sets.
        """
        return np.ones((1, 1))

    def variance(self, levels: Floats) -> Floats:
        """Return the variance of each coordinate, (data set, coordinate), for these levels."""
        return levels * np.ones(len(self.projection.basis))

    def belt_scale(self, levels: Floats) -> tuple[float, float]:  # noqa: ARG002
        """Return the belt's scale and its 1σ error, which are 1 and 0 if it is not fitted.

        The scale is the ratio of the true errors of the asteroids' masses to their priors.
        """
        return 1.0, 0.0

    def deviance(self, power: Floats, variance: Floats) -> Floats:
        """Return −2 ln L of each data set, up to a constant, from its squared coordinates."""
        return np.asarray((power / variance).sum(1) + np.log(variance) @ self.counts)

    def simulate(self, levels: Floats, rng: np.random.Generator, count: int) -> Floats:
        """Return the coordinates of `count` simulated data sets, for a single row of `levels`."""
        return np.asarray(rng.standard_normal((count, len(self.projection.basis))) * levels**0.5)


class FittedNoise(WhiteNoise):
    """Noise whose levels are fitted to the data.

    `modes`, (row, mode), holds orthonormal patterns in which the noise is correlated. The first
    coordinates are the amplitudes of these modes. The remaining coordinates are the rows with the
    modes subtracted.

    The components come in this order. First is the white noise of each group of rows, where `rows`,
    (row, group), is 1 for the members of a group. Next is the belt, if its scale is fitted. Last
    are any red components, where `red`, (component, mode), holds their variance in each mode.

    The belt's level is the square of its scale. An asteroid's prior counts as a datum whose error
    is the true error of that mass, so the level is the variance of the rows of those priors.
    """

    rounds = 3  # the best template and the noise that it leaves are fitted in turn this often

    def __init__(
        self, data: Dataset, projection: Projection, modes: Floats, rows: Floats, red: Floats
    ) -> None:
        self.projection, self.modes, self.rows = projection, modes, rows
        belt, groups = _belt_rows(data, projection), rows.shape[1]
        self._drawn = np.hstack([rows, belt.sum(1, keepdims=True)[:, : belt.shape[1]]])
        self._belt = slice(groups, self._drawn.shape[1])
        self.known = 1 - rows.sum(1)  # 1 for each row that is in no group, and has variance 1

        # The likelihood has one term for each mode, and then one for each group's rows with the
        # modes subtracted. The variances of the terms are `levels @ self.shapes + self.floor`.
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
        """Return the maximum-likelihood levels, (data set, component).

        `power` holds the squared coordinates, (data set, coordinate). The updates are
        multiplicative, which keeps every level positive.
        """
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
        """Return the belt's scale and its 1σ error.

        The error comes from the Fisher matrix, with every other level free.
        """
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
        """Return `count` draws of the noise, (data set, row), before the refit is projected out."""
        variance = 1 + self._drawn @ (levels[: self._belt.stop] - 1)
        return super().simulate(variance.clip(0), rng, count)

    def _split(self, rows: Floats) -> Floats:
        """Return the coordinates of rows: the modes' amplitudes, then the rows minus the modes."""
        amplitude = rows @ self.modes
        return np.concatenate([amplitude, rows - amplitude @ self.modes.T], axis=-1)


class RedNoise(FittedNoise):
    """White noise for each instrument, plus a series of low-pass components for each link.

    Every component has a free level, so together they can follow any spectrum that falls with
    frequency. The modes are the principal components of a reference spectrum, sampled at the data's
    times and with the refit projected out. They run from slow to fast, as Fourier modes do. An
    offset and a drift of each link are projected out with the refit.
    """

    least_scale = 1e-3  # outliers raise the fitted levels, so the true noise may be far lower

    def __init__(self, data: Dataset) -> None:
        schedule = data.schedule
        self.links = schedule.links
        self.ranged = np.array([schedule.rows(link) for link in self.links]).T * 1.0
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
        """Return `count` draws of the noise, (data set, row), before the refit is projected out.

        The red noise is drawn as a time series, so that the trials include the small correlation
        that remains between the modes. Its waves have random phases. Cosines alone would be flat at
        both ends of the data, whereas real noise with a steep spectrum has a slope there that a
        flyby can fit.
        """
        rows = super()._draw(levels, rng, count)
        size = np.sqrt(levels[self._belt.stop :] @ self.spectra / 2)
        for waves in (self._waves.real, self._waves.imag):
            amplitudes = rng.standard_normal((count, len(size))) * size
            rows[:, : waves.shape[1]] += amplitudes @ (waves / self.projection.sigma_m)
        return rows

    def spectrum(self, coordinates: Floats) -> pd.DataFrame:
        """Return a table of the power in each mode of one data set, and of the fitted power.

        White noise of the stated σ has power 1. Each mode is listed under the link that holds
        most of it.
        """
        count = len(self.frequency)
        shares = self.ranged.T @ self.modes[: len(self.ranged)] ** 2
        labels = pd.DataFrame([link.labels(self.links) for link in self.links])
        table = {
            **{name: labels[name].to_numpy()[shares.argmax(0)] for name in labels},
            "frequency_per_d": self.frequency,
            "power": coordinates[:count] ** 2,
            "fitted_power": self.variance(self.estimate(coordinates[None] ** 2))[0, :count],
        }
        return pd.DataFrame(table).sort_values([*labels, "frequency_per_d"], ignore_index=True)


def noise_of(data: Dataset, kind: Noise) -> WhiteNoise:
    """Return the noise model of this kind for the data.

    If the belt's scale is fitted, then even the white model has that one fitted level.
    """
    if kind == "red":
        return RedNoise(data)
    white = WhiteNoise(data)
    if not data.fits_belt_scale:
        return white
    belt = _belt_modes(data, white.projection)
    modes = belt / np.linalg.norm(belt, axis=0)
    return FittedNoise(data, white.projection, modes, modes[:, :0], modes[:0])


def _belt_rows(data: Dataset, projection: Projection) -> Floats:
    """Return unit vectors, (row, asteroid), that select the rows of the asteroids' priors.

    Those rows are the last ones. There are no vectors unless the belt's scale is fitted.
    """
    rows, count = len(projection.basis), len(data.parameters.belt.prior) * data.fits_belt_scale
    return np.eye(rows, count, count - rows)


def _belt_modes(data: Dataset, projection: Projection) -> Floats:
    """Return the modes, (row, mode), in which errors of the asteroids' masses appear.

    The squared length of a column is the fraction of that mode's variance that is due to the belt.
    """
    rows, basis = _belt_rows(data, projection), projection.basis
    modes, size, _ = np.linalg.svd(rows - basis @ (basis.T @ rows), full_matrices=False)
    return np.asarray((modes * size)[:, size > _FAINT])


def _waves(data: Dataset) -> tuple[NDArray[np.complex128], Floats, Floats]:
    """Return complex waves, (wave, observation), and each wave's frequency and link.

    A link's waves are the harmonics of a period of twice its span of data, and are zero at the
    points of other links. Frequencies are in cycles per day, and a link is given by its index.
    """
    time, links, parts = data.schedule.time_d, data.schedule.links, []
    most = min(COSINES, int(COSINE_VALUES / len(time) / len(links)))
    for index, link in enumerate(links):
        rows = data.schedule.rows(link)
        first, span = time[rows][0], max(np.ptp(time[rows]), 1.0)
        frequency = np.arange(1, min(most, len(np.unique(time[rows]))) + 1) / (2 * span)
        waves = np.exp(2j * np.pi * frequency[:, None] * (time - first)) * rows
        waves /= np.linalg.norm(rows / data.sigma_m)
        parts.append((waves, frequency, np.full(len(frequency), index)))
    waves, frequency, owner = map(np.concatenate, zip(*parts, strict=True))
    return waves, frequency, owner


def _principal_modes(cosines: Floats, frequency: Floats, owner: Floats, belt: Floats) -> Floats:
    """Return the principal components of the reference spectrum, (row, mode), slowest first.

    Each link is given a different strength, so that the modes of two links are not degenerate.
    """
    strength = (frequency / frequency.min()) ** (-REFERENCE_INDEX / 2) * 1.37**-owner
    reference = np.hstack([cosines.T * strength, belt * BELT_HARMONIC ** (-REFERENCE_INDEX / 2)])
    modes, size, _ = np.linalg.svd(reference, full_matrices=False)
    return np.asarray(modes[:, size > _FAINT * strength.min()])


def _components(frequency: Floats, owner: Floats) -> Floats:
    """Return the spectra of all the links' low-pass components, (component, wave)."""
    spectra = []
    for link in np.unique(owner):
        own = frequency[owner == link]
        for corner in np.exp(np.arange(np.log(own[0]), np.log(own[-1]), np.log(CORNER_RATIO))):
            spectra.append((owner == link) / (1 + (frequency / corner) ** ROLL_OFF))
    return np.array(spectra).reshape(-1, len(frequency))
