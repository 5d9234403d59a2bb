"""What `SolarSystem.search` gives."""

from functools import cached_property
from typing import Any, cast

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.api.flyby_table import FlybyTable, read_flybys
from pbh_flyby.api.force_list import ForceList, signals_of
from pbh_flyby.api.studies import draw_figure
from pbh_flyby.arrays import Floats
from pbh_flyby.engine.flybys import start_of
from pbh_flyby.files.records import plain
from pbh_flyby.posterior.results import NO_CANDIDATE, Sampled
from pbh_flyby.posterior.run import sample_posterior
from pbh_flyby.progress import progress_bars
from pbh_flyby.reports.search_page import search_account
from pbh_flyby.search.force_fit import fit_force
from pbh_flyby.search.maxima import resume
from pbh_flyby.search.run import Outcome
from pbh_flyby.search.settings import SearchSettings


class Found:
    """What `SolarSystem.search` gives. A notebook shows it as the search's page.

    Attributes
    ----------
    result : dict
        result.json, with ``verdict``, ``detected``, ``p_value`` and the best fit.
    tables : dict of DataFrame
        The search's CSV files by name, such as ``"best_fit"``.
    """

    def __init__(
        self,
        outcome: Outcome,
        residuals: pd.DataFrame,
        settings: SearchSettings,
        base: CachedModel,
        progress: bool,
        with_posterior: bool,
    ) -> None:
        self.result: dict[str, Any] = plain(outcome.result)
        self.tables: dict[str, pd.DataFrame] = {"residuals": residuals, **outcome.tables._asdict()}
        self._outcome, self._model, self._progress = outcome, base, progress
        self._settings, self._with_posterior = settings, with_posterior
        self._start_d = outcome.likelihood.data.start_jd - base.snapshot.epoch_jd

    @cached_property
    def flyby(self) -> dict[str, float]:
        """The best fit as an encounter's keys."""
        best = self._outcome.best
        state = best.paths.states(self._outcome.likelihood.data.gm)
        at_epoch = self._model.transport.carry(state, self._start_d, 0.0)[0]
        return dict(plain(start_of(at_epoch, float(best.mass_g[0]))))

    @property
    def posterior(self) -> pd.DataFrame:
        """The table of posterior.parquet. Sampled on first use, and empty for no candidate."""
        return pd.DataFrame(self._sampled.samples)

    @property
    def posterior_summary(self) -> dict[str, Any] | None:
        """The dict of posterior.json."""
        return cast("dict[str, Any] | None", plain(self._sampled.summary))

    @cached_property
    def _sampled(self) -> Sampled:
        outcome, settings = self._outcome, self._settings
        if not outcome.result.detected:
            return NO_CANDIDATE
        with progress_bars(self._progress):
            resumed = resume(outcome.likelihood.data, outcome.maxima, settings)
            return sample_posterior(*resumed, outcome.result, settings)

    def log_likelihood(self, flybys: FlybyTable) -> Floats:
        """ln L of each flyby, less that of no flyby, for a sampler of your own.

        The refit is marginalised, and the noise is held at the search's last estimate. A start is
        at the config's epoch wherever the data lie, so elements are often the handier coordinates.

        Parameters
        ----------
        flybys : DataFrame, astropy table or dict
            A table of flybys; see `SolarSystem`. Give all walkers in one call.

        Returns
        -------
        array (flyby,)
        """
        table = read_flybys(self._model.config, flybys, "log_likelihood()")
        with progress_bars(self._progress):
            states = table.states(self._model.transport, self._start_d)
            return self._outcome.likelihood.log_ratio(states, table.mass_g)

    def fit_forces(self, forces: ForceList = None) -> pd.DataFrame:
        """Fit the size of each force, alone beside the refit and with no flyby.

        Parameters
        ----------
        forces : list of str or function, optional
            As for `SolarSystem.force_signal`. By default, all that apply.

        Returns
        -------
        DataFrame
            ``force, unit, value, error``, at 1σ.
        """
        data, settings = self._outcome.likelihood.data, self._settings
        with progress_bars(self._progress):
            signals = signals_of(data.every_force, forces, "fit_forces()")
        fits = [vars(fit_force(data, each, settings.noise)) for each in signals]
        table = pd.DataFrame(fits, columns=["force", "unit", "value", "error"])
        return table.astype({"value": float, "error": float}).fillna({"error": float("inf")})

    def figure(self, kind: str = "search") -> Figure:
        """A matplotlib figure of the search: "search", "best_fit" or "posterior"."""
        return draw_figure(kind, "search", self._read, "figure()")

    def _read(self, file: str) -> object:
        if file.startswith("posterior"):
            return self.posterior if file.endswith(".parquet") else self._sampled.summary
        return self.tables.get(file.removesuffix(".csv"), self._outcome.result)

    def __repr__(self) -> str:
        return f"<Found: {self._outcome.result.verdict}>"

    def _repr_markdown_(self) -> str:
        posterior = self._sampled.summary if self._with_posterior else None
        return search_account(self._outcome.result, posterior)
