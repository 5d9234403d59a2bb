"""The settings that the study of an encounter needs, apart from the flyby itself."""

from collections.abc import Mapping
from dataclasses import dataclass

from pbh_flyby.links import Link


@dataclass(frozen=True)
class EstimateSettings:
    sigma_m: Mapping[str, float]  # the error of each link's best instrument, by the link's name
    density_gev_cm3: float


@dataclass(frozen=True)
class PortraitSettings:
    links: tuple[Link, ...]


@dataclass(frozen=True)
class DampingSettings:
    links: tuple[Link, ...]
    times_yr: tuple[float, ...]
