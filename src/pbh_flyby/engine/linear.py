"""The linear engine: δr(t) = R(t) Φ(t) ∫ Φ⁻¹ B f ds, exact as the PBH's mass goes to zero."""

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES, Floats, Ints
from pbh_flyby.constants import AU_M, GRAM
from pbh_flyby.engine import kernels
from pbh_flyby.engine.flybys import Passage
from pbh_flyby.engine.kepler import pericentre
from pbh_flyby.engine.response import Response, state_columns

BATCH = 2048


class LinearEngine:
    """Takes each flyby through the longest panels that its distance from the bodies allows."""

    def __init__(self, response: Response, extra_sweeps: int = 0) -> None:
        self.response, self.extra_sweeps = response, extra_sweeps
        self.schedule = response.schedule
        self._sight = state_columns(response.partials)

    def fly(self, states: Floats) -> Passage:
        batch = _Batch(self.response, self._sight, states, self.extra_sweeps)
        top = len(self.response.levels) - 1
        for panel in range(self.response.levels[top].panels):
            batch.cross(top, panel, np.arange(len(states)))
        track = batch.track
        distance, wait = pericentre(track[kernels.SUNWARD :].T, self.response.gm[0])
        batch.residual *= GRAM * AU_M
        return Passage(
            batch.residual.T,
            distance,
            track[kernels.SUNWARD_TIME] + wait,
            np.sqrt(track[kernels.NEAREST]),
        )

    def signals(self, states: Floats) -> Floats:
        """δr for each gram, (flyby, observation), for any number of flybys."""
        signals = np.empty((len(states), len(self.schedule)))
        for rows in batches(states, len(self.schedule)):
            signals[rows] = self.fly(states[rows]).residual_m_g
        return signals


class _Batch:
    """Flybys on their way through the span. The flyby is the last axis."""

    def __init__(
        self, response: Response, sight: Floats, states: Floats, extra_sweeps: int
    ) -> None:
        self.response, self.sight, self.extra_sweeps = response, sight, extra_sweeps
        self.track = np.full((kernels.TRACK_ROWS, len(states)), np.inf)
        self.track[:6] = states.T
        self.change = np.zeros((sight.shape[1], len(states)))  # ∫ Φ⁻¹ B f ds so far
        self.residual = np.empty((len(sight), len(states)))

    def cross(self, depth: int, panel: int, flybys: Ints) -> None:
        """Take flybys through one panel, or through its parts if they come too near."""
        r, level, tableau = self.response, self.response.levels[depth], kernels.gauss_tableau()
        first, last = level.edges[panel : panel + 2].tolist()
        start, length = first * r.step_d, (last - first) * r.step_d
        rows = slice(r.first_row[first], r.first_row[last])
        bodies, matrix, sun = level.bodies[panel], level.matrix(panel), r.sun[first]
        states = len(self.change)
        clear = kernels.is_clear(self.track, flybys, level.middle[panel], level.berth, length)
        far, near = flybys[clear], flybys[~clear]
        if len(far):
            moments = kernels.cross_far(
                self.track, far, bodies, sun, r.gm, level.orders, tableau, start, length,
                self.extra_sweeps,
            )  # fmt: skip
            product = matrix @ moments
            self._record(far, rows, product[states:], product[:states])
        if len(near) and depth:
            for part in range(*r.levels[depth - 1].edges.searchsorted((first, last))):
                self.cross(depth - 1, part, near)
        elif len(near):
            moments, seen = kernels.cross_near(
                self.track, near, r.orbits[panel], sun, r.gm, level.orders, level.berth, tableau,
                start, length, r.schedule.time_d[rows] - start, r.exact[rows], self.extra_sweeps,
            )  # fmt: skip
            self._record(near, rows, seen, matrix[:states] @ moments)

    def _record(self, flybys: Ints, rows: slice, seen: Floats, gained: Floats) -> None:
        """δr is what earlier panels left, plus what this one has added by then."""
        earlier = kernels.gather(self.change, flybys)
        kernels.scatter_sum(self.sight[rows] @ earlier, seen, self.residual[rows], flybys)
        kernels.scatter_sum(earlier, gained, self.change, flybys)


def batches(states: Floats, observations: int) -> list[Ints]:
    """Groups of flybys to fly together. Those that arrive at about one time share panels."""
    size = int(np.clip(BLOCK_VALUES // observations, kernels.LANES, BATCH))
    order = np.argsort(-np.vecdot(states[:, :3], states[:, 3:]) / (states[:, 3:] ** 2).sum(1))
    return [order[first : first + size] for first in range(0, len(order), size)]
