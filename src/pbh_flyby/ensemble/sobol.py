"""Scrambled Sobol points by index.

This is the construction of scipy.stats.qmc.Sobol, which the tests compare it with. It is
written out because a shard needs point k at once, where scipy steps through the k before it,
and because importing scipy.stats takes as long as a shard's flybys do.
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
    """(len(index), DIMENSIONS) in (0, 1). Without a seed they are not scrambled."""
    directions, shift = _directions(), np.zeros(DIMENSIONS, dtype=np.int64)
    if seed is not None:
        directions, shift = _scramble(directions, seed)
    gray, points = index ^ (index >> 1), np.tile(shift[:, None], len(index))
    for bit in range(int(index.max()).bit_length()):
        points ^= directions[:, bit, None] * (gray >> bit & 1)
    return np.asarray((points.T + 0.5) / 2**BITS)


def _directions() -> Ints:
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
    """A random triangular bit matrix and a digital shift for each dimension (Matoušek 1998).

    NumPy keeps a bit generator's raw stream the same in every release.
    """
    raw = np.random.PCG64(seed).random_raw((DIMENSIONS, BITS + 1))
    random = (raw >> np.uint64(64 - BITS)).astype(np.int64)
    bit = np.arange(BITS)
    masks = (random[:, :BITS] | 1) << bit  # output bit b mixes input bit b with higher ones
    parity = np.bitwise_count(directions[:, :, None] & masks[:, None, :]).astype(np.int64) & 1
    return (parity << bit).sum(2), random[:, BITS]
