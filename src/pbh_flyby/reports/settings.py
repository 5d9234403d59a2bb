"""The parts of the config that the pages report."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pbh_flyby.ensemble.settings import SamplerName


@dataclass(frozen=True)
class ComparisonSettings:
    changed: tuple[str, ...]  # the parts that come from other settings than the paper's


@dataclass(frozen=True)
class SummarySettings:
    samplers: Mapping[str, SamplerName]  # by ensemble
    encounters: tuple[str, ...]
    searches: tuple[str, ...]
    mocks: tuple[str, ...]  # the searches whose residuals are simulated
    sampled: tuple[str, ...]  # the searches that have a posterior, if they have a candidate
    sigma_m: Mapping[str, float]  # by the name under which the page shows each instrument
    span_yr: float
    with_belt: bool
    density_gev_cm3: float
    with_accelerations: bool = False
    radius_au: Mapping[str, float] = field(default_factory=dict)  # by ensemble
    populations: tuple[str, ...] = ()

    @property
    def answering(self) -> list[str]:
        """The ensembles whose forecasts answer the question: the halo's, or else the paper's."""
        return self.ensembles("halo") or self.ensembles("paper")

    def ensembles(self, sampler: SamplerName) -> list[str]:
        """Return the ensembles with this sampler, starting with the one that is named after it."""
        names = [name for name, each in self.samplers.items() if each == sampler]
        return sorted(names, key=lambda name: name != sampler)
