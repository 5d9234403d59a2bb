"""Computes the δr that any small acceleration of the bodies causes.

This is the linear engine's integral, evaluated by adaptive quadrature. The shortest panels of a
response already convert the Legendre moments of an acceleration into an equivalent change of the
initial state. This module computes those moments for an arbitrary function, by dividing each panel
into pieces on which the function is smooth. An observation that falls inside a piece gets the
moments of only the part of that piece which precedes it.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial import legendre

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_M
from pbh_flyby.engine.quadrature import gauss
from pbh_flyby.engine.response import Response, inputs, state_columns
from pbh_flyby.engine.vectors import NODES
from pbh_flyby.errors import UserError

# A function of `time_d`, with shape (time,), and of `position_au` and `velocity_au_d`, each with
# shape (time, body, 3). It returns the bodies' accelerations in au/d², with shape (time, body, 3).
Acceleration = Callable[[Floats, Floats, Floats], Floats]

# The numbers of pieces into which each panel is first divided. A quadrature rule cannot notice a
# brief pulse that falls between its nodes, so finer grids are tried until two in a row agree.
GRIDS = (5, 11, 47, 199)
# Two grids agree if their results differ by less than this fraction of each link's peak δr.
AGREEMENT = 1e-4
# A piece is halved if the error of its polynomial exceeds this fraction of the total impulse.
UNRESOLVED = 1e-9
MOST_PIECES = 2**19
# Halving never makes a discontinuity smooth. A piece this short is therefore allowed the larger
# error AGREEMENT in place of UNRESOLVED.
SHORTEST_D = 1e-9
# The number of pieces that are evaluated in one call of the acceleration
_BLOCK = 1024


def forced_residual(response: Response, acceleration: Acceleration, name: str) -> Floats:
    """Return the δr in metres that an acceleration causes at each observation.

    Raises UserError if the acceleration varies too fast to be integrated. The message refers to the
    force as `name`.
    """
    schedule = response.schedule
    last = _residual(response, acceleration, GRIDS[0], name)
    for pieces in GRIDS[1:]:
        last, coarser = _residual(response, acceleration, pieces, name), last
        agree = schedule.errors(coarser, last).max() < AGREEMENT
        if agree and (last.any() or pieces == GRIDS[-1]):
            return last
    raise UserError(
        f"{name}: varies too fast to be integrated; its signal still changes when it is sampled "
        f"every {response.step_d / GRIDS[-1] / NODES:.1g} d. Give its average over a short time."
    )


def _residual(response: Response, acceleration: Acceleration, pieces: int, name: str) -> Floats:
    """Return δr in metres, starting from a grid with `pieces` pieces in each shortest panel."""
    level, time_d, rule = response.levels[0], response.schedule.time_d, gauss(NODES)
    starts = response.step_d * np.arange(level.panels)
    grid = (starts[:, None] + response.step_d * np.arange(pieces) / pieces).ravel()
    # The integral is needed at the start of each panel and at each observation. A whole piece is
    # added at the first of these stops that is at or after its end.
    stops = np.union1d(starts, time_d)
    feature, order = inputs(level.orders)
    # The moments at each stop: `whole` from the pieces that have ended since the previous stop, and
    # `begun` from the earlier part of a piece that contains the stop.
    whole, begun = np.zeros((2, len(stops), len(order)))
    grid = np.append(grid[grid < time_d[-1]], time_d[-1])
    for start, length, pull in _resolved(response, acceleration, grid, name):
        panel_d = starts[starts.searchsorted(start, "right") - 1]
        u = 2 * _nodes(start - panel_d, length) / response.step_d - 1
        terms = length[:, None, None] * legendre.legvander(u, NODES - 1).swapaxes(1, 2)
        end = np.maximum(start + length - SHORTEST_D / 4, np.nextafter(start, np.inf))
        moments = (terms * rule.weights) @ pull
        np.add.at(whole, stops.searchsorted(end), moments[:, order, feature])

        first, last = stops.searchsorted(start, "right"), stops.searchsorted(end)
        piece = np.repeat(np.arange(len(start)), last - first)
        rows = first[piece] + np.arange(len(piece)) - piece.searchsorted(piece)
        so_far = rule.integral((stops[rows] - start[piece]) / length[piece])
        part = (terms[piece] * so_far[:, None]) @ pull[piece]
        begun[rows] = part[:, order, feature]

    sight = state_columns(response.partials)
    kicks, partly = np.zeros((2, len(stops), sight.shape[1]))
    edges = np.append(stops.searchsorted(starts) + 1, len(stops))
    for panel in range(level.panels):
        own = slice(edges[panel], edges[panel + 1])
        kicks[own], partly[own] = np.stack([whole[own], begun[own]]) @ response.gain(panel).T
    change = (kicks.cumsum(0) + partly)[stops.searchsorted(time_d)]
    return np.asarray(np.vecdot(sight, change) * AU_M)


def _resolved(
    response: Response, acceleration: Acceleration, grid: Floats, name: str
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield batches of pieces on which the acceleration is well described by a polynomial.

    The intervals of `grid` are halved until they are smooth enough. Each batch holds the pieces'
    start times, their lengths, and each body's acceleration minus the Sun's. That relative
    acceleration has shape (piece, node, 3(N − 1)).
    """
    start, length, rule = grid[:-1], np.diff(grid), gauss(NODES)
    impulse, spent = 0.0, 0
    while len(start):
        rough = np.empty(len(start), bool)
        for first in range(0, len(start), _BLOCK):
            block = slice(first, first + _BLOCK)
            time_d = _nodes(start[block], length[block]).ravel()
            pulls = acceleration(time_d, *response.states(time_d))
            pull = (pulls[:, 1:] - pulls[:, :1]).reshape(-1, NODES, pulls[0, 1:].size)
            missed = length[block] * np.abs(rule.series[-2:] @ pull).max((1, 2))
            sizes = length[block] * np.abs(pulls).reshape(len(pull), -1).max(1)
            allowed = np.where(length[block] > SHORTEST_D, UNRESOLVED, AGREEMENT)
            rough[block] = missed > allowed * (impulse + sizes.sum())
            smooth = ~rough[block]
            impulse += sizes[smooth].sum()
            yield start[block][smooth], length[block][smooth], pull[smooth]
        start, length = start[rough], length[rough] / 2
        spent += 2 * len(start)
        if spent > MOST_PIECES or (length < SHORTEST_D / 2).any():
            raise UserError(
                f"{name}: varies too fast to be integrated, or is singular; near day "
                f"{start[length.argmin()]:.6g} it is not smooth even over {2 * length.min():.1g} d"
            )
        start, length = np.column_stack([start, start + length]).ravel(), length.repeat(2)


def _nodes(start: Floats, length: Floats) -> Floats:
    """Return the times of the Gauss nodes of each piece, with shape (piece, node)."""
    return np.asarray(start[:, None] + length[:, None] * gauss(NODES).nodes)
