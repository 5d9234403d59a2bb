"""The results for one population, as the Python API computes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.api.samples import Samples
from pbh_flyby.api.studies import EnsembleStudy, Study
from pbh_flyby.config import stages
from pbh_flyby.errors import UserError
from pbh_flyby.spelling import spelled
from pbh_flyby.statistics.compare import compared_limits
from pbh_flyby.statistics.mass_functions import mass_function
from pbh_flyby.statistics.populations import COLUMNS, Sampled, population_forecast
from pbh_flyby.statistics.results import PopulationSummary


@dataclass(frozen=True)
class PopulationStudy(Study):
    """The results for one population, as in the workflow's folder `results/populations/NAME`."""

    model: CachedModel
    name: str
    samples: Mapping[str, pd.DataFrame]  # the caller's tables, by ensemble
    call: str  # the name of the calling method, for messages

    @property
    def forecast(self) -> pd.DataFrame:
        return self._results[0]

    @property
    def summary(self) -> PopulationSummary:
        return self._results[1]

    @cached_property
    def compare(self) -> pd.DataFrame:
        return compared_limits(stages.population_files(self.model.config, self.name))

    @cached_property
    def _results(self) -> tuple[pd.DataFrame, PopulationSummary]:
        settings = stages.population(self.model.config, self.name)
        masses = mass_function(stages.population_files(self.model.config, self.name))
        studies = {name: self._ensemble(name) for name in settings.components}
        sampled = {
            name: Sampled.of(it.columns(COLUMNS), it.forecast, it.background)
            for name, it in studies.items()
        }
        return population_forecast(sampled, masses, settings)

    def _ensemble(self, name: str) -> EnsembleStudy:
        if not isinstance(self.samples, Mapping):
            cause = f"must be a dict of tables by ensemble, such as {{{name!r}: samples}}"
            raise UserError(f"{self.call}: samples {cause}")
        if not (key := spelled(name, map(str, self.samples))):
            raise UserError(f"{self.call}: {self.name} needs the samples of the ensemble {name!r}")
        return EnsembleStudy(self.model, Samples(self.model, name, self.samples[key], self.call))
