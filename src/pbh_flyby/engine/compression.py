"""Stores a densely sampled δr as a few polynomial coefficients for each link and block of time.

This works because δr is as smooth as the orbits. The exception is the time during which a PBH is
close to a body, and then δr is stored at every observation. The section "Dense campaigns" of
docs/method/engine.md explains the method.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pbh_flyby.arrays import BLOCK_VALUES, Floats, Ints

# The polynomials of a block may miss this fraction of a column of RΦ, as a root mean square over
# the columns. Each column is the derivative of the ranges by one component of the initial state.
TRUNCATION = 3e-5
# `Basis.cut` leaves a series unchanged in a block where the polynomials miss more than this
# fraction of it.
ROUGH = 1e-2
# The largest number of polynomials for one link in one block. Mercury needs about half as many.
MOST_TERMS = 48


@dataclass(frozen=True)
class Basis:
    """A set of orthonormal functions of the observations, each nonzero in only one block of time.

    Each function is called a term. In a block with few observations, the terms are simply the
    observations themselves. If that is so in every block, the basis is called complete.
    """

    # (block + 1,): the index of the first observation of each block, and then their total number
    first_row: Ints
    # (block + 1,): the same for the terms
    first_term: Ints
    # The blocks' matrices, each of shape (observation, term), flattened and concatenated. A
    # complete basis does not use them.
    values: Floats

    @classmethod
    def of(cls, blocks: Sequence[Floats]) -> "Basis":
        """Return the basis made of these blocks, each a matrix of shape (observation, term)."""
        first_row, first_term = np.cumsum([(0, 0), *(block.shape for block in blocks)], 0).T.copy()
        return cls(first_row, first_term, np.concatenate([block.ravel() for block in blocks]))

    def __len__(self) -> int:
        return int(self.first_term[-1])

    @property
    def is_complete(self) -> bool:
        """Whether the coefficients are the observations themselves."""
        return bool(len(self) == self.first_row[-1])

    def compress(self, ranges: Floats) -> Floats:
        """Return the coefficients, (..., term), of series that have shape (..., observation)."""
        if self.is_complete:
            return ranges
        return np.concatenate([ranges[..., rows] @ block for rows, _, block in self._blocks], -1)

    def expand(self, coefficients: Floats) -> Floats:
        """Return the series, (..., observation), whose coefficients have shape (..., term)."""
        if self.is_complete:
            return coefficients
        ranges = np.empty((*coefficients.shape[:-1], self.first_row[-1]))
        for rows, terms, block in self._blocks:
            np.matmul(coefficients[..., terms], block.T, out=ranges[..., rows])
        return ranges

    def cut(self, ranges: Floats) -> Floats:
        """Return series of shape (series, observation), truncated as the linear engine's δr is.

        In each block where a series is smooth, it is replaced by its projection onto the
        polynomials. In a block where it is not smooth, such as one with a step or a fast
        oscillation, it keeps its value at every observation.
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
        """The slice of observations, the slice of terms and the matrix of each block."""
        shapes = np.diff([self.first_row, self.first_term]).T
        blocks = np.split(self.values, shapes.prod(1).cumsum()[:-1])
        return [
            (slice(*self.first_row[k : k + 2]), slice(*self.first_term[k : k + 2]), block)
            for k, block in enumerate(map(np.reshape, blocks, shapes))
        ]


def block_basis(time_d: Floats, link: Ints, sight: Floats) -> Floats:
    """Return the basis functions of one block, as a matrix of shape (observation, term).

    `time_d` and `link` give the time and the link of each observation in the block. `sight` is
    RΦ, with shape (observation, state), and shows how smooth the ranges are. The result is the
    identity matrix unless the polynomials at least halve the number of values to be stored.
    """
    blocks = list(_link_blocks(time_d, link, sight))
    is_worth_it = 0 < 2 * sum(block.shape[1] for block in blocks) <= len(time_d)
    return np.hstack(blocks) if is_worth_it else np.eye(len(time_d))


def _link_blocks(time_d: Floats, link: Ints, sight: Floats) -> Iterator[Floats]:
    """Yield each link's polynomials, padded with zeros at the other links' observations."""
    for index in np.unique(link):
        rows = link == index
        own = _polynomials(time_d[rows], sight[rows])
        block = np.zeros((len(rows), own.shape[1]))
        block[rows] = own
        yield block


