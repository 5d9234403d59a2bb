"""The whole study from Python. The docstrings are its reference."""

import os
from collections.abc import Callable, Mapping
from functools import wraps
from numbers import Real
from typing import Any, TypeVar, cast

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.api.flyby_table import FlybyTable, read_flybys
from pbh_flyby.api.force_list import Force, ForceList, signals_of, with_absolute_force_files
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

    Its calls give the same tables as the workflow, and write no file. Threads may share it. Any
    number may be an astropy Quantity, and any date a Time.

    A **table of flybys** has the keys of `residuals` as columns, with the same defaults. The arrays
    and scalars of a dict broadcast, and a named index counts as a column. Rows of `sample` are such
    a table, at 1e21 g until you add a `mass_g`. A column that looks meant for a key that would keep
    its default, such as ``theta_deg``, is refused, and so is an empty cell. Others are ignored.

    Parameters
    ----------
    config : path or dict, optional
        A config file, or a dict of the same shape, laid over the defaults.
    progress : bool
        Whether calls that take over a second show a bar.

    Examples
    --------
    >>> SolarSystem({"observations": {"span_yr": 4}}, progress=False)
    <SolarSystem: 12 bodies, and 185 ranges over 4 years from 2023-10-14>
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
        self._config = with_absolute_force_files(self._config)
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
        """One flyby's change of the ranges. It makes N-body runs, so use `signals` for many.

        Give the PBH's start at the epoch, or else all six heliocentric elements.

        Parameters
        ----------
        mass_g : float, default 1e21
        r0_au, theta_rad, phi_rad : float, default 450, 0, 0
            The start's distance from the barycentre, polar angle and ecliptic longitude.
        alpha_rad, beta_rad, speed_km_s : float, default 2/450, 0, 200
            The velocity's angle from the line to the barycentre, its azimuth, and its size.
        perihelion_au, eccentricity, inclination_deg, node_deg, argument_deg : float
            The orbit that osculates at perihelion, on the J2000 ecliptic.
        perihelion_date : str, float or Time
            A date or a Julian date, in TDB.

        Returns
        -------
        DataFrame
            ``time_d, target, residual_m``, with the dict of summary.json as ``.attrs``.

        Examples
        --------
        >>> round(system.residuals(mass_g=1e22).attrs["q_fom"])
        95
        """
        study = self._encounter("residuals()", encounter)
        study.residuals.attrs.update(plain(study.summary))
        return study.residuals

    @_with_progress
    def signals(self, flybys: FlybyTable) -> Floats:
        """The change of every range, δr, for many flybys at once.

        Parameters
        ----------
        flybys : DataFrame, astropy table or dict
            A table of flybys; see `SolarSystem`.

        Returns
        -------
        array (flyby, observation)
            In metres, in the order of `observations`.

        Examples
        --------
        >>> system.signals({"mass_g": [1e21, 1e22]}).shape
        (2, 915)
        """
        table = read_flybys(self._config, flybys, "signals()")
        signals = self._model.engine.signals(table.states(self._model.transport), report=True)
        signals *= table.mass_g[:, None]
        return signals

    @_with_progress
    def merits(self, flybys: FlybyTable) -> pd.DataFrame:
        """How visible each flyby is, at its own mass.

        Parameters
        ----------
        flybys : DataFrame, astropy table or dict
            A table of flybys; see `SolarSystem`.

        Returns
        -------
        DataFrame
            With your index: ``q_fom, snr, snr_post_fit``, and ``perihelion_au,
            perihelion_time_d, nearest_body_au, inside_sun``.

        Examples
        --------
        >>> system.merits({"speed_km_s": [200, 400]})["snr"].round().tolist()[0]
        41.0
        """
        table = read_flybys(self._config, flybys, "merits()")
        states = table.states(self._model.transport)
        model = self._model.campaign
        groups = batches(states, len(model.response.basis))
        merits = score(model.engine, model.statistics, states, table.mass_g, groups)
        return pd.DataFrame(merits, index=table.index)

    def force_signal(self, force: Force) -> Floats:
        """The change of every range by a small force of size 1.

        Parameters
        ----------
        force : str or function
            A name, or a function of ``time_d`` (time,) and the barycentric ``position_au`` and
            ``velocity_au_d`` (time, body, 3) that gives the acceleration in au/d², (time, body, 3).

        Returns
        -------
        array (observation,)
            In metres.

        Examples
        --------
        >>> f"{abs(system.force_signal('solar_j2')).max():.2g}"
        '1.3e+10'
        """
        return signals_of(self._model.forces, [force], "force_signal()")[0].range_m.copy()

    @_with_progress
    def force_errors(self, forces: ForceList = None) -> pd.DataFrame:
        """How well the campaign measures each force, when that one is fitted beside the refit.

        Parameters
        ----------
        forces : list of str or function, optional
            As for `force_signal`. By default, all that apply.

        Returns
        -------
        DataFrame
            ``force, unit, error``, at 1σ. A function is listed under its ``__name__``.
        """
        signals = signals_of(self._model.forces, forces, "force_errors()")
        return force_errors(self._model.campaign, signals)

    @_with_progress
    def sample(self, ensemble: str, count: int | None = None) -> pd.DataFrame:
        """Draw an ensemble's flybys, fly them and score them.

        Parameters
        ----------
        ensemble : str
            A name from the config, such as "paper" or "halo".
        count : int, optional
            Of the first rows; by default all. Powers of two cover the sky most evenly.

        Returns
        -------
        DataFrame
            The rows of samples.parquet. Rates need them whole, or a run of consecutive ones: a
            selection is refused, and so are merits that were scored at another mass.

        Examples
        --------
        >>> samples = system.sample("halo", 256)
        >>> sorted(set(system.rates(samples, "halo")["model"]))
        ['empirical', 'flux', 'post_fit', 'power_law']
        """
        name = self._ensemble_name("sample()", ensemble)
        count = self._config.ensembles[name].samples if count is None else count
        if not isinstance(count, Real) or not 1 <= count <= MAX_SAMPLES or count % 1:
            cause = f"must be a whole number from 1 to {MAX_SAMPLES}, not {count!r}"
            raise UserError(f"sample(): count: {cause}")
        return self._model.samples(name, int(count))

    @_with_progress
    def audit(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """Repeat sixteen of the flybys with IAS15, and raise `UserError` if it disagrees.

        Parameters
        ----------
        samples : DataFrame
            From `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            Their ensemble's name in the config.

        Returns
        -------
        DataFrame
            audit.csv: each merit beside its direct value.
        """
        return self._ensemble("audit()", samples, ensemble).audit

    def fit(self, samples: pd.DataFrame, ensemble: str) -> dict[str, Any]:
        """Fit a truncated power law to the tail of q_fom.

        Parameters
        ----------
        samples : DataFrame
            From `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            Their ensemble's name in the config.

        Returns
        -------
        dict
            fit.json, with the index ``gamma`` and ``peak_mass_g``.
        """
        return dict(plain(self._ensemble("fit()", samples, ensemble).fit))

    def rates(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """Detection rates against mass, if PBHs of one mass are all the dark matter.

        Parameters
        ----------
        samples : DataFrame
            From `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            Their ensemble's name in the config.

        Returns
        -------
        DataFrame
            rates.csv: ``model, threshold, mass_g, rate_per_yr``.
        """
        return self._ensemble("rates()", samples, ensemble).rates

    @_with_progress
    def precision(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """Detections with better ranging, and with asteroid masses that are better known.

        Parameters
        ----------
        samples : DataFrame
            From `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            Their ensemble's name in the config.

        Returns
        -------
        DataFrame
            precision.csv: ``detections`` by ``belt_scale, ranging_factor, threshold, mass_g``.
        """
        return self._ensemble("precision()", samples, ensemble).precision

    @_with_progress
    def background(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """Realisations of the whole halo, with all flybys' signals summed.

        Parameters
        ----------
        samples : DataFrame
            From `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            Their ensemble's name in the config.

        Returns
        -------
        DataFrame
            background.csv, a row for each ``mass_g`` and ``realisation``.
        """
        return self._ensemble("background()", samples, ensemble).background

    @_with_progress
    def forecast(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """The detections to expect after the refit, and the limit on f_PBH from seeing none.

        Parameters
        ----------
        samples : DataFrame
            From `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            Their ensemble's name in the config.

        Returns
        -------
        DataFrame
            forecast.csv, with its gist in words as ``.attrs["outlook"]``.
        """
        table = self._ensemble("forecast()", samples, ensemble).forecast
        with_belt, density = bool(stages.belt(self._config)), self._config.rates.density_gev_cm3
        table.attrs["outlook"] = outlook(table, with_belt, density)
        return table

    @_with_progress
    def search(self, table: Any = None, **keys: Any) -> Found:
        """Search range residuals for one flyby. The keywords are those of a search in the config.

        Parameters
        ----------
        table : path, DataFrame, astropy table, or a list of them
            With a time, ``target``, ``residual_m`` and ``sigma_m``. The time may be ``time_d``.
        mock : dict
            In place of a table: an ``encounter``'s direct run, at ``mass_g``, plus noise.
        jpl_range : path, URL, or a list of them
            In place of a table: JPL's range files, with any further ``stations``.
        columns, unit, round_trip, target, sigma_m, time_format
            What a table does not say of itself.
        min_sun_angle_deg : float
            Rows nearer the Sun are left out; 30 by default for JPL's files.
        refit : dict
            What was fitted when the residuals were made, laid over the config's.
        noise : {"red", "white"}
            A fitted spectrum, the default for real data, or independent errors of the stated σ.
        fit_belt_scale : bool
            Whether one factor on all the asteroids' priors is fitted.
        templates, noise_trials, injections : int, default 32768, 999, 512
            The size of the bank, of the null distribution and of the test of sensitivity.
        speed_km_s, max_impact_au : float, default 200, 50
            The best fit's speed, and the farthest path that is tried.
        optimiser : {"template_bank", "dual_annealing"}
        posterior : bool
            Whether a notebook's page of a candidate samples its posterior.
        mass_prior : {"abundance", "log_uniform"}
        seed : int

        Returns
        -------
        Found

        Examples
        --------
        >>> quick = {"templates": 256, "noise_trials": 99, "injections": 16}
        >>> system.search(mock={"mass_g": 0}, **quick).result["detected"]
        False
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
        """A matplotlib figure of one flyby.

        Parameters
        ----------
        kind : {"residuals", "orbits", "spectrum", "linearity", "integrators", "bodies"}
        **encounter
            As for `residuals`.
        """
        call = "encounter_figure()"
        return draw_figure(kind, "encounter", self._encounter(call, encounter).read, call)

    @_with_progress
    def ensemble_figure(self, kind: str, samples: pd.DataFrame, ensemble: str) -> Figure:
        """A matplotlib figure of an ensemble.

        Parameters
        ----------
        kind : str
            "rate", "models", "survival", "tail_index", "forecast", "precision", "assumptions",
            "background" or "sky".
        samples : DataFrame
            From `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            Their ensemble's name in the config.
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
