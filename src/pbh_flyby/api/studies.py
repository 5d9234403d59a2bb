"""The results for one encounter or ensemble, as the Python API computes them.

Each result is computed when it is asked for, and is named after the workflow's file for it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.api.samples import Samples
from pbh_flyby.arrays import Columns
from pbh_flyby.config import stages
from pbh_flyby.encounter import checks, portrait
from pbh_flyby.encounter.estimates import encounter_estimates
from pbh_flyby.encounter.results import Estimates, Reference, Summary
from pbh_flyby.encounter.study import study_encounter
from pbh_flyby.ensemble.audit import audit
from pbh_flyby.errors import UserError
from pbh_flyby.figures import render
from pbh_flyby.figures.catalogue import FIGURES, Subject, kinds_of
from pbh_flyby.reports.outlook import ACCELERATIONS, outlook
from pbh_flyby.spelling import nearest
from pbh_flyby.statistics import assumptions, forecast, rates, sky, tail
from pbh_flyby.statistics.background import Background, halo_background
from pbh_flyby.statistics.precision import improved_merits, precision_table
from pbh_flyby.statistics.results import TailFit


def draw_figure(kind: str, subject: Subject, read: Callable[[str], object], call: str) -> Figure:
    """Return a figure of one of the kinds that suit `subject`, in the caller's matplotlib style.

    `read` takes the name of one of the workflow's result files, and returns what that file would
    contain. `call` names the user's call in error messages.
    """
    kinds = kinds_of(subject)
    if kind not in kinds:
        raise UserError(f"{call}: there is no figure {kind!r}; {nearest(str(kind), kinds)}")
    return render.draw(kind, [read(file) for file in FIGURES[kind].files])


class Study:
    """A set of results, each in an attribute that is named after the workflow's file for it."""

    def read(self, file: str) -> object:
        """Return what a result file would contain: for `rates.csv`, the attribute `rates`."""
        return getattr(self, PurePath(file).stem)


@dataclass(frozen=True)
class EncounterStudy(Study):
    """The results for one flyby, as in the workflow's folder `results/encounters/NAME`."""

    model: CachedModel
    reference: Reference

    @cached_property
    def _linear(self) -> tuple[pd.DataFrame, Summary]:
        return study_encounter(self.model.snapshot, self.model.campaign, self.reference)

    @property
    def residuals(self) -> pd.DataFrame:
        return self._linear[0]

    @property
    def summary(self) -> Summary:
        return self._linear[1]

    @property
    def estimates(self) -> Estimates:
        return encounter_estimates(self.summary, stages.estimates(self.model.config))

    @property
    def paths(self) -> pd.DataFrame:
        return portrait.trace_paths(
            self.model.snapshot, self.reference, stages.portrait(self.model.config)
        )

    @property
    def spectrum(self) -> pd.DataFrame:
        settings = stages.portrait(self.model.config)
        return portrait.residual_spectrum(self.model.snapshot, self.reference, settings)

    @property
    def linearity(self) -> pd.DataFrame:
        return checks.check_linearity(self.model.snapshot, self.model.schedule, self.reference)

    @property
    def integrators(self) -> pd.DataFrame:
        schedule, linear = self.model.schedule, self.residuals["residual_m"].to_numpy()
        return checks.check_integrators(self.model.snapshot, schedule, self.reference, linear)

    @property
    def bodies(self) -> pd.DataFrame:
        return checks.check_bodies(self.model.snapshot, self.model.schedule, self.reference)


