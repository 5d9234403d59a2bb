"""Data editing: removing outliers and jumps, and widening σ where the scatter is far larger."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES, Floats
from pbh_flyby.search.bank import Bank
from pbh_flyby.search.dataset import Dataset
from pbh_flyby.search.noise import RedNoise, WhiteNoise
from pbh_flyby.search.outliers import FEWEST_POINTS
from pbh_flyby.search.shapes import unit_coordinates

FAR = 2.0  # an instrument's scatter is far from its σ if they differ by more than this factor
# σ is adjusted at most this many times. One adjustment is not enough, because a noisy instrument
# raises the measured scatter of the others.
_WIDENINGS = 3
_LEAST_CHANGE = 1.3  # a change of σ by a smaller factor is not worth another round


def edited(data: Dataset, bank_for: Callable[[Dataset], Bank]) -> Bank:
    """Edit the data until nothing more is found, and return the bank for the edited data.

    `bank_for` builds a bank for a `Dataset`. Each round either adjusts σ to the scatter, or adds
    the outliers and jumps that the bank finds. The edited data are the `data` of the returned bank.
    """
    widenings = 0
    while True:
        bank = bank_for(data)
        match, (found,) = bank.screen(bank.noise.coordinates(data.residual_m[None]))
        sigma = _fitting_sigma(data, bank.noise, match.left[0])
        if widenings < _WIDENINGS and _differ(sigma, data.sigma_m):
            data, widenings = replace(data, sigma_m=sigma), widenings + 1
        elif found:
            data = replace(data, edits=data.edits + found)
        else:
            return bank
        del bank  # free its memory before the next bank is built


def edited_alike(one: Dataset, other: Dataset) -> bool:
    """Return whether two data sets have the same outliers and jumps, and nearly the same σ."""
    first, second = ({b.shifted.tobytes() for b in each.edits} for each in (one, other))
    return first == second and not _differ(one.sigma_m, other.sigma_m)


def scatter(data: Dataset, noise: WhiteNoise, left: Floats) -> Floats:
    """Return the scatter of each instrument, in units of its stated σ.

    The scatter is the rms distance of a point from the value that the other points predict. It is
    NaN for an instrument with too few points. `left` holds the coordinates of the data after any
    flyby is subtracted.
    """
    variance = noise.variance(noise.estimate(left[None] ** 2))[0]
    count, misses = len(data.schedule), []
    for points in np.array_split(np.arange(count), 1 + count**2 // BLOCK_VALUES):
        shapes = unit_coordinates(noise, (np.arange(count) == points[:, None]) * 1.0)
        with np.errstate(invalid="ignore"):
            misses.append(shapes @ (left / variance) / (shapes**2 @ (1 / variance)))
    miss = np.concatenate(misses) * data.sigma_m / data.stated_sigma_m
    usable = [miss[each.rows & np.isfinite(miss)] for each in data.schedule.series]
    return np.array([np.sqrt(np.mean(m**2)) if len(m) >= FEWEST_POINTS else np.nan for m in usable])


def _fitting_sigma(data: Dataset, noise: WhiteNoise, left: Floats) -> Floats:
    """Return the σ of each point that the fit should use, in metres.

    This is the stated σ, except under red noise for an instrument whose scatter is far above it.
    There σ is widened, because it sets the weight of the instruments against each other and against
    the priors. The extra error is taken to be common to all the rows of a point, so averaging the
    rows does not reduce it.
    """
    sigma, rows = data.stated_sigma_m.copy(), np.asarray(data.points.table["rows"])
    if isinstance(noise, RedNoise):
        for each, ratio in zip(data.schedule.series, scatter(data, noise, left), strict=True):
            if ratio > FAR:
                own = rows[each.rows]
                sigma[each.rows] *= np.sqrt(1 + (ratio**2 - 1) * own / own.mean())
    return sigma


def _differ(sigma: Floats, other: Floats) -> bool:
    return bool(np.abs(np.log(sigma / other)).max() > np.log(_LEAST_CHANGE))
