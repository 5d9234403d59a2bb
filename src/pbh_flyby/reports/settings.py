"""The parts of the config that the pages report."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pbh_flyby.ensemble.settings import SamplerName
from pbh_flyby.statistics.settings import Component

APPENDIX = ("mock_1e23", "mock_1e27")  # the searches that repeat the paper's appendix


@dataclass(frozen=True)
class ComparisonSettings:
    # For each group of rows, the config keys that it depends on and that differ from the paper's
    changed: Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Ranging:
    span_yr: float
    sigma_m: Mapping[str, float]  # by the name under which a page shows each instrument


@dataclass(frozen=True)
class PaperSettings:
    ranging: Ranging
    with_benchmark: bool
    appendix: tuple[str, ...]  # those of APPENDIX that the config keeps
    pbhs: Component | None = None  # those of the ensemble `paper`, unless the config drops it


@dataclass(frozen=True)
class SummarySettings:
    ranging: Ranging
    samplers: Mapping[str, SamplerName]  # by ensemble
    encounters: tuple[str, ...]
    searches: tuple[str, ...]
    mocks: tuple[str, ...]  # the searches whose residuals are simulated
    sampled: tuple[str, ...]  # the searches that have a posterior, if they have a candidate
    with_belt: bool
    density_gev_cm3: float
    with_accelerations: bool = False
    radius_au: Mapping[str, float] = field(default_factory=dict)  # by ensemble
    populations: tuple[str, ...] = ()

    @property
    def has_paper_page(self) -> bool:
        return self.samplers.get("paper") == "paper"

    @property
    def answering(self) -> list[str]:
        """The ensembles whose forecasts answer the question: the halo's, or else the paper's."""
        return self.ensembles("halo") or self.ensembles("paper")

    def ensembles(self, sampler: SamplerName) -> list[str]:
        """Return the ensembles with this sampler, starting with the one that is named after it."""
        names = [name for name, each in self.samplers.items() if each == sampler]
        return sorted(names, key=lambda name: name != sampler)
