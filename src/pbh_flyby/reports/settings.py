"""What the pages say of the config."""

from collections.abc import Mapping
from dataclasses import dataclass

from pbh_flyby.ensemble.settings import SamplerName


@dataclass(frozen=True)
class ComparisonSettings:
    changed: tuple[str, ...]  # the parts that come from other settings than the paper's


@dataclass(frozen=True)
class SummarySettings:
    samplers: Mapping[str, SamplerName]  # by ensemble
    encounters: tuple[str, ...]
    searches: tuple[str, ...]
    sampled: tuple[str, ...]  # the searches that have a posterior, if they have a candidate
    sigma_m: Mapping[str, float]
    span_yr: float
    with_belt: bool

    def ensembles(self, sampler: SamplerName) -> list[str]:
        return [name for name, each in self.samplers.items() if each == sampler]
