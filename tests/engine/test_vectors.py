"""Compiled vectors against what the same code gives in NumPy."""

import numba
import numpy as np
import pytest

from pbh_flyby.engine.vectors import NODES, lesser, load, root, same, store


def every_operation(rows, number):
    one, other = load(rows[0]), load(rows[1, 1:])
    store(rows[2], (one - other) / root(one) * other + one)
    store(rows[3, 1:], lesser(one, other))
    store(rows[4], 2 * same(number) - 1 / one + other * number)


def test_compiled_vectors_mean_what_they_do_in_numpy():
    plain = np.random.default_rng(0).uniform(1, 2, (5, NODES + 3))
    before, fast = plain.copy(), plain.copy()
    every_operation(plain, 0.3)
    numba.njit(every_operation)(fast, 0.3)
    assert fast == pytest.approx(plain, rel=1e-15)
    assert (fast != before).sum() == 3 * NODES


def test_a_row_with_gaps_is_refused():
    with pytest.raises(numba.TypingError):
        numba.njit(lambda rows: store(rows[0], load(rows[:, 0])))(np.ones((NODES, NODES)))
