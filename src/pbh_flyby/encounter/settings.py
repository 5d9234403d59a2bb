"""What the study of an encounter needs besides the flyby."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class EstimateSettings:
    sigma_m: Mapping[str, float]  # of each target's best instrument
    density_gev_cm3: float


@dataclass(frozen=True)
class PortraitSettings:
    targets: tuple[str, ...]


@dataclass(frozen=True)
class DampingSettings:
    targets: tuple[str, ...]
    times_yr: tuple[float, ...]
