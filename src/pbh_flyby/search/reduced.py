"""A reduced basis that speeds up the scoring of a large bank.

The templates are so alike that a number of principal components far below the number of coordinates
describes most of them. They are ranked in that basis, and only the best few are scored exactly.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES, Floats, Ints
from pbh_flyby.search.noise import WhiteNoise
from pbh_flyby.search.shapes import (
    KEPT_VALUES,
    Block,
    Shapes,
    Singles,
    largest_scores,
    unit_coordinates,
)

# The numbers of templates that are used to build the basis, and to choose its size.
TRAINING, TESTING = 1024, 256
LOST = 0.003  # a template is kept in full if the basis would lose more than this fraction of its χ²
# The basis is made large enough that at most this fraction of the test templates would be kept in
# full.
IN_FULL = 0.1
FEWEST_TEMPLATES = 8192  # for a smaller bank, finding the basis takes longer than it saves
PARTITIONS = 32  # the bank is split into this many partitions, and each gives its best template
RESCORED = 8  # the number of those best templates that are then scored exactly


@dataclass(frozen=True)
class ReducedBasis:
    """The leading principal components of the whitened templates."""

    axes: Floats  # (term, coordinate): an orthonormal basis for coordinates divided by `deviation`
    deviation: Floats  # (coordinate,): the noise's standard deviation, up to a constant factor


def reduced_basis(noise: WhiteNoise, variance: Floats, sample_m: Floats) -> ReducedBasis | None:
    """Return the principal components of a sample of templates, or None if they are inadequate.

    `variance` is the noise variance, (coordinate,), and `sample_m` holds the signals, (template,
    observation). The first TRAINING signals give the basis, and the others test it. The result is
    None if even the whole basis loses too much of the test signals.
    """
    deviation = np.sqrt(variance / variance.max())
    white = unit_coordinates(noise, sample_m) / deviation
    white /= np.linalg.norm(white, axis=1, keepdims=True).clip(1e-300)
    training, testing = np.split(white, [TRAINING])
    power, mixtures = np.linalg.eigh(training @ training.T)
    strongest = np.flatnonzero(power > 1e-9)[::-1]
    axes = (mixtures[:, strongest] / np.sqrt(power[strongest])).T @ training
    lost = np.vecdot(testing, testing) - ((axes @ testing.T) ** 2).cumsum(0)
    enough = (lost > LOST).mean(1) <= IN_FULL
    if not enough.any():
        return None
    return ReducedBasis(axes[: enough.argmax() + 1], deviation)


class ReducedShapes(Shapes):
    """Shapes that are ranked in a reduced basis, after which the best few are scored exactly."""

    def __init__(
        self,
        what: str,
        noise: WhiteNoise,
        basis: ReducedBasis,
        ranges_m: Callable[[Ints], Floats],
        order: Ints,
    ) -> None:
        self._axes, self._deviation = basis.axes.astype("f"), basis.deviation.astype("f")
        self._cache: dict[int, Singles] = {}
        super().__init__(what, noise, ranges_m, order)

    def _keep(self, blocks: Iterable[Block]) -> list[Block]:
        """Return a block for each partition, in the reduced basis, and one last block in full.

        The last block holds the templates that the basis does not describe well enough.
        """
        held, rest = [], []
        for block in blocks:
            white = block.shapes / self._deviation
            terms = white @ self._axes.T
            fits = np.vecdot(terms, terms) >= (1 - LOST) * np.vecdot(white, white)
            held.append(block._replace(shapes=terms).part(fits))
            rest.append(block.part(~fits))
        # The templates that fit one data set well have similar dates. They are in order of date
        # here, so taking them in strides puts neighbours into different partitions.
        every = Block.joined(held)
        return [
            *(every.part(slice(k, None, PARTITIONS)) for k in range(PARTITIONS)),
            Block.joined(rest),
        ]

    def _overlaps(self, weighted: Singles) -> Iterator[tuple[Block, Singles]]:
        *partitions, rest = self._kept
        terms = (weighted * self._deviation) @ self._axes.T
        yield from ((partition, terms @ partition.shapes.T) for partition in partitions)
        if len(rest.rows):
            yield rest, weighted @ rest.shapes.T

    def best(self, coordinates: Floats, variance: Floats) -> Floats:
        best_rows, scores = [], []
        for block, signed in self._scored(coordinates, variance):
            best, top = largest_scores(signed)
            best_rows.append(block.rows[best])
            scores.append(top)
        rescored = np.take_along_axis(np.array(best_rows), np.argsort(scores, 0)[-RESCORED:], 0)
        shapes = self._in_full(rescored)
        power = np.vecdot(shapes**2, 1 / variance) + 1e-300
        merit = np.vecdot(shapes, coordinates / variance) ** 2 / power
        best = shapes[merit.argmax(0), np.arange(len(coordinates))].astype(float)
        return np.where(best.any(1, keepdims=True), best, 1.0)

    def _in_full(self, rows: Ints) -> Singles:
        """Return the exact unit coordinates of the templates in `rows`, along a new last axis.

        The same templates are among the best for many data sets, so they are cached. The cache is
        emptied when it grows too large.
        """
        known, width = self._cache, len(self._deviation)
        if len(known) * width > KEPT_VALUES / 2:
            known.clear()
        new = np.array(sorted(set(rows.ravel().tolist()) - known.keys()), int)
        for first in range(0, len(new), size := max(BLOCK_VALUES // width, 1)):
            some = new[first : first + size]
            shapes = unit_coordinates(self._noise, self._ranges_m(some)).astype(np.float32)
            known.update(zip(some.tolist(), shapes, strict=True))
        return np.array([known[row] for row in rows.ravel().tolist()]).reshape(*rows.shape, width)


def template_shapes(
    noise: WhiteNoise, like_m: Floats, ranges_m: Callable[[Ints], Floats], order: Ints
) -> Shapes:
    """Return the templates as `Shapes`, in a reduced basis if the bank is large and one is found.

    The basis suits data sets whose noise is like that of the ranges `like_m`. `ranges_m` and
    `order` are as in `Shapes`.
    """
    if len(order) >= FEWEST_TEMPLATES:
        variance = noise.variance(noise.estimate(noise.coordinates(like_m[None]) ** 2))[0]
        sample = np.random.default_rng(0).choice(order, TRAINING + TESTING, replace=False)
        if basis := reduced_basis(noise, variance, ranges_m(sample)):
            return ReducedShapes("templates", noise, basis, ranges_m, order)
    return Shapes("templates", noise, ranges_m, order)
