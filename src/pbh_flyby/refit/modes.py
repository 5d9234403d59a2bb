"""Replaces many parameters that have Gaussian priors by the few combinations that matter.

Let the columns of A be the changes of the ranges that 1σ of each parameter causes. The refit
depends on A only through AAᵀ, so A may be replaced by its principal components, called modes. A
mode that is far below the noise can then be left out.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dpstrf

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.pushes import Pushes, interval_edges
from pbh_flyby.engine.response import Response, state_columns
from pbh_flyby.refit.projection import FAINT_MODE, Nuisance
from pbh_flyby.refit.results import BeltPartials
from pbh_flyby.refit.settings import UnknownAcceleration

MANY_ASTEROIDS = 2000  # a larger belt is replaced by its modes
_GRAM_LIMIT = 1e-13  # AᵀA resolves the modes whose variance is above this fraction of the largest
_INTERVALS_AT_ONCE = 64


def condensed(belt: BeltPartials) -> BeltPartials:
    """Return a large belt with modes in place of its asteroids. A small belt is returned as it is.

    An asteroid that is also a simulated body keeps its own column, since the refit may free its
    mass.
    """
    if len(belt.asteroids) <= MANY_ASTEROIDS:
        return belt
    is_body = np.array([each.body is not None for each in belt.asteroids])
    widths = np.where(is_body, 0, [each.gm_sigma_km3_s2 for each in belt.asteroids])
    modes = _all_modes(belt.partials * widths)
    bodies = tuple(each for each in belt.asteroids if each.body)
    return BeltPartials(bodies, belt.partials[:, is_body], modes)


def _all_modes(columns: Floats) -> Floats:
    """Return the modes of `columns` that are above round-off, with the strongest first.

    The modes come from the small matrix AᵀA, which is several times faster than decomposing A. That
    matrix resolves only half of the digits, so a second round finds the modes of what the first has
    left. `columns` is overwritten with the remainder.
    """
    modes = []
    for is_last in (False, True):
        products = columns.T @ columns
        factor, order, rank, _ = dpstrf(products, tol=_GRAM_LIMIT * products.diagonal().max())
        root = np.triu(factor[:rank])[:, np.argsort(order)]
        mixtures = np.linalg.svd(root, full_matrices=False).Vh
        modes.append(columns @ mixtures.T)
        if not is_last:
            columns -= modes[-1] @ mixtures
    every = np.hstack(modes)
    return every[:, np.argsort(-np.linalg.norm(every, axis=0), kind="stable")]


def push_columns(
    response: Response, body: str, prior: UnknownAcceleration, start_d: float
) -> Iterator[Floats]:
    """Yield the δr of 1σ of each of a body's unknown accelerations, as (observation, push).

    `start_d` is the time of the response's t = 0, in days from the epoch. The intervals are taken a
    few at a time, so that their columns are never all in memory.
    """
    pushes, sight = Pushes(response, body), state_columns(response.partials)
    time_d = response.schedule.time_d
    edges = interval_edges(prior.interval_d, start_d, start_d + time_d[-1]) - start_d
    for first in range(0, len(edges) - 1, _INTERVALS_AT_ONCE):
        own = edges[first : first + _INTERVALS_AT_ONCE + 1]
        yield prior.sigma_m_s2 * pushes.effects(own, time_d, sight).residual_m


def acceleration_modes(
    response: Response, body: str, prior: UnknownAcceleration, start_d: float, sigma_m: Floats
) -> Nuisance:
    """Return the modes of a body's unknown accelerations that matter beside the noise `sigma_m`."""
    # Faint modes from many groups of intervals could add up to one that matters, so each group is
    # cut at a lower limit than the final result.
    parts = [
        _modes_above(columns / sigma_m[:, None], FAINT_MODE / 30)
        for columns in push_columns(response, body, prior, start_d)
    ]
    modes = _modes_above(np.hstack(parts), FAINT_MODE) * sigma_m[:, None]
    return Nuisance.alike(modes, 1.0, f"the accelerations of {body}")


def _modes_above(columns: Floats, least: float) -> Floats:
    """Return the modes of `columns` whose norm is above `least`, as (observation, mode)."""
    if not columns.size:
        return columns
    _, strength, mixtures = np.linalg.svd(np.linalg.qr(columns, mode="r"), full_matrices=False)
    return np.asarray(columns @ mixtures[strength > least].T)
