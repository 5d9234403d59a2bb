"""Computes the state-transition matrix Φ along the unperturbed REBOUND run.

A column of Φ is the change of all positions that a unit change of one parameter at t = 0 causes.
For N bodies there are 7N columns: the 3N positions, the 3N velocities and the N values of GM. Each
column obeys the variational equation δẍ = A(t) δx + source, where A is the gradient of the
accelerations. The source is nonzero only in the columns for GM.

Gauss collocation solves these equations to round-off. That method is symplectic, so Φ⁻¹ follows
from the transpose of Φ, and no matrix has to be inverted.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.quadrature import gauss
from pbh_flyby.engine.vectors import NODES
from pbh_flyby.ephemeris.nbody import simulation, states_at
from pbh_flyby.ephemeris.snapshot import Snapshot

# The number of iterations that solve the collocation equations. The error after k iterations is
# (2ω²h²)^k / (2k)!, where ω is the fastest angular speed and h is the step. A step has ωh ≈ 2.
_ITERATIONS = 13


@dataclass(frozen=True)
class Step:
    """The unperturbed positions and the matrix Φ, at the Gauss nodes of one time step."""

    position: Floats  # (node, body, 3)
    transition: Floats  # (node, body, 3, 7N): the position rows of Φ

    def kicks(self, gm: Floats) -> Floats:
        """Return Φ⁻¹B: the change of initial state that is equivalent to a unit kick at each node.

        The result has shape (node, state, body, 3), and its last two axes give the body and the
        direction of the kick. States are taken relative to the Sun's state, which changes no range.
        The Sun is therefore left out of both the `state` axis and the `body` axis.
        """
        nodes, bodies = self.position.shape[:2]
        by_position, by_velocity = np.split(self.transition[:, 1:, :, : 6 * bodies], 2, axis=-1)
        adjoint = np.stack([-by_velocity, by_position], -2) * gm[1:, None, None, None]
        adjoint = adjoint.reshape(nodes, bodies - 1, 3, 2, bodies, 3) / gm[:, None]
        relative = adjoint[..., 1:, :] - adjoint[..., :1, :]
        return np.asarray(relative.reshape(nodes, bodies - 1, 3, -1).transpose(0, 3, 1, 2))


def steps(snapshot: Snapshot, step_d: float, count: int) -> Iterator[Step]:
    """Yield the unperturbed positions and Φ for `count` steps of `step_d` days, from t = 0."""
    rule, gm = gauss(NODES), snapshot.gm
    once = step_d * rule.integral(rule.nodes)
    twice = once @ once
    sim = simulation(gm, snapshot.state, snapshot.names)
    x, v = np.split(np.eye(6 * len(gm), 7 * len(gm)), 2)
    for index in range(count):
        position = states_at(sim, (index + rule.nodes) * step_d, names=snapshot.names)[..., :3]
        gradient, source = _linearised_gravity(position, gm)
        at_nodes = coasting = x + step_d * rule.nodes[:, None, None] * v
        for _ in range(_ITERATIONS):
            acceleration = gradient @ at_nodes
            acceleration[..., 6 * len(gm) :] += source
            at_nodes = coasting + np.tensordot(twice, acceleration, 1)
        x = x + step_d * (v + np.tensordot(rule.weights @ once, acceleration, 1))
        v = v + step_d * np.tensordot(rule.weights, acceleration, 1)
        yield Step(position, at_nodes.reshape(NODES, len(gm), 3, -1))


def _linearised_gravity(position: Floats, gm: Floats) -> tuple[Floats, Floats]:
    """Return the derivatives of the bodies' accelerations a by their positions x and by their GM.

    `position` has shape (node, body, 3). ∂a/∂x has shape (node, 3N, 3N), and ∂a/∂GM has shape
    (node, 3N, N).
    """
    nodes, bodies = position.shape[:2]
    own = np.arange(bodies)
    apart = position[:, None] - position[:, :, None]  # from body i to body j
    square = np.vecdot(apart, apart)
    square[:, own, own] = np.inf
    cube = square[..., None] ** -1.5
    outer = apart[..., :, None] * apart[..., None, :] / square[..., None, None]
    gradient = (gm[:, None] * cube)[..., None] * (np.eye(3) - 3 * outer)
    gradient[:, own, own] = -gradient.sum(2)
    return (
        gradient.transpose(0, 1, 3, 2, 4).reshape(nodes, 3 * bodies, 3 * bodies),
        (apart * cube).transpose(0, 1, 3, 2).reshape(nodes, 3 * bodies, bodies),
    )
