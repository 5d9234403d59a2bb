"""Names for the kinds of array that pass between layers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Names = NDArray[np.str_]
Columns = dict[str, NDArray[Any]]  # a table, where pandas would cost more than it gives
Column = Callable[[str], Floats]  # a table's columns by name, so that only one need be in memory

BLOCK_VALUES = 2**22  # numbers in one working array; longer work is done a block at a time


def dot(one: Floats, other: Floats) -> Floats:
    """`np.vecdot`, but faster on many vectors of three, and on the rows of a transposed array."""
    return np.asarray(np.einsum("...c,...c->...", one, other))
