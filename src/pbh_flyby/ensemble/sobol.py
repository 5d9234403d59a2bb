"""Computes the points of a scrambled Sobol sequence from their indices.

The construction is that of scipy.stats.qmc.Sobol, and the tests compare the two. It is written out
here for speed. A shard needs to start at point k, and scipy gets there by stepping through all k
earlier points. Importing scipy.stats also takes as long as simulating a shard's flybys.
"""

import numpy as np

from pbh_flyby.arrays import Floats, Ints

BITS = 30
# Primitive polynomials and first direction numbers of dimensions 2 to 6 (Joe and Kuo 2008).
_JOE_KUO = (
    (0b11, (1,)),
    (0b111, (1, 3)),
    (0b1011, (1, 3, 1)),
    (0b1101, (1, 1, 1)),
    (0b10011, (1, 1, 3, 3)),
)
DIMENSIONS = 1 + len(_JOE_KUO)


def sobol_points(index: Ints, seed: int | None) -> Floats:
    """Return the Sobol points with these indices, as an array of shape (len(index), DIMENSIONS).

    Every coordinate is strictly between 0 and 1. If `seed` is None, the points are not scrambled.
    """
    directions, shift = _directions(), np.zeros(DIMENSIONS, dtype=np.int64)
    if seed is not None:
        directions, shift = _scramble(directions, seed)
    gray, points = index ^ (index >> 1), np.tile(shift[:, None], len(index))
    for bit in range(int(index.max()).bit_length()):
        points ^= directions[:, bit, None] * (gray >> bit & 1)
    return np.asarray((points.T + 0.5) / 2**BITS)


def _directions() -> Ints:
    """Return the unscrambled direction numbers, as integers with the shape (DIMENSIONS, BITS)."""
    rows = [[1] * BITS]
    for polynomial, first in _JOE_KUO:
        m, degree = list(first), len(first)
        while len(m) < BITS:
            new = m[-degree]
            for back in range(1, degree + 1):
                new ^= (polynomial >> (degree - back) & 1) * (m[-back] << back)
            m.append(new)
        rows.append(m)
    return np.asarray(np.array(rows) << np.arange(BITS)[::-1])


def _scramble(directions: Ints, seed: int) -> tuple[Ints, Ints]:
    """Return the scrambled direction numbers, and a random digital shift for each dimension.

    The direction numbers of each dimension are multiplied by a random triangular matrix of bits
    (Matoušek 1998). The random bits come from the generator's raw stream, because NumPy keeps that
    stream the same in every release.
    """
    raw = np.random.PCG64(seed).random_raw((DIMENSIONS, BITS + 1))
    random = (raw >> np.uint64(64 - BITS)).astype(np.int64)
    bit = np.arange(BITS)
    masks = (random[:, :BITS] | 1) << bit  # output bit b mixes input bit b with higher ones
    parity = np.bitwise_count(directions[:, :, None] & masks[:, None, :]).astype(np.int64) & 1
    return (parity << bit).sum(2), random[:, BITS]
