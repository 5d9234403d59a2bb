"""The whole study from Python. docs/python.md is the reference."""

import os
from collections.abc import Callable, Mapping
from functools import wraps
from numbers import Real
from typing import Any, TypeVar, cast

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.api.flyby_table import FlybyTable, read_flybys
from pbh_flyby.api.force_list import Force, ForceList, signals_of
from pbh_flyby.api.found import Found
from pbh_flyby.api.residual_table import residual_table
from pbh_flyby.api.samples import Samples
from pbh_flyby.api.studies import EncounterStudy, EnsembleStudy, draw_figure
from pbh_flyby.arrays import Floats
from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config, encounter_of, search_of
from pbh_flyby.config.reading import read_config_file
from pbh_flyby.dates import calendar_date
from pbh_flyby.encounter.reference import reference_run
from pbh_flyby.engine.linear import batches
from pbh_flyby.ensemble.settings import MAX_SAMPLES
from pbh_flyby.ensemble.shard import score
from pbh_flyby.errors import UserError
from pbh_flyby.files.atomic import File
from pbh_flyby.files.records import plain
from pbh_flyby.progress import progress_bars
from pbh_flyby.quantities import plain_keys
from pbh_flyby.refit.force_errors import force_errors
from pbh_flyby.reports.outlook import outlook
from pbh_flyby.search.run import search
from pbh_flyby.spelling import nearest, spelled

Method = TypeVar("Method", bound=Callable[..., Any])


def _with_progress(method: Method) -> Method:
    @wraps(method)
    def call(self: "SolarSystem", /, *args: Any, **kwargs: Any) -> Any:
        with progress_bars(self._progress):
            return method(self, *args, **kwargs)

    return cast(Method, call)


