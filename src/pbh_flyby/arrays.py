"""Type aliases for the arrays that pass between the layers of the package, and a dot product."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Names = NDArray[np.str_]
# A table as a dict of columns, for code in which pandas is not worth its overhead.
Columns = dict[str, NDArray[Any]]
# A function that returns the named column of a table, so that only one column need be in memory.
Column = Callable[[str], Floats]

# The number of values in one working array. Larger calculations are split into blocks of this size.
BLOCK_VALUES = 2**22


def dot(one: Floats, other: Floats) -> Floats:
    """Return the dot product of two arrays along their last axis.

    The result is that of `np.vecdot`. This version is faster on many vectors of length three, and
    on the rows of a transposed array.
    """
    return np.asarray(np.einsum("...c,...c->...", one, other))
