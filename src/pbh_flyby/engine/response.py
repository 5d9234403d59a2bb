"""The linear response of the ranges, folded into matrices over nested panels of time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.constants import AU_M, KM3_S2
from pbh_flyby.engine.compiled import compiled
from pbh_flyby.engine.compression import Basis
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.vectors import NODES


@dataclass(frozen=True)
class Level:
    """Panels of one length that cover the span. The last may be shorter.

    A panel's inputs are Legendre moments of the PBH's pull during it. Its matrix has two parts:
    the gain turns them into a change of the initial state, and the rest into δr within the panel.
    They are stacked, so that one product gives both. The shortest panels give δr at each
    observation, and the others give its coefficients in the response's basis.
    """

    edges: Ints  # (panel + 1,): where panels start, counted in the shortest panels
    orders: Ints  # (feature,): how many moments each feature has
    zone: Floats  # (body, 5): each body's exclusion zone; see `kernels.clearance`
    bodies: Floats  # (panel, 3N, node): where the bodies are at the nodes
    middle: Floats  # (panel, body, 3): and half way through
    first: Ints  # (panel + 1,): where each panel's rows start in `matrices`
    matrices: Floats  # (row, input)

    @property
    def panels(self) -> int:
        return len(self.edges) - 1

    @property
    def is_tidal(self) -> bool:
        """Whether any body feels the expansion, whose terms are the last features."""
        return bool(self.orders[len(self.bodies[0]) - 3])

    def matrix(self, panel: int) -> Floats:
        """(state + observation or term, input)."""
        return self.matrices[self.first[panel] : self.first[panel + 1]]


@dataclass(frozen=True)
class Response:
    """All that the linear engine needs. It depends on neither the flyby nor σ."""

    schedule: Schedule
    gm: Floats  # (body,)
    step_d: float  # the length of the shortest panels
    first_row: Ints  # (step + 1,): the first observation of each shortest panel
    basis: Basis  # of δr. Its blocks are the second shortest panels.
    orbits: Floats  # (step, term, 3N): Legendre series of the bodies' positions
    sun: Floats  # (step, 6): the Sun's state at the start of each shortest panel
    partials: Floats  # (observation, 7N): RΦ, the ranges' derivatives in au and days
    sight: Floats  # (term, state): the coefficients of their `state_columns` in the basis
    levels: tuple[Level, ...]  # shortest first

    @cached_property
    def cut_sight(self) -> Floats:
        """Return what the basis holds of the partials' `state_columns`, (observation, state)."""
        return self.basis.expand(self.sight.T).T

    def uncompressed(self) -> "Response":
        """Return a response that gives δr in full at every observation.

        If this one is compressed, the other has only the shortest panels, and so is slower.
        """
        if self.basis.is_complete:
            return self
        basis = Basis(self.first_row, self.first_row, np.empty(0))
        sight = state_columns(self.partials)
        return replace(self, basis=basis, sight=sight, levels=self.levels[:1])

    def position(self, body: int, time_d: Floats) -> Floats:
        """(time, 3). Beyond the span, the body stays where the span leaves it."""
        steps = (time_d / self.step_d).clip(0, len(self.orbits) - 1e-9)
        return _on_orbit(self.orbits[:, :, 3 * body : 3 * body + 3].copy(), steps)

    def states(self, time_d: Floats) -> tuple[Floats, Floats]:
        """All positions and all velocities, each (time, body, 3), within the span."""
        panel = (time_d // self.step_d).clip(0, len(self.orbits) - 1).astype(int)
        terms = legendre.legvander(2 * (time_d / self.step_d - panel) - 1, NODES - 1)
        rates = terms[:, :-1] @ legendre.legder(np.eye(NODES), scl=2 / self.step_d)
        both = np.stack([terms, rates], 1) @ self.orbits[panel]
        position, velocity = both.reshape(len(time_d), 2, -1, 3).swapaxes(0, 1)
        return position, velocity

    def gain(self, step: int) -> Floats:
        """Of one of the shortest panels, (state, input). It holds for any part of the panel too."""
        return self.levels[0].matrix(step)[: self.sight.shape[1]]

    def mass_partial(self, body: str) -> Floats:
        """The ranges' derivative by a body's GM, in metres for each km³/s²."""
        names = self.schedule.names
        return self.partials[:, 6 * len(names) + names.index(body)] * KM3_S2 * AU_M


def inputs(orders: Ints) -> tuple[Ints, Ints]:
    """The feature of each of a panel's inputs, and the order of its moment."""
    feature = np.repeat(np.arange(len(orders)), orders)
    return feature, np.concatenate([np.arange(count) for count in orders])


def state_columns(partials: Floats) -> Floats:
    """The columns of RΦ for the positions and velocities of every body but the Sun."""
    half = 3 * partials.shape[1] // 7
    return np.hstack([partials[:, 3:half], partials[:, half + 3 : 2 * half]])


@compiled
def _on_orbit(series: Floats, steps: Floats) -> Floats:
    """The Legendre series of a body's position, at times that are counted in panels."""
    position = np.empty((len(steps), 3))
    for i in range(len(steps)):
        panel = int(steps[i])
        u, last, term = 2 * (steps[i] - panel) - 1, 0.0, 1.0
        x = y = z = 0.0
        for n in range(NODES):
            x += term * series[panel, n, 0]
            y += term * series[panel, n, 1]
            z += term * series[panel, n, 2]
            last, term = term, ((2 * n + 1) * u * term - n * last) * (1 / (n + 1))
        position[i, 0], position[i, 1], position[i, 2] = x, y, z
    return position
