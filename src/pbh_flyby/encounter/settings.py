"""The settings that the study of an encounter needs, apart from the flyby itself."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class EstimateSettings:
    sigma_m: Mapping[str, float]  # the ranging error of each target's most precise instrument
    density_gev_cm3: float


@dataclass(frozen=True)
class PortraitSettings:
    targets: tuple[str, ...]


@dataclass(frozen=True)
class DampingSettings:
    targets: tuple[str, ...]
    times_yr: tuple[float, ...]
