"""Many shapes, of flybys or of outliers and jumps, matched against many data sets at once."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbh_flyby.arrays import BLOCK_VALUES, Flags, Floats, Ints
from pbh_flyby.progress import logged
from pbh_flyby.refit.projection import ABSORBED
from pbh_flyby.search.noise import WhiteNoise

KEPT_VALUES = 1.4e8  # more shapes are computed anew each time that they are used
Singles = NDArray[np.float32]  # ample for ranking, and twice as fast


class Block(NamedTuple):
    rows: Ints
    shapes: Singles  # (shape, coordinate)
    power: Singles  # their squares, pooled as the noise's variance is

    def part(self, chosen: Flags | slice) -> "Block":
        return Block._make(each[chosen].copy() for each in self)

    @classmethod
    def joined(cls, blocks: Iterable["Block"]) -> "Block":
        return cls(*map(np.concatenate, zip(*blocks, strict=True)))


@dataclass(frozen=True)
class ShapeFit:
    """The best shape for each data set. The arrays are (data set, coordinate)."""

    shape: Floats
    fitted: Floats  # the shape at its best size
    variance: Floats  # the noise, as it is estimated without that
    deviance: Floats  # (data set,)


class Shapes:
    """`ranges_m` gives the shapes of some indices. Those that follow in `order` come together.

    A shape may take either sign. The opposite of a flyby's kick is the kick of another flyby, on
    the other side of the planet or a quarter turn round the Sun, so each template stands for two.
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
        fits = self._count * len(self._noise.projection.sigma_m) < KEPT_VALUES
        return list(blocks) if fits else []

    def __len__(self) -> int:
        return self._count

    def fit(self, coordinates: Floats, variance: Floats) -> ShapeFit:
        """Find the best shape, estimate the noise without it, and look again.

        Estimating the noise with the shape in it would raise the spectrum until it hid the shape.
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
        """Signal-to-noise ratios, (data set, shape). A shape that the refit absorbs has 0."""
        scores = np.empty((len(coordinates), len(self)))
        for block, signed in self._scored(coordinates, variance):
            scores[:, block.rows] = signed
        return scores

    def best(self, coordinates: Floats, variance: Floats) -> Floats:
        record, shape = np.zeros(len(coordinates)), np.ones(coordinates.shape)
        for block, signed in self._scored(coordinates, variance):
            best, top = loudest(signed)
            better = top > record
            record[better], shape[better] = top[better], block.shapes[best[better]]
        return shape

    def _scored(self, coordinates: Floats, variance: Floats) -> Iterator[tuple[Block, Singles]]:
        scale, pooled = variance.min(1, keepdims=True), self._noise.pooled
        weight = (pooled(scale / variance) / pooled(np.ones(variance.shape[1])).clip(1)).astype("f")
        weighted = (coordinates * np.sqrt(scale) / variance).astype(np.float32)
        for block, scores in self._overlaps(weighted):
            scores /= np.sqrt(weight @ block.power.T + 1e-30)
            yield block, scores

    def _overlaps(self, weighted: Singles) -> Iterator[tuple[Block, Singles]]:
        for block in self._kept or self._blocks(self._groups):
            yield block, weighted @ block.shapes.T

    def _blocks(self, groups: Iterable[Ints]) -> Iterator[Block]:
        for rows in groups:
            shapes = unit_coordinates(self._noise, self._ranges_m(rows)).astype(np.float32)
            yield Block(rows, shapes, self._noise.pooled(shapes**2))


def loudest(signed: Singles) -> tuple[Ints, Singles]:
    """Each row's best column, and the size of its score. The signs are lost."""
    scores = np.abs(signed, out=signed)
    best = scores.argmax(1)
    return best, scores[np.arange(len(best)), best]


def unit_coordinates(noise: WhiteNoise, ranges_m: Floats) -> Floats:
    """Of length one, or zero if the refit absorbs the ranges whole."""
    shapes = noise.coordinates(ranges_m)
    length = np.linalg.norm(shapes, axis=1)
    whole = np.linalg.norm(ranges_m / noise.projection.sigma_m, axis=1)
    shapes /= np.where(length > ABSORBED * whole, length, np.inf)[:, None]
    return shapes