class SolarSystem:
    """The bodies and the ranging campaign of a config, ready to respond to flybys.

    `config` is a config file, or a dict of the same shape, laid over the defaults. Long calls
    show a bar unless `progress` is false.

    A table of flybys is a DataFrame, an astropy table, or a dict of arrays and scalars that
    broadcast. Its columns are an encounter's keys, with the same defaults. Any number may be an
    astropy Quantity, and any date a Time.
    """

    def __init__(
        self, config: File | Mapping[str, Any] | None = None, *, progress: bool = True
    ) -> None:
        if not isinstance(config, str | os.PathLike | Mapping | None):
            raise UserError(f"config: must be a path or a dict, not {type(config).__name__}")
        if isinstance(config, str | os.PathLike):
            self._config = build_config([(str(config), read_config_file(config))])
        else:
            self._config = build_config([("config", plain_keys(config or {}, "config"))])
        self._progress = progress
        with progress_bars(progress):
            self._model = CachedModel(self._config)

    @property
    def bodies(self) -> pd.DataFrame:
        """`name` and `gm_km3_s2`, in the order of the arrays that a force gets."""
        snapshot = self._model.snapshot
        return pd.DataFrame({"name": snapshot.names, "gm_km3_s2": snapshot.gm_km3_s2})

    @property
    def observations(self) -> pd.DataFrame:
        """`time_d`, `target`, any `instrument` and `sigma_m`, in the order of every signal."""
        sigma = self._model.schedule.spread(stages.errors(self._config).sigma_m)
        return pd.DataFrame(
            {
                "time_d": self._model.schedule.time_d,
                **self._model.schedule.labels,
                "sigma_m": sigma,
            }
        )

    @_with_progress
    def residuals(self, **encounter: Any) -> pd.DataFrame:
        """One flyby's `time_d`, `target` and `residual_m`, with its summary in `.attrs`.

        The arguments are the keys of an encounter in the config, with the same defaults. The
        summary takes direct N-body runs, so use `signals` and `merits` for many flybys.
        """
        study = self._encounter("residuals()", encounter)
        study.residuals.attrs.update(plain(study.summary))
        return study.residuals

    @_with_progress
    def signals(self, flybys: FlybyTable) -> Floats:
        """δr in metres, as an array (flyby, observation)."""
        table = read_flybys(self._config, flybys, "signals()")
        signals = self._model.engine.signals(table.states(self._model.transport), report=True)
        signals *= table.mass_g[:, None]
        return signals

    @_with_progress
    def merits(self, flybys: FlybyTable) -> pd.DataFrame:
        """Each flyby's `q_fom`, `snr` and `snr_post_fit` at its own mass, and its geometry."""
        table = read_flybys(self._config, flybys, "merits()")
        states = table.states(self._model.transport)
        model = self._model.campaign
        groups = batches(states, len(model.response.basis))
        merits = score(model.engine, model.statistics, states, table.mass_g, groups)
        return pd.DataFrame(merits, index=table.index)

    def force_signal(self, force: Force) -> Floats:
        """δr in metres for a size of 1, as an array (observation,).

        `force` is a name, or a function of `time_d` (time,) and the barycentric `position_au` and
        `velocity_au_d` (time, body, 3) that gives the acceleration in au/d², (time, body, 3).
        """
        return signals_of(self._model.forces, [force], "force_signal()")[0].range_m.copy()

    @_with_progress
    def force_errors(self, forces: ForceList = None) -> pd.DataFrame:
        """The 1σ `error` of each `force`, alone beside the refit. Without a list, forces.csv."""
        signals = signals_of(self._model.forces, forces, "force_errors()")
        return force_errors(self._model.campaign, signals)

    @_with_progress
    def sample(self, ensemble: str, count: int | None = None) -> pd.DataFrame:
        """The first rows of the ensemble's samples.parquet, or all of them."""
        name = self._ensemble_name("sample()", ensemble)
        count = self._config.ensembles[name].samples if count is None else count
        if not isinstance(count, Real) or not 1 <= count <= MAX_SAMPLES or count % 1:
            cause = f"must be a whole number from 1 to {MAX_SAMPLES}, not {count!r}"
            raise UserError(f"sample(): count: {cause}")
        return self._model.samples(name, int(count))

    @_with_progress
    def audit(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """The table of audit.csv. It raises `UserError` if IAS15 disagrees with the samples."""
        return self._ensemble("audit()", samples, ensemble).audit

    def fit(self, samples: pd.DataFrame, ensemble: str) -> dict[str, Any]:
        """The dict of fit.json."""
        return dict(plain(self._ensemble("fit()", samples, ensemble).fit))

    def rates(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """The table of rates.csv."""
        return self._ensemble("rates()", samples, ensemble).rates

    @_with_progress
    def precision(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """The table of precision.csv."""
        return self._ensemble("precision()", samples, ensemble).precision

    @_with_progress
    def background(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """The table of background.csv, for a halo's samples."""
        return self._ensemble("background()", samples, ensemble).background

    @_with_progress
    def forecast(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """The table of forecast.csv, with its gist in words as `.attrs["outlook"]`."""
        table = self._ensemble("forecast()", samples, ensemble).forecast
        table.attrs["outlook"] = outlook(table, bool(stages.belt(self._config)))
        return table

    @_with_progress
    def search(self, table: Any = None, **keys: Any) -> Found:
        """Search residuals for a flyby. `keys` are those of a search in the config.

        `table` is a path, a DataFrame or an astropy table, or a list of them.
        """
        given = keys if table is None else keys | {"table": "given"}
        chosen = search_of(self._config, "search()", plain_keys(given, "search()"))
        config = self._config.model_copy(update={"searches": {"it": chosen}})
        residuals = residual_table(config, "it", table, self._model.snapshot, self._model.schedule)
        settings, sampled = stages.search(config, "it"), bool(stages.with_posterior(config))
        known = self._model.response if chosen.mock else None
        outcome = search(self._model.snapshot, residuals, settings, known)
        return Found(outcome, residuals, settings, self._model, self._progress, sampled)

    @_with_progress
    def encounter_figure(self, kind: str, **encounter: Any) -> Figure:
        """`residuals`, `orbits`, `spectrum`, `linearity`, `integrators` or `bodies`."""
        call = "encounter_figure()"
        return draw_figure(kind, "encounter", self._encounter(call, encounter).read, call)

    @_with_progress
    def ensemble_figure(self, kind: str, samples: pd.DataFrame, ensemble: str) -> Figure:
        """A figure of the samples.

        `rate`, `models`, `survival`, `tail_index`, `forecast`, `precision`, `assumptions`,
        `background` or `sky`.
        """
        call = "ensemble_figure()"
        return draw_figure(kind, "ensemble", self._ensemble(call, samples, ensemble).read, call)

    def __repr__(self) -> str:
        return f"<SolarSystem: {self._headline}>"

    def _repr_html_(self) -> str:
        targets = self.observations.groupby(list(self._model.schedule.labels), sort=False).agg(
            ranges=("time_d", "size"),
            first_d=("time_d", "min"),
            last_d=("time_d", "max"),
            sigma_m=("sigma_m", "first"),
        )
        table = targets.reset_index().to_html(index=False)
        return f"<p><b>SolarSystem</b>: {self._headline}</p>{table}"

    @property
    def _headline(self) -> str:
        return (
            f"{len(self._model.snapshot.names)} bodies, and {len(self._model.schedule)} ranges "
            f"over {self._config.observations.span_yr:g} years from "
            f"{calendar_date(self._model.snapshot.epoch_jd)}"
        )

    def _encounter(self, call: str, keys: Mapping[str, Any]) -> EncounterStudy:
        flyby = encounter_of(self._config, call, plain_keys(keys, call)).flyby
        reference = reference_run(self._model.snapshot, self._model.schedule, flyby)
        return EncounterStudy(self._model, reference)

    def _ensemble(self, call: str, samples: pd.DataFrame, ensemble: str) -> EnsembleStudy:
        name = self._ensemble_name(call, ensemble)
        return EnsembleStudy(self._model, Samples(self._model, name, samples, call))

    def _ensemble_name(self, call: str, ensemble: str) -> str:
        known = self._config.ensembles
        if not isinstance(ensemble, str):
            raise UserError(f"{call}: ensemble must be a name, not {type(ensemble).__name__}")
        if not (name := spelled(ensemble, known)):
            raise UserError(f"{call}: {ensemble!r} is not an ensemble; {nearest(ensemble, known)}")
        return name
