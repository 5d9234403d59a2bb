"""The noise of the ranges together with the effect of the refit's unknown accelerations.

Fitting parameters under Gaussian priors is equivalent to adding their effect to the covariance of
the noise. That covariance is never formed. A square-root Kalman filter whitens the ranges in blocks
instead, so the cost grows only in proportion to the numbers of observations and of intervals.

The filter's state is what one block passes on to the next. It has three parts: the change of the
bodies' initial state that the earlier pushes are equivalent to, the push that each body is feeling,
and the red noise of each instrument.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.pushes import Pushes, interval_edges
from pbh_flyby.engine.response import Response, state_columns
from pbh_flyby.refit.settings import ErrorModel

BLOCK_ROWS = 64  # the number of observations that the filter takes at once


class _Block(NamedTuple):
    """The filter's matrices for one block of observations."""

    rows: slice
    predict: Floats  # (observation, state): the ranges that the state leads us to expect
    whiten: Floats  # (observation, observation): turns the misses of that prediction into N(0, 1)
    advance: Floats  # (state, state): carries the state to the end of the block
    gain: Floats  # (state, observation): corrects the state by the whitened misses


class PushedNoise:
    """The noise of a campaign plus its unknown accelerations, with the methods of `RangeNoise`.

    If `is_cut` is true, the accelerations' effects are truncated as compressed signals are.
    `push_factor` multiplies the width of each acceleration's prior.
    """

    is_white = False

    def __init__(
        self, response: Response, errors: ErrorModel, is_cut: bool, push_factor: float = 1.0
    ) -> None:
        self.sigma_m = response.schedule.spread(errors.sigma_m)
        process = _Process(response, errors, is_cut, push_factor)
        self._blocks = list(_filter(process, self.sigma_m))

    def whiten(self, ranges_m: Floats) -> Floats:
        """Return L⁻¹ times `ranges_m`, (observation, column), where LLᵀ is the covariance."""
        white = np.empty(ranges_m.shape)
        state = np.zeros((len(self._blocks[0].gain), ranges_m.shape[1]))
        for block in self._blocks:
            white[block.rows] = block.whiten @ (ranges_m[block.rows] - block.predict @ state)
            state = block.advance @ state + block.gain @ white[block.rows]
        return white

    def weigh(self, white: Floats) -> Floats:
        """Apply the transpose of `whiten`, which runs from the last block to the first."""
        weights = np.empty(white.shape)
        later = np.zeros((len(self._blocks[0].gain), white.shape[1]))
        for block in reversed(self._blocks):
            weights[block.rows] = block.whiten.T @ (white[block.rows] + block.gain.T @ later)
            later = block.advance.T @ later - block.predict.T @ weights[block.rows]
        return weights


class _Process:
    """The linear model of how the pushes and the red noise enter the ranges of each block."""

    def __init__(
        self, response: Response, errors: ErrorModel, is_cut: bool, push_factor: float
    ) -> None:
        self._schedule, self._red = response.schedule, errors.red or {}
        self._sight = response.cut_sight if is_cut else state_columns(response.partials)
        self._bodies = [
            (Pushes(response, body), push_factor * each.sigma_m_s2, each.interval_d)
            for body, each in errors.refit.accelerations.items()
        ]
        self._first_push = self._sight.shape[1]
        self._first_red = self._first_push + 3 * len(self._bodies)
        self.size = self._first_red + len(self._red)  # the length of the filter's state

    @property
    def initial_deviation(self) -> Floats:
        """The standard deviation of each part of the state at t = 0.

        The pushes and the red noise are held in units of their own standard deviations.
        """
        return np.where(np.arange(self.size) < self._first_push, 0.0, 1.0)

    def step(self, rows: slice) -> tuple[Floats, Floats]:
        """Return two matrices that give a block's ranges, and below them the state at its end.

        The first matrix multiplies the state at the start of the block. The second multiplies the
        block's new random numbers, which are independent and have unit variance.
        """
        count, bodies = rows.stop - rows.start, self._first_push
        by_state = np.zeros((count + self.size, self.size))
        by_state[: count + bodies, :bodies] = np.vstack([self._sight[rows], np.eye(bodies)])
        by_new = []
        for first, effect in [*self._pushes(rows), *self._red_noise(rows)]:
            width = 3 if first < self._first_red else 1
            by_state[:, first : first + width] = effect[:, :width]
            by_new.append(effect[:, width:])
        return by_state, np.hstack(by_new)

    def _pushes(self, rows: slice) -> Iterator[tuple[int, Floats]]:
        """Yield each body's place in the state, and the effects of its pushes during a block.

        The first three columns are for the push that continues from the previous block.
        """
        time_d, count = self._schedule.time_d, rows.stop - rows.start
        start_d = time_d[rows.start - 1] if rows.start else 0.0
        for index, (pushes, sigma, interval_d) in enumerate(self._bodies):
            edges = interval_edges(interval_d, start_d, time_d[rows.stop - 1])
            seen = sigma * np.vstack(pushes.effects(edges, time_d[rows], self._sight[rows]))
            effect = np.pad(seen, ((0, self.size - self._first_push), (0, 0)))
            first = self._first_push + 3 * index
            effect[count + first : count + first + 3, -3:] = np.eye(3)  # the last push continues
            yield first, effect

    def _red_noise(self, rows: slice) -> Iterator[tuple[int, Floats]]:
        """Yield each red noise's place in the state, and its effects during a block.

        The first column is for the noise at the instrument's last observation before the block.
        Each later column is for the new part that one observation adds.
        """
        time_d, count = self._schedule.time_d, rows.stop - rows.start
        for place, (name, red) in enumerate(self._red.items(), self._first_red):
            own = np.flatnonzero(self._schedule.instrument[: rows.stop] == name)
            gaps = np.diff(time_d[own], prepend=-np.inf)[own >= rows.start] / red.correlation_d
            effect = np.zeros((count + self.size, 1 + len(gaps)))
            noise = np.eye(1 + len(gaps))[0]
            for new, (row, gap) in enumerate(zip(own[own >= rows.start], gaps, strict=True), 1):
                noise *= np.exp(-gap)
                noise[new] = np.sqrt(-np.expm1(-2 * gap))
                effect[row - rows.start] = red.size_m * noise
            effect[count + place] = noise
            yield place, effect


def _filter(process: _Process, sigma_m: Floats) -> Iterator[_Block]:
    """Yield the filter's matrices for each block in turn.

    The rows of `factor` express a block's ranges and its final state in independent random numbers.
    A QR decomposition makes that factor lower triangular, which separates what the ranges reveal
    about the state from what remains unknown.
    """
    unknown = np.diag(process.initial_deviation)  # a square root of the state's covariance
    for first in range(0, len(sigma_m), BLOCK_ROWS):
        rows = slice(first, min(first + BLOCK_ROWS, len(sigma_m)))
        (by_state, by_new), count = process.step(rows), rows.stop - rows.start
        white = np.eye(len(by_state), count) * sigma_m[rows]
        factor = np.hstack([by_state @ unknown, by_new, white])
        lower = np.asarray(np.linalg.qr(factor.T, mode="r")).T
        whiten, unknown = np.linalg.inv(lower[:count, :count]), lower[count:, count:]
        yield _Block(rows, by_state[:count], whiten, by_state[count:], lower[count:, :count])
