"""The linear response of the ranges to a pull on the bodies, stored as matrices for panels of time.

`panels.py` builds the response, and `linear.py` applies it to flybys. docs/method/engine.md defines
panels, features, moments and the matrices R and Φ. In the shapes below, `state` is an axis of
length 6(N − 1), for the positions and velocities of all bodies except the Sun.
"""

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
    """A sequence of panels of one length that covers the span. The last panel may be shorter.

    A panel's inputs are the Legendre moments of the PBH's pull during that panel. Each panel has a
    matrix with two groups of rows, so that one product gives two results. The first group, the
    gain, converts the inputs into a change of the initial state. The second group converts them
    into δr within the panel. The shortest panels give δr at each observation, and longer panels
    give its coefficients in the response's basis.
    """

    # (panel + 1,): the panels' boundaries, in units of the shortest panel's length
    edges: Ints
    # (feature,): the number of moments of each feature
    orders: Ints
    # (body, 6): each body's exclusion zone; see `kernels.clearance`
    zone: Floats
    # (panel, 3N, node): the bodies' positions at the Gauss nodes of each panel
    bodies: Floats
    # (panel, body, 3): the bodies' positions half way through each panel
    middle: Floats
    # (panel + 1,): the row of `matrices` at which each panel's matrix starts
    first: Ints
    # (row, input): the matrices of all the panels, stacked
    matrices: Floats

    @property
    def panels(self) -> int:
        return len(self.edges) - 1

    @property
    def is_tidal(self) -> bool:
        """Whether this level uses the tidal expansion, whose harmonics are the last features."""
        return bool(self.orders[len(self.bodies[0]) - 3])

    def matrix(self, panel: int) -> Floats:
        """Return one panel's matrix: the rows of the gain and then those of δr, by the inputs."""
        return self.matrices[self.first[panel] : self.first[panel + 1]]


@dataclass(frozen=True)
class Response:
    """Everything that the linear engine needs in order to turn a PBH's path into δr.

    It depends on the bodies and the schedule, but not on the flyby or on the ranging errors σ. A
    step is one of the shortest panels.
    """

    schedule: Schedule
    gm: Floats  # (body,)
    step_d: float  # the length of the shortest panels
    first_row: Ints  # (step + 1,): the first observation of each shortest panel
    # The basis in which δr is stored. Each of its blocks is one panel of the second shortest level.
    basis: Basis
    orbits: Floats  # (step, term, 3N): Legendre series of the bodies' positions
    sun: Floats  # (step, 6): the Sun's state at the start of each shortest panel
    # (observation, 7N): RΦ, the derivatives of each range by the 3N initial positions, the 3N
    # initial velocities and the N values of GM, in units of au and days
    partials: Floats
    # (term, state): the `state_columns` of the partials, as coefficients in the basis
    sight: Floats
    levels: tuple[Level, ...]  # shortest first

    @cached_property
    def cut_sight(self) -> Floats:
        """Each range's derivative by the initial state, rebuilt from its compressed form.

        The shape is (observation, state).
        """
        return self.basis.expand(self.sight.T).T

    def uncompressed(self) -> "Response":
        """Return a response that gives δr in full at every observation.

        If this response is compressed, the result has only the shortest panels, and so is slower.
        """
        return self if self.basis.is_complete else self.finest()

    def finest(self) -> "Response":
        """Return the most accurate response, uncompressed and with only the shortest panels."""
        basis = Basis(self.first_row, self.first_row, np.empty(0))
        sight = state_columns(self.partials)
        return replace(self, basis=basis, sight=sight, levels=self.levels[:1])

    def position(self, body: int, time_d: Floats) -> Floats:
        """Return one body's positions in au at the given times, with shape (time, 3).

        For a time outside the span, the result is the position at the nearer end of the span.
        """
        steps = (time_d / self.step_d).clip(0, len(self.orbits) - 1e-9)
        return _on_orbit(self.orbits[:, :, 3 * body : 3 * body + 3].copy(), steps)

    def states(self, time_d: Floats) -> tuple[Floats, Floats]:
        """Return the positions and the velocities of all bodies at times within the span.

        They are in au and au/d, and each array has shape (time, body, 3).
        """
        panel = (time_d // self.step_d).clip(0, len(self.orbits) - 1).astype(int)
        terms = legendre.legvander(2 * (time_d / self.step_d - panel) - 1, NODES - 1)
        rates = terms[:, :-1] @ legendre.legder(np.eye(NODES), scl=2 / self.step_d)
        both = np.stack([terms, rates], 1) @ self.orbits[panel]
        position, velocity = both.reshape(len(time_d), 2, -1, 3).swapaxes(0, 1)
        return position, velocity

    def gain(self, step: int) -> Floats:
        """Return the gain matrix of one of the shortest panels, with shape (state, input).

        The gain converts moments into a change of the initial state. It is also valid for moments
        that are integrated over only a part of the panel.
        """
        return self.levels[0].matrix(step)[: self.sight.shape[1]]

    def mass_partial(self, body: str) -> Floats:
        """Return the derivative of each range by a body's GM, in metres per km³/s²."""
        names = self.schedule.names
        return self.partials[:, 6 * len(names) + names.index(body)] * KM3_S2 * AU_M


def inputs(orders: Ints) -> tuple[Ints, Ints]:
    """Return the index of the feature and the order of the moment, for each input of a panel.

    `orders` holds the number of moments of each feature.
    """
    feature = np.repeat(np.arange(len(orders)), orders)
    return feature, np.concatenate([np.arange(count) for count in orders])


def state_columns(partials: Floats) -> Floats:
    """Return the columns of RΦ for the initial positions and velocities of all but the Sun."""
    half = 3 * partials.shape[1] // 7
    return np.hstack([partials[:, 3:half], partials[:, half + 3 : 2 * half]])


@compiled
def _on_orbit(series: Floats, steps: Floats) -> Floats:
    """Return a body's positions, with shape (time, 3), by evaluating their Legendre series.

    `series` has shape (panel, term, 3). `steps` holds the times in units of the panels' length.
    """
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
