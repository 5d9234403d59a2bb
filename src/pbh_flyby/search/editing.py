"""Data editing: outliers and jumps are set aside, and σ is widened to a far larger scatter."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES, Floats
from pbh_flyby.search.bank import Bank
from pbh_flyby.search.dataset import Dataset
from pbh_flyby.search.noise import RedNoise, WhiteNoise
from pbh_flyby.search.outliers import FEWEST_POINTS
from pbh_flyby.search.shapes import unit_coordinates

FAR = 2.0  # a scatter is far from σ if they differ by this factor
_WIDENINGS = 3  # a noisy instrument leaks into the others, so their scatters take a few rounds
_SETTLED = 1.3  # a smaller change of σ is not worth another round


def edited(data: Dataset, bank_for: Callable[[Dataset], Bank]) -> Bank:
    """The bank for the data as they are searched, in which it finds nothing more to edit."""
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
        del bank  # before the next takes its memory


def edited_alike(one: Dataset, other: Dataset) -> bool:
    first, second = ({b.shifted.tobytes() for b in each.edits} for each in (one, other))
    return first == second and not _differ(one.sigma_m, other.sigma_m)


def scatter(data: Dataset, noise: WhiteNoise, left: Floats) -> Floats:
    """How far each instrument's points lie from what the others predict, over their stated σ.

    `left` are the coordinates of the data less a flyby. With too few points it is NaN.
    """
    variance = noise.variance(noise.estimate(left[None] ** 2))[0]
    count, misses = len(data.schedule), []
    for points in np.array_split(np.arange(count), 1 + count**2 // BLOCK_VALUES):
        shapes = unit_coordinates(noise, (np.arange(count) == points[:, None]) * 1.0)
        with np.errstate(invalid="ignore"):
            misses.append(shapes @ (left / variance) / (shapes**2 @ (1 / variance)))
    miss = np.concatenate(misses) * data.sigma_m / data.stated_sigma_m
    told = [miss[each.rows & np.isfinite(miss)] for each in data.schedule.series]
    return np.array([np.sqrt(np.mean(m**2)) if len(m) >= FEWEST_POINTS else np.nan for m in told])


def _fitting_sigma(data: Dataset, noise: WhiteNoise, left: Floats) -> Floats:
    """σ weighs the instruments against each other, and against the priors.

    What it lacks is taken as common to the rows of a point, so that averaging does not lessen it.
    """
    sigma, rows = data.stated_sigma_m.copy(), np.asarray(data.points.table["rows"])
    if isinstance(noise, RedNoise):
        for each, ratio in zip(data.schedule.series, scatter(data, noise, left), strict=True):
            if ratio > FAR:
                own = rows[each.rows]
                sigma[each.rows] *= np.sqrt(1 + (ratio**2 - 1) * own / own.mean())
    return sigma


def _differ(sigma: Floats, other: Floats) -> bool:
    return bool(np.abs(np.log(sigma / other)).max() > np.log(_SETTLED))
