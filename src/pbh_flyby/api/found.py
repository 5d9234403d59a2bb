"""The result of `SolarSystem.search`."""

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
from pbh_flyby.reports.search_limit import search_limit
from pbh_flyby.reports.search_page import search_account
from pbh_flyby.search.force_fit import fit_force
from pbh_flyby.search.maxima import resume
from pbh_flyby.search.run import Outcome
from pbh_flyby.search.settings import SearchSettings


class Found:
    """The result of `SolarSystem.search`. A notebook displays it as the search's summary page.

    Attributes
    ----------
    result : dict
        The contents of result.json, including ``verdict``, ``detected``, ``p_value`` and the best
        fit.
    tables : dict of DataFrame
        The tables that the workflow writes as the search's CSV files. Each key is a file's name
        without its extension, such as ``"best_fit"``.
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
        """The best-fitting flyby, as a dict of the keys that `SolarSystem.residuals` takes."""
        best = self._outcome.best
        state = best.paths.states(self._outcome.likelihood.data.gm)
        at_epoch = self._model.transport.carry(state, self._start_d, 0.0)[0]
        return dict(plain(start_of(at_epoch, float(best.mass_g[0]))))

    @property
    def limit(self) -> str:
        """The text of limit.txt: the limit on f_PBH, or only comments if there is a candidate."""
        return search_limit(self._outcome.result, self.tables["expected"], self._settings)

    @property
    def posterior(self) -> pd.DataFrame:
        """Samples from the candidate's posterior, with the columns of posterior.parquet.

        The posterior is sampled on first use. The table is empty if the search found no candidate.
        """
        return pd.DataFrame(self._sampled.samples)

    @property
    def posterior_summary(self) -> dict[str, Any] | None:
        """The contents of posterior.json as a dict, or None if the search found no candidate."""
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
        """Return the log-likelihood of each flyby, minus the log-likelihood of no flyby.

        This is meant for use with your own sampler. The likelihood is marginalised over the
        parameters of the refit. The noise model is fixed at the search's final estimate.

        A starting state (``r0_au`` and its related keys) refers to the config's epoch, however far
        the data are from that date. Orbital elements are therefore often the more convenient
        coordinates.

        Parameters
        ----------
        flybys : DataFrame, astropy table or dict
            A table of flybys; see `SolarSystem`. For speed, pass the positions of all your
            sampler's walkers in one call.

        Returns
        -------
        array of shape (flyby,)
            The natural logarithm of the likelihood ratio.
        """
        table = read_flybys(self._model.config, flybys, "log_likelihood()")
        with progress_bars(self._progress):
            states = table.states(self._model.transport, self._start_d)
            return self._outcome.likelihood.log_ratio(states, table.mass_g, table.radius_au)

    def fit_forces(self, forces: ForceList = None) -> pd.DataFrame:
        """Fit the size of each force to the residuals, assuming that there is no flyby.

        The forces are fitted one at a time, each together with the parameters of the refit.

        Parameters
        ----------
        forces : list of str or function, optional
            Each force is given as for `SolarSystem.force_signal`. The default is every named force
            that applies to the data, and the config's own forces.

        Returns
        -------
        DataFrame
            One row for each force, with the columns ``force, unit, value, error``. ``value`` is the
            fitted size, and ``error`` is its 1σ error.
        """
        data, settings = self._outcome.likelihood.data, self._settings
        with progress_bars(self._progress):
            signals = signals_of(data.every_force, forces, "fit_forces()")
        fits = [vars(fit_force(data, each, settings.noise)) for each in signals]
        table = pd.DataFrame(fits, columns=["force", "unit", "value", "error"])
        return table.astype({"value": float, "error": float}).fillna({"error": float("inf")})

    def figure(self, kind: str = "search") -> Figure:
        """Return a matplotlib figure. `kind` is "search", "best_fit" or "posterior"."""
        return draw_figure(kind, "search", self._read, "figure()")

    def _read(self, file: str) -> object:
        """Return the data that the workflow would store in the search's file of this name."""
        if file.startswith("posterior"):
            return self.posterior if file.endswith(".parquet") else self._sampled.summary
        return self.tables.get(file.removesuffix(".csv"), self._outcome.result)

    def __repr__(self) -> str:
        return f"<Found: {self._outcome.result.verdict}>"

    def _repr_markdown_(self) -> str:
        posterior = self._sampled.summary if self._with_posterior else None
        return search_account(self._outcome.result, posterior)