@dataclass(frozen=True)
class EnsembleStudy(Study):
    """The results for one ensemble, as in the workflow's folder `results/ensembles/NAME`."""

    model: CachedModel
    samples: Samples

    @property
    def name(self) -> str:
        return self.samples.ensemble

    @property
    def call(self) -> str:
        return self.samples.call

    def columns(self, names: Iterable[str]) -> Columns:
        return {name: self.samples.whole(name) for name in names}

    @cached_property
    def fit(self) -> TailFit:
        return tail.fit_tail(
            np.sort(self.samples.scored("q_fom")), stages.fit(self.model.config, self.name)
        )

    @property
    def tail_scan(self) -> pd.DataFrame:
        return tail.scan_tail(np.sort(self.samples.scored("q_fom")))

    @cached_property
    def _rates(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        settings = stages.rates(self.model.config, self.name)
        return rates.detection_rates(self.columns(rates.COLUMNS), self.fit, settings)

    @property
    def rates(self) -> pd.DataFrame:
        return self._rates[0]

    @property
    def peaks(self) -> pd.DataFrame:
        return self._rates[1]

    @property
    def survival(self) -> pd.DataFrame:
        return rates.survival_table(self.columns(rates.COLUMNS))

    @property
    def audit(self) -> pd.DataFrame:
        model, pbhs = self.model, self.model.config.ensembles[self.name]
        column = self.samples.column
        return audit(
            model.snapshot, model.campaign, column, pbhs.base_mass_g, self.call, pbhs.radius_au
        )

    @cached_property
    def precision(self) -> pd.DataFrame:
        settings = stages.forecast(self.model.config, self.name)
        if self._is_halo:
            return precision_table(self._background.improved, settings)
        pbhs, column = settings.component, self.samples.whole
        improved = improved_merits(self.model.campaign, column, pbhs.base_mass_g, pbhs.radius_au)
        return precision_table(improved, settings)

    @property
    def _is_halo(self) -> bool:
        return self.model.config.ensembles[self.name].sampler == "halo"

    @cached_property
    def _background(self) -> Background:
        if not self._is_halo:
            raise UserError(f"{self.call}: the background needs an ensemble with `sampler: halo`")
        settings = stages.background(self.model.config, self.name)
        return halo_background(self.model.campaign, self.samples.whole, settings)

    @property
    def background(self) -> pd.DataFrame:
        return self._background.background

    @property
    def background_growth(self) -> pd.DataFrame:
        return self._background.background_growth

    @property
    def forecast(self) -> pd.DataFrame:
        settings = stages.forecast(self.model.config, self.name)
        summed = self.background if self._is_halo else None
        return forecast.forecast(self.columns(forecast.COLUMNS), self.precision, settings, summed)

    def outlook(self, table: pd.DataFrame) -> str:
        """Return the text of outlook.txt, given the table `forecast`."""
        config = self.model.config
        refit, radius_au = stages.refit(config), config.ensembles[self.name].radius_au
        answer = outlook(table, bool(refit.belt), config.rates.density_gev_cm3, radius_au)
        return f"{answer} {ACCELERATIONS}" if refit.accelerations else answer

    @property
    def sky(self) -> pd.DataFrame:
        columns = {name: self.samples.scored(name) for name in sky.COLUMNS}
        return sky.arrival_map(columns, self.model.snapshot.gm.sum())

    @property
    def assumptions(self) -> pd.DataFrame:
        """Return the rate curves that lead from the paper's assumptions to realistic ones.

        The first curves need flybys from the paper's sampler. As many of those are simulated here
        as this halo ensemble has samples.
        """
        papers = stages.with_sampler(self.model.config, "paper")
        if not (papers and self._is_halo):
            cause = "needs a halo's samples, and an ensemble with the paper's sampler in the config"
            raise UserError(f"{self.call}: the figure assumptions {cause}")
        simulated = self.model.samples(papers[0], len(self.samples.table))
        paper = replace(self, samples=replace(self.samples, ensemble=papers[0], table=simulated))
        return assumptions.walk_assumptions(
            paper.columns(assumptions.PAPER_COLUMNS),
            self.columns(assumptions.HALO_COLUMNS),
            paper.fit,
            self.precision,
            stages.assumptions(self.model.config, self.name),
        )
