"""Computes the δr of a push: an acceleration of one body that is constant for an interval of time.

A push is the linear engine's integral with a constant in place of the PBH's pull. The running
integral of that constant is computed once, and each push is its difference between two times.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import DAY_S
from pbh_flyby.engine.response import Response, inputs
from pbh_flyby.engine.vectors import NODES


class PushEffects(NamedTuple):
    """The effects of pushes of 1 m/s² in consecutive intervals.

    There is one push for each interval and axis, in the order x, y, z of the first interval, and
    so on.
    """

    residual_m: Floats  # (observation, push): δr
    # (state, push): the equivalent change of the initial state once the push is over. RΦ turns it
    # into δr in metres.
    change: Floats


class Pushes:
    """The pushes on one body, within the span of a response."""

    def __init__(self, response: Response, body: str) -> None:
        names, level = response.schedule.names, response.levels[0]
        feature, order = inputs(level.orders)
        # The features are the accelerations of the bodies minus the acceleration of the Sun.
        pull = np.kron(np.eye(len(names))[:, [names.index(body)]], np.eye(3))
        features = pull[3:] - np.tile(pull[:3], (len(names) - 1, 1))
        to_inputs = features[feature, :, None] * np.eye(NODES)[order, None]
        gains = [np.tensordot(response.gain(k), to_inputs, 1) for k in range(level.panels)]
        self._step_d = response.step_d
        self._gains = np.array(gains) * self._step_d * DAY_S**2  # (panel, state, axis, moment)
        # Over a whole panel, a constant has only the moment of order 0.
        whole = self._gains[..., 0]
        self._before_panel = whole.cumsum(0) - whole

    def effects(self, edges_d: Floats, time_d: Floats, sight: Floats) -> PushEffects:
        """Return the effects of the pushes between consecutive times of `edges_d`.

        `time_d` holds the times of some observations, and `sight` holds their rows of RΦ, with the
        shape (observation, state).
        """
        at_edges = self._running_integral(edges_d)
        so_far = np.tensordot(sight, at_edges, (1, 1))  # (observation, edge, axis)
        # An observation feels only the part of a push that precedes it.
        within = time_d < edges_d[-1]
        now = self._running_integral(time_d[within].clip(edges_d[0]))
        until_now = np.einsum("os,osa->oa", sight[within], now)[:, None]
        is_past = (edges_d < time_d[within, None])[..., None]
        so_far[within] = np.where(is_past, so_far[within], until_now)
        change = np.diff(at_edges, axis=0).swapaxes(0, 1)
        return PushEffects(
            np.diff(so_far, axis=1).reshape(len(time_d), -1), change.reshape(len(change), -1)
        )

    def _running_integral(self, time_d: Floats) -> Floats:
        """Return ∫ Φ⁻¹B ds from 0 to each time, for a push of 1 m/s², as (time, state, axis)."""
        panel = (time_d // self._step_d).clip(0, len(self._gains) - 1).astype(int)
        integrals = legendre.legint(np.eye(NODES), lbnd=-1, scl=0.5)
        moments = legendre.legvander(2 * (time_d / self._step_d - panel) - 1, NODES) @ integrals
        running = self._before_panel[panel]
        for index in np.unique(panel):
            own = panel == index
            running[own] += np.tensordot(moments[own], self._gains[index], (1, 2))
        return np.asarray(running)


def interval_edges(interval_d: float, first_d: float, last_d: float) -> Floats:
    """Return `first_d`, the multiples of `interval_d` after it up to `last_d`, and `last_d`.

    These are the edges of the intervals between the two times. If `last_d` is a multiple, the last
    interval is the one that starts there, and so has the length zero.
    """
    inside = np.arange(first_d // interval_d + 1, last_d // interval_d + 1) * interval_d
    return np.concatenate([[first_d], inside.clip(first_d, last_d), [last_d]])
