"""Dense series of δr, held as a few polynomial coefficients for each target in each block of time.

δr is as smooth as the orbits, except while a PBH is close. Then it is kept at every observation.
docs/method/engine.md has the method.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pbh_flyby.arrays import BLOCK_VALUES, Floats, Ints

TRUNCATION = 3e-5  # the share of a partial, within a block, that the polynomials miss on average
ROUGH = 1e-2  # a series that the polynomials miss by a larger fraction, within a block, is not cut
MOST_TERMS = 48  # of one target in one block; Mercury needs about half as many


@dataclass(frozen=True)
class Basis:
    """Orthonormal functions, each within one block. A sparse series keeps its observations."""

    first_row: Ints  # (block + 1,): the first observation of each block
    first_term: Ints  # (block + 1,): and its first function
    values: Floats  # each block's (observation, term), end to end; not needed if it is complete

    @classmethod
    def of(cls, blocks: Sequence[Floats]) -> "Basis":
        first_row, first_term = np.cumsum([(0, 0), *(block.shape for block in blocks)], 0).T.copy()
        return cls(first_row, first_term, np.concatenate([block.ravel() for block in blocks]))

    def __len__(self) -> int:
        return int(self.first_term[-1])

    @property
    def is_complete(self) -> bool:
        """Whether the coefficients are the observations themselves."""
        return bool(len(self) == self.first_row[-1])

    def compress(self, ranges: Floats) -> Floats:
        """(..., observation) → (..., term)."""
        if self.is_complete:
            return ranges
        return np.concatenate([ranges[..., rows] @ block for rows, _, block in self._blocks], -1)

    def expand(self, coefficients: Floats) -> Floats:
        """(..., term) → (..., observation)."""
        if self.is_complete:
            return coefficients
        ranges = np.empty((*coefficients.shape[:-1], self.first_row[-1]))
        for rows, terms, block in self._blocks:
            np.matmul(coefficients[..., terms], block.T, out=ranges[..., rows])
        return ranges

    def cut(self, ranges: Floats) -> Floats:
        """Return ranges, (series, observation), as the linear engine would hold them.

        A series loses what the polynomials miss of it, in each block in which it is smooth. Where
        it is rough, as a step or a fast oscillation is, it keeps its value at every observation.
        """
        if self.is_complete:
            return ranges
        cut = ranges.copy()
        for rows, _, block in self._blocks:
            own = cut[:, rows]
            missed = own - own @ block @ block.T
            is_smooth = np.vecdot(missed, missed) <= ROUGH**2 * np.vecdot(own, own)
            own[is_smooth] -= missed[is_smooth]
        return cut

    @cached_property
    def _blocks(self) -> list[tuple[slice, slice, Floats]]:
        shapes = np.diff([self.first_row, self.first_term]).T
        blocks = np.split(self.values, shapes.prod(1).cumsum()[:-1])
        return [
            (slice(*self.first_row[k : k + 2]), slice(*self.first_term[k : k + 2]), block)
            for k, block in enumerate(map(np.reshape, blocks, shapes))
        ]


def block_basis(time_d: Floats, body: Ints, sight: Floats) -> Floats:
    """(observation, term) for one block. `sight` is RΦ, which shows how smooth its ranges are."""
    blocks = list(_target_blocks(time_d, body, sight))
    is_worth_it = 0 < 2 * sum(block.shape[1] for block in blocks) <= len(time_d)
    return np.hstack(blocks) if is_worth_it else np.eye(len(time_d))


def _target_blocks(time_d: Floats, body: Ints, sight: Floats) -> Iterator[Floats]:
    for target in np.unique(body):
        rows = body == target
        own = _polynomials(time_d[rows], sight[rows])
        block = np.zeros((len(rows), own.shape[1]))
        block[rows] = own
        yield block


def _polynomials(time_d: Floats, sight: Floats) -> Floats:
    """The fewest that hold the partials, orthonormal over these times."""
    u = 2 * (time_d - time_d[0]) / (np.ptp(time_d) or 1) - 1
    terms = np.linalg.qr(legendre.legvander(u, MOST_TERMS - 1)).Q
    shapes = sight / (np.linalg.norm(sight, axis=0) + 1e-300)
    held = terms.T @ shapes
    beyond = np.append((held[1:] ** 2).sum(1), ((shapes - terms @ held) ** 2).sum())
    enough = beyond[::-1].cumsum()[::-1] <= TRUNCATION**2 * (shapes**2).sum()
    return terms[:, : enough.argmax() + 1] if enough.any() else np.eye(len(time_d))


class Detail(NamedTuple):
    """δr during a step in which some flybys are close. Their coefficients there are zero."""

    flybys: Ints
    rows: slice
    residual_m_g: Floats  # (flyby, observation)


@dataclass(frozen=True)
class Weights:
    """Sums over the observations, ready for compressed signals too."""

    by_row: Floats  # (sum, observation)
    basis: Basis | None

    @cached_property
    def by_term(self) -> Floats:
        return self.basis.compress(self.by_row) if self.basis else self.by_row


@dataclass(frozen=True)
class Signals:
    """δr in metres for each gram, for a batch of flybys: the basis's functions plus the details."""

    coefficients: Floats  # (flyby, term)
    basis: Basis | None = None  # without one, the terms are the observations
    details: Sequence[Detail] = ()

    @property
    def is_compressed(self) -> bool:
        """Whether the signals lack what the basis misses of them."""
        return self.basis is not None and not self.basis.is_complete

    @property
    def observations(self) -> int:
        return int(self.basis.first_row[-1]) if self.basis else self.coefficients.shape[1]

    def at_observations(self) -> Floats:
        """(flyby, observation)."""
        residual = self.basis.expand(self.coefficients) if self.basis else self.coefficients
        for flybys, rows, added in self.details:
            residual[flybys, rows] += added
        return residual

    def select(self, flybys: Ints) -> "Signals":
        """Return the signals of some flybys, whose numbers must be in ascending order."""
        details = []
        for close, rows, added in self.details:
            if (own := np.isin(close, flybys)).any():
                details.append(Detail(flybys.searchsorted(close[own]), rows, added[own]))
        return Signals(self.coefficients[flybys], self.basis, details)

    def parts(self) -> Iterator["Signals"]:
        """Runs of flybys, so short that each fits in memory at the observations."""
        size = max(BLOCK_VALUES // 2 // self.observations, 1)
        for first in range(0, len(self.coefficients), size):
            details = []
            for flybys, rows, added in self.details:
                if (own := (flybys >= first) & (flybys < first + size)).any():
                    details.append(Detail(flybys[own] - first, rows, added[own]))
            yield Signals(self.coefficients[first : first + size], self.basis, details)

    def weighted(self, weights: Weights) -> Floats:
        """(flyby, sum), at a cost that follows the terms and not the observations."""
        sums = self.coefficients @ (weights.by_term if self.basis else weights.by_row).T
        for flybys, rows, added in self.details:
            sums[flybys] += added @ weights.by_row[:, rows].T
        return sums
