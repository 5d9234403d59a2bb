"""Builds the linear response, by integrating Φ⁻¹B against each panel's Legendre polynomials.

Φ⁻¹B converts a kick to a body into the equivalent change of the initial state. It is the same for
every flyby, so these integrals are computed only once. docs/method/engine.md defines the symbols.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from pbh_flyby.arrays import Floats
from pbh_flyby.engine import kernels, layout, transition
from pbh_flyby.engine.compression import Basis, block_basis
from pbh_flyby.engine.followable import resolving_step_d
from pbh_flyby.engine.quadrature import gauss
from pbh_flyby.engine.response import Level, Response, inputs, state_columns
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.vectors import NODES
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.progress import logged


def build_response(snapshot: Snapshot, schedule: Schedule, compress: bool = True) -> Response:
    """Return the linear response of the scheduled ranges to a pull on the bodies.

    The unperturbed system and its state-transition matrix Φ are integrated up to the last
    observation, and the matrices of every panel are accumulated on the way.

    If `compress` is false, the response gives δr at every observation rather than as polynomial
    coefficients. `Response.partials` is never compressed.
    """
    gm, rule = snapshot.gm, gauss(NODES)
    step_d = resolving_step_d(snapshot, schedule)
    count, plans = layout.plan_levels(snapshot, schedule, step_d)
    first_row = np.searchsorted(schedule.time_d, np.append(step_d * np.arange(count), np.inf))
    _, *longer = levels = [_LevelBuilder(plan, count) for plan in plans]
    orbits = np.empty((count, NODES, 3 * len(gm)))
    partials = np.empty((len(schedule), 7 * len(gm)))
    edges = longer[0].edges
    blocks: list[Floats] = []
    steps = transition.steps(snapshot, step_d, count)
    for index, step in zip(logged(range(count), "response"), steps, strict=True):
        rows = slice(first_row[index], first_row[index + 1])
        fraction = schedule.time_d[rows] / step_d - index
        orbits[index] = rule.series @ step.position.reshape(NODES, -1)
        partials[rows] = _range_partials(step, schedule, rows, fraction)
        kicks, sight = step.kicks(gm), state_columns(partials[rows])
        tides = _harmonic_pulls(step.position[:, 1:] - step.position[:, :1])
        piece = _Piece(index, kicks, tides, sight, rule.integral(fraction))
        for level in levels:
            level.add(piece)
        if compress and index + 1 in edges:
            first = edges[len(blocks)]
            rows = slice(first_row[first], rows.stop)
            sight = state_columns(partials[rows])
            blocks.append(block_basis(schedule.time_d[rows], schedule.link_index[rows], sight))
            for level in longer:
                level.compress(index + 1 - first, blocks[-1])
    basis = Basis.of(blocks) if compress else Basis(first_row[edges], first_row[edges], np.empty(0))
    sun = orbits[:, :, :3].swapaxes(0, 1)
    sun_rate = legendre.legder(sun, scl=2 / step_d)
    return Response(
        schedule=schedule,
        gm=gm,
        step_d=step_d,
        first_row=first_row,
        basis=basis,
        orbits=orbits,
        sun=np.hstack([legendre.legval(-1.0, sun), legendre.legval(-1.0, sun_rate)]),
        partials=partials,
        sight=np.ascontiguousarray(basis.compress(state_columns(partials).T).T),
        levels=tuple(level.finish(orbits) for level in levels),
    )


@dataclass(frozen=True)
class _Piece:
    """The quantities of one of the shortest panels that every level needs, at its Gauss nodes."""

    index: int
    kicks: Floats  # (node, state, body, 3): Φ⁻¹B
    tides: Floats  # (node, body, 3, harmonic): the pull of each term of the expansion
    sight: Floats  # (observation, state): RΦ
    # (observation, node): quadrature weights from the start of the panel to each observation
    weights: Floats


class _LevelBuilder:
    """Accumulates the matrices of one level, from one of the shortest panels after another."""

    def __init__(self, plan: layout.Plan, count: int) -> None:
        self.plan, self.edges = plan, np.append(np.arange(0, count, plan.size), count)
        self.feature, self.order = inputs(plan.orders)
        # For each panel, its gain matrix and then the rows that give δr in each of its pieces
        self.panels: list[list[Floats]] = []

    def add(self, piece: _Piece) -> None:
        """Add the contribution of the next piece to the panel that contains it."""
        rule, panel = gauss(NODES), piece.index // self.plan.size
        start, end = self.edges[panel : panel + 2]
        if piece.index == start:
            self.panels.append([np.zeros((piece.sight.shape[1], len(self.order)))])
        u = 2 * (piece.index - start + rule.nodes) / (end - start) - 1
        # A feature with moments m_k is Σ m_k (2k + 1) P_k(u) / length.
        shape = legendre.legvander(u, NODES - 1) * (2 * np.arange(NODES) + 1)
        shape = shape / (end - start)
        flat, tidal = (*piece.kicks.shape[:2], -1), self.plan.tidal
        tides = piece.tides[:, tidal].reshape(NODES, -1, kernels.HARMONICS)
        effect = np.dstack(
            [piece.kicks.reshape(flat), piece.kicks[:, :, tidal].reshape(flat) @ tides]
        )
        seen = shape.T @ ((piece.sight @ effect).swapaxes(0, 1) * piece.weights[:, :, None])
        gain = self.panels[-1][0]
        self.panels[-1].append(piece.sight @ gain + seen[:, self.order, self.feature])
        whole = np.tensordot(shape.T * rule.weights, effect, 1)
        gain += whole[self.order, :, self.feature].T

    def compress(self, pieces: int, block: Floats) -> None:
        """Replace the rows of the last few pieces by their coefficients in the basis `block`."""
        self.panels[-1][-pieces:] = [block.T @ np.vstack(self.panels[-1][-pieces:])]

    def finish(self, orbits: Floats) -> Level:
        """Return the finished level, given the Legendre series of the bodies' positions."""
        fraction = np.append(gauss(NODES).nodes, 0.5)
        at = self.edges[:-1, None] + np.diff(self.edges)[:, None] * fraction
        series = legendre.legvander(2 * (at % 1) - 1, NODES - 1)
        bodies = np.einsum("pjn,pjnk->pjk", series, orbits[at.astype(int)])
        heights = [sum(map(len, panel)) for panel in self.panels]
        matrices = np.vstack([part for panel in self.panels for part in panel])
        # Free this memory before the next level's matrices are copied.
        self.panels.clear()
        return Level(
            edges=self.edges,
            orders=self.plan.orders,
            zone=self.plan.zone,
            bodies=bodies[:, :-1].swapaxes(1, 2).copy(),
            middle=bodies[:, -1].reshape(len(at), -1, 3).copy(),
            first=np.cumsum([0, *heights]),
            matrices=matrices,
        )


