"""Replaces many parameters that have Gaussian priors by the few combinations that matter.

Let the columns of A be the changes of the ranges that 1σ of each parameter causes. The refit
depends on A only through AAᵀ, so A may be replaced by its principal components, called modes. A
mode that is far below the noise can then be left out.
"""

from collections.abc import Iterable

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES, Floats
from pbh_flyby.engine.pushes import Pushes, interval_edges
from pbh_flyby.engine.response import Response, state_columns
from pbh_flyby.refit.projection import FAINT_MODE, Nuisance
from pbh_flyby.refit.results import BeltPartials
from pbh_flyby.refit.settings import UnknownAcceleration

MANY_ASTEROIDS = 2000  # a larger belt is replaced by its modes
_ROUND_OFF = 1e-14  # a mode that is weaker than the strongest by this factor is round-off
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
    parts = np.array_split(belt.partials, 1 + belt.partials.size // (4 * BLOCK_VALUES))
    strength, mixtures = _principal_axes(part * widths for part in parts)
    modes = (mixtures[strength > _ROUND_OFF * strength[0]] * widths) @ belt.partials.T
    bodies = tuple(each for each in belt.asteroids if each.body)
    return BeltPartials(bodies, belt.partials[:, is_body], modes.T)


def acceleration_modes(
    response: Response, body: str, prior: UnknownAcceleration, start_d: float, sigma_m: Floats
) -> Nuisance:
    """Return the modes of a body's unknown accelerations that matter beside the noise `sigma_m`.

    `start_d` is the time of the response's t = 0, in days from the epoch. The intervals are taken a
    few at a time, so that their columns are never all in memory.
    """
    pushes, sight = Pushes(response, body), state_columns(response.partials)
    time_d, parts = response.schedule.time_d, []
    edges = interval_edges(prior.interval_d, start_d, start_d + time_d[-1]) - start_d
    for first in range(0, len(edges) - 1, _INTERVALS_AT_ONCE):
        own = edges[first : first + _INTERVALS_AT_ONCE + 1]
        columns = prior.sigma_m_s2 * pushes.effects(own, time_d, sight).residual_m
        # Faint modes from many groups of intervals could add up to one that matters, so each group
        # is cut at a lower limit than the final result.
        parts.append(_modes_above(columns / sigma_m[:, None], FAINT_MODE / 30))
    modes = _modes_above(np.hstack(parts), FAINT_MODE) * sigma_m[:, None]
    return Nuisance.alike(modes, 1.0, f"the accelerations of {body}")


def _modes_above(columns: Floats, least: float) -> Floats:
    """Return the modes of `columns` whose norm is above `least`, as (observation, mode)."""
    if not columns.size:
        return columns
    strength, mixtures = _principal_axes([columns])
    return np.asarray(columns @ mixtures[strength > least].T)


def _principal_axes(parts: Iterable[Floats]) -> tuple[Floats, Floats]:
    """Return the singular values of a matrix, and its right singular vectors as rows.

    `parts` yields the matrix in groups of rows. Only a triangular factor of the earlier groups is
    kept, which saves the memory of a decomposition of the whole matrix.
    """
    triangle: list[Floats] = []
    for part in parts:
        triangle = [np.asarray(np.linalg.qr(np.vstack([*triangle, part]), mode="r"))]
    _, strength, mixtures = np.linalg.svd(triangle[0], full_matrices=False)
    return strength, mixtures
