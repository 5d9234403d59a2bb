"""Matched filtering of many shapes against many data sets at once.

A *shape* is a signal whose amplitude is free: a flyby's template, an outlier or a jump.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbh_flyby.arrays import BLOCK_VALUES, Flags, Floats, Ints
from pbh_flyby.progress import logged
from pbh_flyby.refit.projection import ABSORBED
from pbh_flyby.search.noise import WhiteNoise

# The most values that are kept in memory. A larger set of shapes is computed again each time that
# it is used.
KEPT_VALUES = 1.4e8
Singles = NDArray[np.float32]  # single precision is ample for ranking, and is twice as fast


class Block(NamedTuple):
    """A batch of shapes that are scored together."""

    rows: Ints  # (shape,): the index of each shape in the whole set
    shapes: Singles  # (shape, coordinate)
    power: Singles  # the squared coordinates, summed over each group that shares one variance

    def part(self, chosen: Flags | slice) -> "Block":
        return Block._make(each[chosen].copy() for each in self)

    @classmethod
    def joined(cls, blocks: Iterable["Block"]) -> "Block":
        return cls(*map(np.concatenate, zip(*blocks, strict=True)))


@dataclass(frozen=True)
class ShapeFit:
    """The best shape for each data set. The arrays are (data set, coordinate)."""

    shape: Floats
    fitted: Floats  # the shape at its best-fitting amplitude
    variance: Floats  # the noise variance, estimated after subtracting `fitted`
    deviance: Floats  # (data set,): −2 ln L of the fit, up to a constant


class Shapes:
    """A set of shapes, from which the one that best fits each data set can be found.

    `ranges_m` takes indices of shapes and returns their ranges in metres, (shape, observation).
    `order` lists all the indices, and neighbours in it are computed in the same batch. `what` names
    the shapes in the progress log.

    A shape may be fitted with either sign, so each template stands for two flybys. The opposite of
    a flyby's kick is the kick of another flyby, which passes on the other side of the planet or a
    quarter of a turn around the Sun.
    """

    def __init__(
        self, what: str, noise: WhiteNoise, ranges_m: Callable[[Ints], Floats], order: Ints
    ) -> None:
        self._noise, self._ranges_m = noise, ranges_m
        self._count, points = len(order), len(noise.projection.sigma_m)
        size = min(BLOCK_VALUES // points, 2048)
        self._groups = [order[first : first + size] for first in range(0, len(order), size)]
        self._kept = self._keep(self._blocks(logged(self._groups, what)))

    def _keep(self, blocks: Iterable[Block]) -> list[Block]:
        """Return the blocks to keep in memory: all of them, or none if they are too large."""
        fits = self._count * len(self._noise.projection.sigma_m) < KEPT_VALUES
        return list(blocks) if fits else []

    def __len__(self) -> int:
        return self._count

    def fit(self, coordinates: Floats, variance: Floats) -> ShapeFit:
        """Return the best shape for each data set, fitted together with the noise.

        `coordinates` has the shape (data set, coordinate), and `variance` is a first estimate of
        the noise. Each round finds the best shape, subtracts it, and estimates the noise again. If
        the shape were left in, it would raise the fitted spectrum until that hid it.
        """
        for _ in range(self._noise.rounds):
            shape = self.best(coordinates, variance)
            size = np.vecdot(shape / variance, coordinates) / np.vecdot(shape / variance, shape)
            fitted = size[:, None] * shape
            power = (coordinates - fitted) ** 2
            variance = self._noise.variance(self._noise.estimate(power))
        deviance = self._noise.deviance(power, variance)
        return ShapeFit(shape, fitted, np.broadcast_to(variance, shape.shape), deviance)

    def scores(self, coordinates: Floats, variance: Floats) -> Floats:
        """Return signed SNRs, (data set, shape). A shape that the refit absorbs scores 0."""
        scores = np.empty((len(coordinates), len(self)))
        for block, signed in self._scored(coordinates, variance):
            scores[:, block.rows] = signed
        return scores

    def best(self, coordinates: Floats, variance: Floats) -> Floats:
        """Return the shape with the largest |SNR| in each data set, (data set, coordinate)."""
        record, shape = np.zeros(len(coordinates)), np.ones(coordinates.shape)
        for block, signed in self._scored(coordinates, variance):
            best, top = largest_scores(signed)
            better = top > record
            record[better], shape[better] = top[better], block.shapes[best[better]]
        return shape

    def _scored(self, coordinates: Floats, variance: Floats) -> Iterator[tuple[Block, Singles]]:
        """Yield each block with its signed SNRs, (data set, shape)."""
        scale, pooled = variance.min(1, keepdims=True), self._noise.pooled
        weight = (pooled(scale / variance) / pooled(np.ones(variance.shape[1])).clip(1)).astype("f")
        weighted = (coordinates * np.sqrt(scale) / variance).astype(np.float32)
        for block, scores in self._overlaps(weighted):
            scores /= np.sqrt(weight @ block.power.T + 1e-30)
            yield block, scores

    def _overlaps(self, weighted: Singles) -> Iterator[tuple[Block, Singles]]:
        """Yield each block with the dot products of the weighted data sets and its shapes."""
        for block in self._kept or self._blocks(self._groups):
            yield block, weighted @ block.shapes.T

    def _blocks(self, groups: Iterable[Ints]) -> Iterator[Block]:
        for rows in groups:
            shapes = unit_coordinates(self._noise, self._ranges_m(rows)).astype(np.float32)
            yield Block(rows, shapes, self._noise.pooled(shapes**2))


def largest_scores(signed: Singles) -> tuple[Ints, Singles]:
    """Return the column of the largest absolute score in each row, and that absolute score.

    `signed` is overwritten with its absolute values.
    """
    scores = np.abs(signed, out=signed)
    best = scores.argmax(1)
    return best, scores[np.arange(len(best)), best]


def unit_coordinates(noise: WhiteNoise, ranges_m: Floats) -> Floats:
    """Return the coordinates of each row of `ranges_m`, scaled to length one.

    A row that the refit absorbs entirely gives zeros.
    """
    shapes = noise.coordinates(ranges_m)
    length = np.linalg.norm(shapes, axis=1)
    whole = np.linalg.norm(ranges_m / noise.projection.sigma_m, axis=1)
    shapes /= np.where(length > ABSORBED * whole, length, np.inf)[:, None]
    return shapes