def _range_partials(
    step: transition.Step, schedule: Schedule, rows: slice, fraction: Floats
) -> Floats:
    """Return RΦ, the derivatives of the ranges in one step, with shape (observation, 7N).

    `rows` selects the step's observations, and `fraction` gives their times as fractions of the
    step.
    """
    interpolation, (target, observer) = gauss(NODES).lagrange(fraction), schedule.ends[rows].T
    apart = step.position[:, target] - step.position[:, observer]
    line = np.einsum("on,noc->oc", interpolation, apart)
    line /= np.linalg.norm(line, axis=1, keepdims=True)
    change = step.transition[:, target] - step.transition[:, observer]
    return np.asarray(
        np.einsum("oc,ock->ok", line, np.einsum("on,nock->ock", interpolation, change))
    )


def _harmonic_pulls(heliocentric: Floats) -> Floats:
    """Return the gradient of each term of the expansion of 1/|X − x| at the bodies' positions x.

    X is the PBH's position. The factor of each term that depends on X is left out, because that
    factor is the feature. `heliocentric` holds x, with shape (node, body, 3), and the result has
    shape (node, body, 3, harmonic).
    """
    # The step of a centred difference, in au. The terms are polynomials of low degree, so the
    # difference is accurate to 1e-10.
    nudge = 1e-5
    points = heliocentric[..., None, None, :] + nudge * np.stack([np.eye(3), -np.eye(3)], 1)
    by_node = np.ascontiguousarray(points.reshape(NODES, -1, 3).transpose(1, 2, 0))
    values = kernels.solid_harmonics(by_node).transpose(2, 0, 1)
    ahead, behind = values.reshape(-1, 2, kernels.HARMONICS).swapaxes(0, 1)
    norm = [
        (2 if m else 1) * math.factorial(degree - m) * math.factorial(degree + m)
        for degree, m in layout.HARMONIC_INDICES
    ]
    return np.asarray((ahead - behind) * norm / (2 * nudge)).reshape(*heliocentric.shape, -1)
