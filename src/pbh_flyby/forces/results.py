"""The signal of a force, and the result of fitting its size."""

from dataclasses import dataclass

from pbh_flyby.arrays import Floats


@dataclass(frozen=True)
class ForceSignal:
    """The change that a force of size 1 causes in each range."""

    name: str
    unit: str  # the unit of the force's size
    range_m: Floats  # (observation,): δr for a size of 1
    is_function: bool = False  # True if the caller gave a Python function instead of a name


@dataclass(frozen=True)
class FittedForce:
    """The fitted size of a force, and its 1σ error.

    `value` and `error` are None if the rest of the refit absorbs the force's signal completely.
    """

    force: str
    unit: str
    value: float | None = None
    error: float | None = None