def _polynomials(time_d: Floats, sight: Floats) -> Floats:
    """Return the fewest polynomials that represent the columns of `sight` to within TRUNCATION.

    The polynomials are orthonormal over the times `time_d`, and the result has shape (observation,
    term). It is the identity matrix if MOST_TERMS polynomials are not enough.
    """
    u = 2 * (time_d - time_d[0]) / (np.ptp(time_d) or 1) - 1
    terms = np.linalg.qr(legendre.legvander(u, MOST_TERMS - 1)).Q
    shapes = sight / (np.linalg.norm(sight, axis=0) + 1e-300)
    held = terms.T @ shapes
    beyond = np.append((held[1:] ** 2).sum(1), ((shapes - terms @ held) ** 2).sum())
    enough = beyond[::-1].cumsum()[::-1] <= TRUNCATION**2 * (shapes**2).sum()
    return terms[:, : enough.argmax() + 1] if enough.any() else np.eye(len(time_d))


class Detail(NamedTuple):
    """The uncompressed δr of the flybys that are close to a body during one of the shortest panels.

    The coefficients of those flybys are zero in the block that contains the panel.
    """

    # The indices of the flybys within their batch
    flybys: Ints
    # The observations within the panel
    rows: slice
    # (flyby, observation): δr in metres per gram of PBH
    residual_m_g: Floats


@dataclass(frozen=True)
class Weights:
    """The weights of some sums over the observations, usable with compressed signals too."""

    by_row: Floats  # (sum, observation)
    basis: Basis | None

    @cached_property
    def by_term(self) -> Floats:
        """The weights to apply to a signal's coefficients, with shape (sum, term)."""
        return self.basis.compress(self.by_row) if self.basis else self.by_row


@dataclass(frozen=True)
class Signals:
    """The δr of a batch of flybys, in metres per gram of PBH.

    Each flyby's δr is the sum of the basis functions times its coefficients, plus its details.
    """

    coefficients: Floats  # (flyby, term)
    # If there is no basis, the coefficients are the values at the observations.
    basis: Basis | None = None
    details: Sequence[Detail] = ()

    @property
    def is_compressed(self) -> bool:
        """Whether the signals are truncated to a basis with fewer terms than observations."""
        return self.basis is not None and not self.basis.is_complete

    @property
    def observations(self) -> int:
        return int(self.basis.first_row[-1]) if self.basis else self.coefficients.shape[1]

    def at_observations(self) -> Floats:
        """Return δr in metres per gram, with shape (flyby, observation)."""
        residual = self.basis.expand(self.coefficients) if self.basis else self.coefficients
        for flybys, rows, added in self.details:
            residual[flybys, rows] += added
        return residual

    def select(self, flybys: Ints) -> "Signals":
        """Return the signals of the flybys with these indices, which must be in ascending order."""
        details = []
        for close, rows, added in self.details:
            if (own := np.isin(close, flybys)).any():
                details.append(Detail(flybys.searchsorted(close[own]), rows, added[own]))
        return Signals(self.coefficients[flybys], self.basis, details)

    def parts(self) -> Iterator["Signals"]:
        """Yield groups of consecutive flybys, each small enough to be expanded in memory."""
        size = max(BLOCK_VALUES // 2 // self.observations, 1)
        for first in range(0, len(self.coefficients), size):
            details = []
            for flybys, rows, added in self.details:
                if (own := (flybys >= first) & (flybys < first + size)).any():
                    details.append(Detail(flybys[own] - first, rows, added[own]))
            yield Signals(self.coefficients[first : first + size], self.basis, details)

    def weighted(self, weights: Weights) -> Floats:
        """Return the weighted sums of each flyby's δr over the observations, as (flyby, sum).

        The signals are not expanded, so the cost grows with the number of terms rather than with
        the number of observations.
        """
        sums = self.coefficients @ (weights.by_term if self.basis else weights.by_row).T
        for flybys, rows, added in self.details:
            sums[flybys] += added @ weights.by_row[:, rows].T
        return sums
