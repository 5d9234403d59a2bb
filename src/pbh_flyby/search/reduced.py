"""A reduced basis for a bank: its templates are far more alike than their coordinates are many."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES, Floats, Ints
from pbh_flyby.refit.projection import ABSORBED
from pbh_flyby.search.noise import WhiteNoise
from pbh_flyby.search.shapes import KEPT_VALUES, Block, Shapes, Singles, loudest, unit_coordinates

TRAINING, TESTING = 1024, 256  # templates that give the basis, and others that choose its size
SAMPLE = TRAINING + TESTING
LOST, LOSERS = 0.02, 0.02  # this share of a template's χ² may be lost, by all but that share
FEWEST_TEMPLATES = 8192  # a smaller bank is scored in full sooner than its basis is found
HEATS = 32  # the bank is dealt into so many parts
FINALISTS = 4  # of their winners are scored in full


@dataclass(frozen=True)
class ReducedBasis:
    noise: WhiteNoise
    vectors: Floats  # (term, coordinate): orthonormal once they are whitened
    weights: Floats  # (term, observation): from ranges to their coefficients

    def coefficients(self, ranges_m: Floats) -> Singles:
        """Of length one, or zero if the refit absorbs the ranges whole."""
        terms = ranges_m @ self.weights.T
        length = np.linalg.norm(terms, axis=1)
        whole = np.sqrt(ranges_m**2 @ self.noise.projection.sigma_m**-2.0)
        return np.asarray(terms / np.where(length > ABSORBED * whole, length, np.inf)[:, None], "f")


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
    enough = (lost > LOST).mean(1) <= LOSERS
    if not enough.any():
        return None
    axes = axes[: enough.argmax() + 1]
    return ReducedBasis(noise, axes * deviation, noise.weigh(axes / deviation))


class ReducedShapes(Shapes):
    """Ranked in a reduced basis. The best of each data set is then chosen, and fitted, in full."""

    def __init__(
        self, what: str, basis: ReducedBasis, ranges_m: Callable[[Ints], Floats], order: Ints
    ) -> None:
        self._basis, self._vectors = basis, basis.vectors.astype(np.float32)
        self._confirmed: dict[int, Singles] = {}
        super().__init__(what, basis.noise, ranges_m, order)
        # Rivals for one data set are alike in date, so they must not meet in one heat.
        every = [np.concatenate(each) for each in zip(*self._kept, strict=True)]
        self._kept = [Block(*(each[k::HEATS].copy() for each in every)) for k in range(HEATS)]

    @property
    def _are_kept(self) -> bool:
        return True

    def _as_kept(self, weighted: Floats) -> Singles:
        return np.asarray(weighted.astype(np.float32) @ self._vectors.T)

    def _blocks(self, groups: Iterable[Ints]) -> Iterator[Block]:
        for rows in groups:
            terms = self._basis.coefficients(self._ranges_m(rows))
            yield Block(rows, terms, self._noise.pooled((terms @ self._vectors) ** 2))

    def best(self, coordinates: Floats, variance: Floats) -> Floats:
        winners, scores = np.empty((HEATS, len(coordinates)), int), []
        for heat, (block, signed) in enumerate(self._scored(coordinates, variance)):
            best, top = loudest(signed)
            winners[heat] = block.rows[best]
            scores.append(top)
        finalists = np.take_along_axis(winners, np.argsort(scores, 0)[-FINALISTS:], 0)
        shapes = self._in_full(finalists)
        power = np.vecdot(shapes**2, 1 / variance) + 1e-300
        merit = np.vecdot(shapes, coordinates / variance) ** 2 / power
        best = shapes[merit.argmax(0), np.arange(len(coordinates))].astype(float)
        return np.where(best.any(1, keepdims=True), best, 1.0)

    def _in_full(self, rows: Ints) -> Singles:
        """The same templates win again and again, so they are remembered while there is room."""
        known, width = self._confirmed, self._vectors.shape[1]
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
        sample = np.random.default_rng(0).choice(order, SAMPLE, replace=False)
        if basis := reduced_basis(noise, variance, ranges_m(sample)):
            return ReducedShapes("templates", basis, ranges_m, order)
    return Shapes("templates", noise, ranges_m, order)
