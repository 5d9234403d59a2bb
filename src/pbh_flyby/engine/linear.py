"""The linear engine: δr(t) = R(t) Φ(t) ∫ Φ⁻¹ B f ds, exact as the PBH's mass goes to zero."""

from collections.abc import Iterator

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES, Floats, Ints
from pbh_flyby.constants import AU_M, GRAM
from pbh_flyby.engine import kernels
from pbh_flyby.engine.compiled import compiled
from pbh_flyby.engine.compression import Detail, Signals
from pbh_flyby.engine.flybys import Passage
from pbh_flyby.engine.kepler import pericentre
from pbh_flyby.engine.path_checks import check_finished, check_finite, warn_of_hits
from pbh_flyby.engine.response import Response, state_columns
from pbh_flyby.engine.vectors import NODES
from pbh_flyby.progress import logged

BATCH, LEAST_BATCH = 2048, 32
_M_PER_GRAM = GRAM * AU_M  # of δr in au for GM = 1


class LinearEngine:
    """Takes each flyby through the longest panels that its distance from the bodies allows."""

    def __init__(self, response: Response, extra_sweeps: int = 0) -> None:
        self.response, self.extra_sweeps = response, extra_sweeps
        self.schedule = response.schedule

    def fly(self, states: Floats) -> Passage:
        check_finite(states)
        batch = _Batch(self.response, states, self.extra_sweeps)
        top = len(self.response.levels) - 1
        for panel in range(self.response.levels[top].panels):
            batch.cross(top, panel, np.arange(len(states)))
        track = batch.track
        warn_of_hits(states, np.sqrt(track[:, kernels.NEAREST]))
        distance, wait = pericentre(track[:, kernels.SUNWARD :], self.response.gm[0])
        return Passage(
            Signals(batch.coefficients, self.response.basis, batch.details),
            distance,
            track[:, kernels.SUNWARD_TIME] + wait,
            np.sqrt(track[:, kernels.NEAREST]),
        )

    def signals(self, states: Floats, report: bool = False) -> Floats:
        """δr for each gram, (flyby, observation), for any number of flybys."""
        signals = np.empty((len(states), len(self.schedule)))
        groups = batches(states, len(self.schedule))
        for rows in logged(groups, f"{len(states)} flybys") if report else groups:
            signals[rows] = self.fly(states[rows]).residual_m_g
        return signals

    def flights(self, states: Floats) -> Iterator[tuple[Ints, Signals]]:
        """Any number of flybys, a batch at a time: its rows of `states`, and its signals."""
        groups = batches(states, 4 * len(self.response.basis))  # room for the caller's copies
        for rows in logged(groups, f"{len(states)} flybys"):
            yield rows, self.fly(states[rows]).signals


class _Batch:
    """Flybys on their way through the span. The flyby is the first axis."""

    def __init__(self, response: Response, states: Floats, extra_sweeps: int) -> None:
        self.response, self.states, self.extra_sweeps = response, states, extra_sweeps
        self.track = np.full((len(states), kernels.TRACK_COLUMNS), np.inf)
        self.track[:, :6] = states
        self.change = np.zeros((len(states), response.sight.shape[1]))  # ∫ Φ⁻¹ B f ds so far
        self.coefficients = np.zeros((len(states), len(response.basis)))
        self.details: list[Detail] = []

    def cross(self, depth: int, panel: int, flybys: Ints) -> None:
        """Take flybys through one panel, or through its parts if they come too near."""
        r, level = self.response, self.response.levels[depth]
        first, last = level.edges[panel : panel + 2].tolist()
        start, length = first * r.step_d, (last - first) * r.step_d
        bodies, matrix, sun = level.bodies[panel], level.matrix(panel), r.sun[first]
        inputs = matrix.shape[1]
        clear = kernels.clearance(self.track, flybys, level.middle[panel], level.zone, length) >= 0
        far, near = flybys[clear], flybys[~clear]
        if len(far):
            sweeps = self.extra_sweeps + (1 if level.is_tidal else 2)  # planets matter when near
            moments = np.empty(len(far) * inputs + NODES)
            kernels.cross_far(
                self.track, far, bodies, sun, r.gm, level.orders, start, length, sweeps, moments
            )
            self._record(far, first, last, depth, moments[:-NODES].reshape(-1, inputs) @ matrix.T)
        if len(near) and depth:
            for part in range(*r.levels[depth - 1].edges.searchsorted((first, last))):
                self.cross(depth - 1, part, near)
        elif len(near):
            rows, moments = slice(*r.first_row[[first, last]]), np.empty((len(near), inputs))
            seen, gain = np.empty((len(near), rows.stop - rows.start)), r.gain(panel)
            outcome = kernels.cross_near(
                self.track, near, r.orbits[panel], sun, r.gm, level.orders,
                level.zone[:, kernels.SPEED], start, length, r.schedule.time_d[rows] - start,
                state_columns(r.partials[rows]) @ gain, 2 + self.extra_sweeps, moments, seen,
            )  # fmt: skip
            check_finished(outcome, self.states[near], r.schedule.names)
            self._record(near, first, last, depth, np.hstack([moments @ gain.T, seen]))

    def _record(self, flybys: Ints, first: int, last: int, depth: int, added: Floats) -> None:
        """δr is what earlier panels left, plus what this one has added by then."""
        r, change = self.response, self.change[flybys]
        rows = slice(r.first_row[first], r.first_row[last])
        if r.basis.is_complete:
            terms = rows
        elif depth:
            terms = slice(*r.basis.first_term[r.levels[1].edges.searchsorted((first, last))])
        else:
            gain, own = np.split(added, [change.shape[1]], axis=1)
            residual = (change @ r.cut_sight[rows].T + own) * _M_PER_GRAM
            self.details.append(Detail(flybys, rows, residual))
            self.change[flybys] += gain
            return
        left = change @ r.sight[terms].T
        _add_up(left, added, flybys, self.change, self.coefficients, terms.start)


@compiled
def _add_up(
    left: Floats, added: Floats, flybys: Ints, change: Floats, coefficients: Floats, first: int
) -> None:
    """`added` holds a panel's gain, and then what it adds to its own terms."""
    states = change.shape[1]
    for i, flyby in enumerate(flybys):
        seen, own = added[i, states:], coefficients[flyby, first:]
        for k in range(states):
            change[flyby, k] += added[i, k]
        for k in range(len(seen)):
            own[k] = (left[i, k] + seen[k]) * _M_PER_GRAM


def batches(states: Floats, values: int) -> list[Ints]:
    """Groups of flybys to fly together, if each takes so many values of memory.

    Those that arrive at about one time share panels.
    """
    size = int(np.clip(BLOCK_VALUES // values, LEAST_BATCH, BATCH))
    order = np.argsort(-np.vecdot(states[:, :3], states[:, 3:]) / (states[:, 3:] ** 2).sum(1))
    return [order[first : first + size] for first in range(0, len(order), size)]
