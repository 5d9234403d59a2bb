"""The linear engine, which computes δr (Eq. 15 of the paper) to first order in the PBH's mass.

It evaluates δr(t) = R(t) Φ(t) ∫ Φ⁻¹ B f ds, which is exact as the mass goes to zero. Here f is the
PBH's pull on the bodies, B puts that pull into the velocity rows of the state, and Φ is the
state-transition matrix of the unperturbed system. R projects a change of state onto the line from
the observer to the target. docs/method/engine.md explains the method.
"""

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

# The upper and lower limits on the batch size, in flybys
BATCH, LEAST_BATCH = 2048, 32
# Converts δr in au for a PBH with GM = 1 au³/d² into δr in metres per gram of PBH.
_M_PER_GRAM = GRAM * AU_M


class LinearEngine:
    """An engine that computes δr from a precomputed linear response.

    Each flyby crosses the span in the longest panels that its distance from the bodies allows.
    `extra_sweeps` adds iterations to each step of the path, for an object such as an asteroid whose
    errors build up over many orbits.

    In the methods, `states` holds the PBHs' states at t = 0 in au and au/d, with shape (flyby, 6).
    `radius_au` makes them clumps. It is the Plummer radius of each flyby, or one radius for all.
    """

    def __init__(self, response: Response, extra_sweeps: int = 0) -> None:
        self.response, self.extra_sweeps = response, extra_sweeps
        self.schedule = response.schedule

    def fly(self, states: Floats, radius_au: Floats | float = 0.0) -> Passage:
        """Return δr per gram and the closest approaches, for one batch of flybys."""
        check_finite(states)
        batch = _Batch(self.response, states, radius_au, self.extra_sweeps)
        top = len(self.response.levels) - 1
        for panel in range(self.response.levels[top].panels):
            batch.cross(top, panel, np.arange(len(states)))
        track = batch.track
        warn_of_hits(states, np.hypot(np.sqrt(track[:, kernels.NEAREST]), radius_au))
        distance, wait = pericentre(track[:, kernels.SUNWARD :], self.response.gm[0])
        return Passage(
            Signals(batch.coefficients, self.response.basis, batch.details),
            distance,
            track[:, kernels.SUNWARD_TIME] + wait,
            np.sqrt(track[:, kernels.NEAREST]),
        )

    def signals(
        self, states: Floats, radius_au: Floats | float = 0.0, report: bool = False
    ) -> Floats:
        """Return δr in metres per gram, with shape (flyby, observation), for any number of flybys.

        The flybys are simulated in batches. Progress is logged if `report` is true.
        """
        signals = np.empty((len(states), len(self.schedule)))
        groups, radii = batches(states, len(self.schedule)), np.broadcast_to(radius_au, len(states))
        for rows in logged(groups, f"{len(states)} flybys") if report else groups:
            signals[rows] = self.fly(states[rows], radii[rows]).residual_m_g
        return signals

    def flights(self, states: Floats, radius_au: float = 0.0) -> Iterator[tuple[Ints, Signals]]:
        """Simulate any number of flybys, and yield their results one batch at a time.

        Each result is a pair: the indices of the batch's rows in `states`, and their signals.
        """
        # The factor of 4 leaves memory for the copies that the caller makes.
        groups = batches(states, 4 * len(self.response.basis))
        for rows in logged(groups, f"{len(states)} flybys"):
            yield rows, self.fly(states[rows], radius_au).signals


class _Batch:
    """The working arrays of a batch of flybys while they are taken through the span.

    The first axis of each array is the flyby.
    """

    def __init__(
        self, response: Response, states: Floats, radius_au: Floats | float, extra_sweeps: int
    ) -> None:
        self.response, self.states, self.extra_sweeps = response, states, extra_sweeps
        self.track = np.full((len(states), kernels.TRACK_COLUMNS), np.inf)
        self.track[:, :6], self.track[:, kernels.RADIUS] = states, radius_au
        # The integral ∫ Φ⁻¹ B f ds so far, which is the equivalent change of the initial state
        self.change = np.zeros((len(states), response.sight.shape[1]))
        self.coefficients = np.zeros((len(states), len(response.basis)))
        self.details: list[Detail] = []

    def cross(self, depth: int, panel: int, flybys: Ints) -> None:
        """Take the flybys with the indices `flybys` through one panel of the level `depth`.

        A flyby that comes too close to a body is taken through the panel's shorter parts instead.
        At depth 0 there are no shorter panels, so such a flyby takes adaptive steps.
        """
        r, level = self.response, self.response.levels[depth]
        first, last = level.edges[panel : panel + 2].tolist()
        start, length = first * r.step_d, (last - first) * r.step_d
        bodies, matrix, sun = level.bodies[panel], level.matrix(panel), r.sun[first]
        inputs = matrix.shape[1]
        clear = kernels.clearance(self.track, flybys, level.middle[panel], level.zone, length) >= 0
        far, near = flybys[clear], flybys[~clear]
        if len(far):
            # A panel without the tidal expansion lets the PBH come near the planets. Their gravity
            # then matters to its path, which needs one more iteration.
            sweeps = self.extra_sweeps + (1 if level.is_tidal else 2)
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
        """Store the flybys' δr within one panel, and update their change of initial state.

        δr is the effect of all earlier panels plus the effect of this panel up to each observation.
        The panel runs from the start of shortest panel `first` to the start of shortest panel
        `last`. Each row of `added` holds the panel's change of the initial state, and then its own
        part of δr.
        """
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
    """Add one panel's results to `change`, and write its δr into `coefficients`, in place.

    Row i of `left` and of `added` belongs to the flyby `flybys[i]`. `left` is the δr that earlier
    panels cause during this panel. `added` holds this panel's change of the initial state, and then
    its own part of δr. `first` is the index of the panel's first coefficient.
    """
    states = change.shape[1]
    for i, flyby in enumerate(flybys):
        seen, own = added[i, states:], coefficients[flyby, first:]
        for k in range(states):
            change[flyby, k] += added[i, k]
        for k in range(len(seen)):
            own[k] = (left[i, k] + seen[k]) * _M_PER_GRAM


def batches(states: Floats, values: int) -> list[Ints]:
    """Split the flybys into batches, and return the rows of `states` that are in each batch.

    `values` is the number of floats of memory that one flyby needs, and sets the size of a batch.
    The flybys are sorted by their time of arrival, because flybys that arrive at about the same
    time cross the same panels and so can share matrix products.
    """
    size = int(np.clip(BLOCK_VALUES // values, LEAST_BATCH, BATCH))
    order = np.argsort(-np.vecdot(states[:, :3], states[:, 3:]) / (states[:, 3:] ** 2).sum(1))
    return [order[first : first + size] for first in range(0, len(order), size)]
