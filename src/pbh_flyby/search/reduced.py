"""A reduced basis for a bank: its templates are far more alike than their coordinates are many."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES, Floats, Ints
from pbh_flyby.search.noise import WhiteNoise
from pbh_flyby.search.shapes import KEPT_VALUES, Block, Shapes, Singles, loudest, unit_coordinates

TRAINING, TESTING = 1024, 256  # templates that give the basis, and others that choose its size
LOST = 0.003  # a template of whose χ² the basis would lose more is kept in full
IN_FULL = 0.1  # the basis is made so large that this share of them are
FEWEST_TEMPLATES = 8192  # a smaller bank is scored in full sooner than its basis is found
HEATS = 32  # the bank is dealt into so many parts
FINALISTS = 8  # of their winners are scored in full


@dataclass(frozen=True)
class ReducedBasis:
    axes: Floats  # (term, coordinate): orthonormal, for coordinates over `deviation`
    deviation: Floats  # (coordinate,): the noise's, or in proportion to it


def reduced_basis(noise: WhiteNoise, variance: Floats, sample_m: Floats) -> ReducedBasis | None:
    """The principal components of some templates, in noise of this variance, (coordinate,).

    There is none if the templates that it was not made from would lose too much.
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
    """Ranked in a reduced basis. The best of each data set is then chosen, and fitted, in full."""

    def __init__(
        self,
        what: str,
        noise: WhiteNoise,
        basis: ReducedBasis,
        ranges_m: Callable[[Ints], Floats],
        order: Ints,
    ) -> None:
        self._axes, self._deviation = basis.axes.astype("f"), basis.deviation.astype("f")
        self._confirmed: dict[int, Singles] = {}
        super().__init__(what, noise, ranges_m, order)

    def _keep(self, blocks: Iterable[Block]) -> list[Block]:
        """The heats, and last the templates that the basis does not hold."""
        held, rest = [], []
        for block in blocks:
            white = block.shapes / self._deviation
            terms = white @ self._axes.T
            fits = np.vecdot(terms, terms) >= (1 - LOST) * np.vecdot(white, white)
            held.append(block._replace(shapes=terms).part(fits))
            rest.append(block.part(~fits))
        # Rivals for one data set are alike in date, so they must not meet in one heat.
        every = Block.joined(held)
        return [*(every.part(slice(k, None, HEATS)) for k in range(HEATS)), Block.joined(rest)]

    def _overlaps(self, weighted: Singles) -> Iterator[tuple[Block, Singles]]:
        *heats, rest = self._kept
        terms = (weighted * self._deviation) @ self._axes.T
        yield from ((heat, terms @ heat.shapes.T) for heat in heats)
        if len(rest.rows):
            yield rest, weighted @ rest.shapes.T

    def best(self, coordinates: Floats, variance: Floats) -> Floats:
        winners, scores = [], []
        for block, signed in self._scored(coordinates, variance):
            best, top = loudest(signed)
            winners.append(block.rows[best])
            scores.append(top)
        finalists = np.take_along_axis(np.array(winners), np.argsort(scores, 0)[-FINALISTS:], 0)
        shapes = self._in_full(finalists)
        power = np.vecdot(shapes**2, 1 / variance) + 1e-300
        merit = np.vecdot(shapes, coordinates / variance) ** 2 / power
        best = shapes[merit.argmax(0), np.arange(len(coordinates))].astype(float)
        return np.where(best.any(1, keepdims=True), best, 1.0)

    def _in_full(self, rows: Ints) -> Singles:
        """The same templates win again and again, so they are remembered while there is room."""
        known, width = self._confirmed, len(self._deviation)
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
    """For data sets whose noise is like that of the ranges `like_m`."""
    if len(order) >= FEWEST_TEMPLATES:
        variance = noise.variance(noise.estimate(noise.coordinates(like_m[None]) ** 2))[0]
        sample = np.random.default_rng(0).choice(order, TRAINING + TESTING, replace=False)
        if basis := reduced_basis(noise, variance, ranges_m(sample)):
            return ReducedShapes("templates", noise, basis, ranges_m, order)
    return Shapes("templates", noise, ranges_m, order)
