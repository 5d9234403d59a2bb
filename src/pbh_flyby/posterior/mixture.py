"""A mixture of multivariate Student's t distributions, which are called its kernels.

Each kernel has its own shape, so a row of them can follow a curved ridge.
"""

from dataclasses import dataclass
from functools import cached_property
from math import gamma, pi

import numpy as np

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.engine.compiled import compiled

SIZE = 6  # the number of coordinates of a point
FREEDOM = 10  # the degrees of freedom of each kernel
_POWER = (FREEDOM + SIZE) // 2
_NORM = gamma(_POWER) / gamma(FREEDOM / 2) / (FREEDOM * pi) ** (SIZE / 2)


@dataclass(frozen=True)
class Mixture:
    """A weighted sum of kernels."""

    centres: Floats  # (kernel, coordinate)
    axes: Floats  # (kernel, coordinate, axis): each column is a step of one scale length
    weights: Floats  # (kernel,): the weights add up to one

    def blended(self, other: "Mixture") -> "Mixture":
        """Return a mixture of the kernels of both, in which each mixture has half of the weight."""
        return Mixture(
            np.vstack([self.centres, other.centres]),
            np.vstack([self.axes, other.axes]),
            np.append(self.weights, other.weights) / 2,
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        kernel = rng.choice(len(self.weights), count, p=self.weights)
        tail = np.sqrt(FREEDOM / rng.chisquare(FREEDOM, (count, 1)))
        return self.centres[kernel] + tail * self.steps(kernel, rng)

    def steps(self, kernel: Ints, rng: np.random.Generator) -> Floats:
        """Draw one Gaussian step along the axes of each kernel whose index is in `kernel`."""
        return np.asarray(np.vecdot(self.axes[kernel], rng.normal(size=(len(kernel), 1, SIZE))))

    def parts(self, points: Floats) -> Floats:
        """Return each kernel's contribution to the density at each point, (point, kernel)."""
        return _heights(np.ascontiguousarray(points), *self._by_kernel)

    @cached_property
    def _by_kernel(self) -> tuple[Floats, Floats, Floats]:
        """The kernels' centres, inverse axes and peak heights, as `_heights` takes them.

        The kernel is the last axis of each array, so that the compiled loop over kernels is
        vectorised.
        """
        peaks = _NORM * self.weights / np.abs(np.linalg.det(self.axes))
        inverses = np.moveaxis(np.linalg.inv(self.axes), 0, -1).astype(float, order="C")
        return self.centres.T.copy(), inverses, peaks


@compiled
def _heights(points: Floats, centres: Floats, inverses: Floats, peaks: Floats) -> Floats:
    """Return the weighted density of each kernel at each point, (point, kernel)."""
    heights = np.zeros((len(points), len(peaks)))
    for p in range(len(points)):
        square = heights[p]
        for axis in range(SIZE):
            for k in range(len(peaks)):
                deviate = 0.0
                for c in range(SIZE):
                    deviate += inverses[axis, c, k] * (points[p, c] - centres[c, k])
                square[k] += deviate**2
        for k in range(len(peaks)):
            heights[p, k] = peaks[k] / (1 + square[k] / FREEDOM) ** _POWER
    return heights
