"""A mixture of Student's t distributions, each of its own shape, that can line a curved ridge."""

from dataclasses import dataclass
from functools import cached_property
from math import gamma, pi

import numpy as np

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.engine.compiled import compiled

SIZE = 6  # of a point
FREEDOM = 10
_POWER = (FREEDOM + SIZE) // 2
_NORM = gamma(_POWER) / gamma(FREEDOM / 2) / (FREEDOM * pi) ** (SIZE / 2)


@dataclass(frozen=True)
class Mixture:
    centres: Floats  # (kernel, coordinate)
    axes: Floats  # (kernel, coordinate, axis): the columns are steps of one deviation
    weights: Floats  # (kernel,): they add up to one

    def blended(self, other: "Mixture") -> "Mixture":
        """Half of each."""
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
        """A Gaussian step in the shape of each of these kernels."""
        return np.asarray(np.vecdot(self.axes[kernel], rng.normal(size=(len(kernel), 1, SIZE))))

    def parts(self, points: Floats) -> Floats:
        """What each kernel adds to the density, (point, kernel)."""
        return _heights(np.ascontiguousarray(points), *self._by_kernel)

    @cached_property
    def _by_kernel(self) -> tuple[Floats, Floats, Floats]:
        """With the kernel as the last axis, so that the loop over it runs on vectors."""
        peaks = _NORM * self.weights / np.abs(np.linalg.det(self.axes))
        inverses = np.moveaxis(np.linalg.inv(self.axes), 0, -1).astype(float, order="C")
        return self.centres.T.copy(), inverses, peaks


@compiled
def _heights(points: Floats, centres: Floats, inverses: Floats, peaks: Floats) -> Floats:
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
