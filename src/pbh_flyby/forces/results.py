"""A force's signal, and what a fit says of its size."""

from dataclasses import dataclass

from pbh_flyby.arrays import Floats


@dataclass(frozen=True)
class ForceSignal:
    name: str
    unit: str  # of its size
    range_m: Floats  # (observation,): δr for a size of 1
    is_function: bool = False  # whether a caller gave a function, and not a force's name


@dataclass(frozen=True)
class FittedForce:
    """It has no value and no error if the rest of the refit absorbs it whole."""

    force: str
    unit: str
    value: float | None = None
    error: float | None = None
