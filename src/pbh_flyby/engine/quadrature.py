"""Gauss–Legendre quadrature on [0, 1], and polynomial interpolation through its nodes."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from pbh_flyby.arrays import Floats


@dataclass(frozen=True)
class Gauss:
    """A quadrature rule, and the Lagrange polynomials of its nodes.

    The Lagrange polynomial L_j is 1 at node j, and 0 at every other node.
    """

    nodes: Floats
    weights: Floats
    series: Floats  # column j holds the Legendre series of L_j

    def lagrange(self, at: Floats) -> Floats:
        """Return each L_j at the points `at`. The last axis of the result is j."""
        return np.asarray(legendre.legvander(2 * at - 1, len(self.nodes) - 1) @ self.series)

    def integral(self, to: Floats, times: int = 1) -> Floats:
        """Return each L_j integrated `times` times from 0 to `to`. The result's last axis is j."""
        series = legendre.legint(self.series, m=times, lbnd=-1, scl=0.5)
        return np.asarray(legendre.legvander(2 * to - 1, len(series) - 1) @ series)


@cache
def gauss(count: int) -> Gauss:
    """Return the Gauss–Legendre rule on [0, 1] that has `count` nodes."""
    nodes, weights = legendre.leggauss(count)
    series = np.linalg.inv(legendre.legvander(nodes, count - 1))
    return Gauss((nodes + 1) / 2, weights / 2, series.astype(float))
