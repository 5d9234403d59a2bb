"""`SolarSystem`, which runs the whole study from Python. Its docstrings are the API reference."""

import os
from collections.abc import Callable, Collection, Mapping
from functools import wraps
from numbers import Real
from typing import Any, TypeVar, cast

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.api.flyby_table import FlybyTable, read_flybys
from pbh_flyby.api.force_list import Force, ForceList, signals_of
from pbh_flyby.api.found import Found
from pbh_flyby.api.population import PopulationStudy
from pbh_flyby.api.residual_table import residual_table
from pbh_flyby.api.samples import Samples
from pbh_flyby.api.studies import EncounterStudy, EnsembleStudy, draw_figure
from pbh_flyby.arrays import Floats
from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config, encounter_of, search_of
from pbh_flyby.config.paths import search_with_absolute_paths, with_absolute_paths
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
from pbh_flyby.reports.population_line import population_line
from pbh_flyby.search.run import search
from pbh_flyby.spelling import nearest, spelled
from pbh_flyby.statistics.populations import population_limit

Method = TypeVar("Method", bound=Callable[..., Any])


def _with_progress(method: Method) -> Method:
    """Wrap a method so that it shows progress bars if its `SolarSystem` has them turned on."""

    @wraps(method)
    def call(self: "SolarSystem", /, *args: Any, **kwargs: Any) -> Any:
        with progress_bars(self._progress):
            return method(self, *args, **kwargs)

    return cast(Method, call)


class SolarSystem:
    """A model of the Solar System and of a ranging campaign, for simulating PBH flybys.

    The methods return the same tables as the workflow does, but write no files. Several threads may
    share one instance. Any number may be given as an astropy Quantity, and any date as an astropy
    Time.

    Several methods take a **table of flybys**, which has one row for each flyby. Its columns are
    the keyword arguments of `residuals`, and a missing column takes the same default. If the table
    is a dict, its arrays and scalars are broadcast together. A named index counts as a column. The
    result of `sample` is such a table, but it has no ``mass_g`` column, so its flybys have the
    default mass of 1e21 g until you add one.

    An empty cell in a table of flybys is an error. So is a column that looks like a misnamed key,
    if that key would otherwise keep its default: for example, ``theta_deg`` without ``theta_rad``.
    All other columns are ignored.

    Parameters
    ----------
    config : path or dict, optional
        A config file, or a dict with the same structure. Its settings override the defaults.
        Relative paths in it start from the working folder at the time of this call.
    progress : bool
        Whether to show a progress bar during calls that take more than a second.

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
        self._config = with_absolute_paths(self._config)
        self._progress = progress
        with progress_bars(progress):
            self._model = CachedModel(self._config)

    @property
    def bodies(self) -> pd.DataFrame:
        """A table of the simulated bodies, with the columns ``name`` and ``gm_km3_s2``.

        The rows are in the order of the bodies in the arrays that a force function receives.
        """
        snapshot = self._model.snapshot
        return pd.DataFrame({"name": snapshot.names, "gm_km3_s2": snapshot.gm_km3_s2})

    @property
    def observations(self) -> pd.DataFrame:
        """A table of the campaign's range measurements, in the order that every signal uses.

        The columns are ``time_d``, ``target`` and ``sigma_m``. There is also a column
        ``observer`` if some range does not start at Earth, and a column ``instrument`` if the
        campaign has named instruments.
        """
        sigma = self._model.schedule.spread(stages.sigmas(self._config))
        return pd.DataFrame(
            {
                "time_d": self._model.schedule.time_d,
                **self._model.schedule.labels,
                "sigma_m": sigma,
            }
        )

    @_with_progress
    def residuals(self, **encounter: Any) -> pd.DataFrame:
        """Return the change in each range that one flyby causes (Eq. 15 of the paper).

        Give either the PBH's starting state at the epoch or all six of its heliocentric orbital
        elements. This method also makes N-body runs, so use `signals` for many flybys. Unlike
        `signals` and `merits`, it is also right for a PBH that is too massive for δr to be linear.

        Parameters
        ----------
        mass_g : float, default 1e21
            The mass of the PBH.
        radius_au : float, default 0
            The scale radius of a clump, which is a Plummer sphere. 0 gives a point mass.
        r0_au, theta_rad, phi_rad : float, default 450, 0, 0
            The starting position: its distance from the barycentre, its angle from the north pole
            of the ecliptic, and its ecliptic longitude.
        alpha_rad, beta_rad, speed_km_s : float, default 2/450, 0, 200
            The starting velocity: its angle from the line to the barycentre, its azimuth about
            that line, and the speed.
        perihelion_au, eccentricity, inclination_deg, node_deg, argument_deg : float
            The elements of the osculating orbit, referred to the J2000 ecliptic.
        perihelion_date : str, float or Time
            The time of perihelion, as a calendar date or a Julian date, in TDB.
        elements_date : str, float or Time, optional
            The date at which the elements osculate, which catalogues call their epoch. The default
            is ``perihelion_date``.

        Returns
        -------
        DataFrame
            One row for each observation, with the columns ``time_d, target, residual_m``, and any
            ``observer`` and ``instrument`` as in `observations`. The attribute ``.attrs`` holds the
            contents of the encounter's summary.json.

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
        """Return the change δr in every range, for many flybys at once.

        Parameters
        ----------
        flybys : DataFrame, astropy table or dict
            A table of flybys; see `SolarSystem`.

        Returns
        -------
        array of shape (flyby, observation)
            δr in metres. The second axis is in the order of `observations`.

        Examples
        --------
        >>> system.signals({"mass_g": [1e21, 1e22]}).shape
        (2, 915)
        """
        table = read_flybys(self._config, flybys, "signals()")
        states = table.states(self._model.transport)
        signals = self._model.engine.signals(states, table.radius_au, report=True)
        signals *= table.mass_g[:, None]
        return signals

    @_with_progress
    def merits(self, flybys: FlybyTable) -> pd.DataFrame:
        """Return measures of how detectable each flyby is, at the mass that the table gives it.

        Parameters
        ----------
        flybys : DataFrame, astropy table or dict
            A table of flybys; see `SolarSystem`.

        Returns
        -------
        DataFrame
            One row for each flyby, with the index of ``flybys`` if that is a DataFrame. ``q_fom``
            is the paper's figure of merit (Eq. 17). ``snr`` and ``snr_post_fit`` are the
            signal-to-noise ratios before and after the refit. The columns ``perihelion_au,
            perihelion_time_d, nearest_body_au, inside_sun`` describe the path.

        Examples
        --------
        >>> system.merits({"speed_km_s": [200, 400]})["snr"].round().tolist()[0]
        41.0
        """
        table = read_flybys(self._config, flybys, "merits()")
        states = table.states(self._model.transport)
        model = self._model.campaign
        groups = batches(states, len(model.engine.response.basis))
        merits = score(
            model.engine, model.statistics, states, table.mass_g, table.radius_au, groups
        )
        return pd.DataFrame(merits, index=table.index)

    def force_signal(self, force: Force) -> Floats:
        """Return the change in every range that a small extra force causes, per unit of its size.

        Parameters
        ----------
        force : str or function
            The name of a force, or a function ``f(time_d, position_au, velocity_au_d)``. The
            argument ``time_d`` has shape (time,). The positions and velocities are barycentric,
            and have shape (time, body, 3). The function returns the acceleration of each body in
            au/d², also with shape (time, body, 3).

        Returns
        -------
        array of shape (observation,)
            The change in metres, in the order of `observations`.

        Examples
        --------
        >>> f"{abs(system.force_signal('solar_j2')).max():.2g}"
        '1.3e+10'
        """
        return signals_of(self._model.forces, [force], "force_signal()")[0].range_m.copy()

    @_with_progress
    def force_errors(self, forces: ForceList = None) -> pd.DataFrame:
        """Return the error with which the campaign would measure the size of each force.

        The forces are considered one at a time, each fitted together with the parameters of the
        refit.

        Parameters
        ----------
        forces : list of str or function, optional
            Each force is given as for `force_signal`. The default is every named force that
            applies to the campaign, and the config's own forces.

        Returns
        -------
        DataFrame
            One row for each force, with the columns ``force, unit, error``. ``error`` is the 1σ
            error of the size. A function is listed under its ``__name__``.
        """
        signals = signals_of(self._model.forces, forces, "force_errors()")
        return force_errors(self._model.campaign, signals)

    @_with_progress
    def sample(self, ensemble: str, count: int | None = None) -> pd.DataFrame:
        """Draw the flybys of an ensemble, simulate them, and compute how detectable each one is.

        Parameters
        ----------
        ensemble : str
            The name of an ensemble in the config, such as "paper" or "halo".
        count : int, optional
            How many flybys to draw, from the start of the ensemble's sequence. The default is the
            ensemble's ``samples``. A power of two covers the sky most evenly.

        Returns
        -------
        DataFrame
            One row for each flyby, with the columns of samples.parquet. The methods that compute
            rates need all of these rows, or a run of consecutive rows. They reject any other
            selection. They also reject merits that were computed at another mass than the
            ensemble's ``base_mass_g``. If another refit gave the rows their ``snr_post_fit``, those
            methods compute it again.

        Examples
        --------
        >>> samples = system.sample("halo", 256)
        >>> sorted(set(system.rates(samples, "halo")["model"]))
        ['flux', 'post_fit']
        """
        name = _entry_name("sample()", "ensemble", ensemble, self._config.ensembles)
        count = self._config.ensembles[name].samples if count is None else count
        if not isinstance(count, Real) or not 1 <= count <= MAX_SAMPLES or count % 1:
            cause = f"must be a whole number from 1 to {MAX_SAMPLES}, not {count!r}"
            raise UserError(f"sample(): count: {cause}")
        return self._model.samples(name, int(count))

    @_with_progress
    def audit(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """Check the samples by simulating sixteen of them again with the N-body integrator IAS15.

        This raises `UserError` if the results differ by more than the audit's tolerances.

        Parameters
        ----------
        samples : DataFrame
            The result of `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            The name of the ensemble that the samples were drawn from.

        Returns
        -------
        DataFrame
            The table of audit.csv. It gives each merit from the samples next to its IAS15 value.
        """
        return self._ensemble("audit()", samples, ensemble).audit

    def fit(self, samples: pd.DataFrame, ensemble: str) -> dict[str, Any]:
        """Fit a truncated power law to the upper tail of the distribution of q_fom.

        Parameters
        ----------
        samples : DataFrame
            The result of `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            The name of the ensemble that the samples were drawn from.

        Returns
        -------
        dict
            The contents of fit.json. ``gamma`` is the index of the power law. ``peak_mass_g`` is
            the mass at which its detection rate peaks, for a threshold of 1 on q_fom (Eq. 20 of
            the paper).
        """
        return dict(plain(self._ensemble("fit()", samples, ensemble).fit))

    def rates(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """Return the detection rate as a function of the PBH mass (Eq. 19 of the paper).

        Each rate assumes that PBHs of that one mass make up all of the dark matter.

        Parameters
        ----------
        samples : DataFrame
            The result of `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            The name of the ensemble that the samples were drawn from.

        Returns
        -------
        DataFrame
            The table of rates.csv, with the columns ``model, threshold, mass_g, rate_per_yr``.
            The model ``published`` is the paper's own curve, and ``flux`` is the rate to quote.
        """
        return self._ensemble("rates()", samples, ensemble).rates

    @_with_progress
    def precision(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """Return the detections expected with more precise ranges and better known asteroid masses.

        Parameters
        ----------
        samples : DataFrame
            The result of `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            The name of the ensemble that the samples were drawn from.

        Returns
        -------
        DataFrame
            The table of precision.csv. It gives the expected number of ``detections`` for each
            combination of ``belt_scale, ranging_factor, threshold, mass_g``.
        """
        return self._ensemble("precision()", samples, ensemble).precision

    @_with_progress
    def background(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """Simulate random realisations of the whole halo, summing the signals of all the flybys.

        Parameters
        ----------
        samples : DataFrame
            The result of `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            The name of the ensemble that the samples were drawn from.

        Returns
        -------
        DataFrame
            The table of background.csv, with one row for each ``mass_g`` and ``realisation``.
        """
        return self._ensemble("background()", samples, ensemble).background

    @_with_progress
    def forecast(self, samples: pd.DataFrame, ensemble: str) -> pd.DataFrame:
        """Return the number of detections expected after the refit, for each PBH mass.

        The number assumes that PBHs make up all of the dark matter. The table also gives the upper
        limit on f_PBH, the fraction of the dark matter in PBHs, that would follow from detecting
        none.

        Parameters
        ----------
        samples : DataFrame
            The result of `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            The name of the ensemble that the samples were drawn from.

        Returns
        -------
        DataFrame
            The table of forecast.csv. ``.attrs["outlook"]`` states its main result in words.
        """
        study = self._ensemble("forecast()", samples, ensemble)
        table = study.forecast
        table.attrs["outlook"] = study.outlook(table)
        return table

    @_with_progress
    def population(self, samples: Mapping[str, pd.DataFrame], population: str) -> pd.DataFrame:
        """Return the number of detections expected from a population, after the refit.

        A population gives a density to each of some halo ensembles, and has a mass function. Each
        row is for that mass function with its peak at ``mass_g``.

        Parameters
        ----------
        samples : dict of DataFrame
            The result of `sample` for each of the population's ensembles, by the ensemble's name.
        population : str
            The name of a population in the config.

        Returns
        -------
        DataFrame
            The table of the population's forecast.csv. ``.attrs["outlook"]`` states its main
            result in words, ``.attrs["summary"]`` holds the contents of summary.json, and
            ``.attrs["limit"]`` holds the text of limit.txt.
        """
        study = self._population("population()", samples, population)
        table, summary = study.forecast, study.summary
        limit = population_limit(table, summary, stages.population(self._config, study.name))
        table.attrs.update(outlook=population_line(summary), summary=plain(summary), limit=limit)
        return table

    @_with_progress
    def search(self, table: Any = None, **keys: Any) -> Found:
        """Search range residuals for the signal of one flyby.

        The keyword arguments are the keys of an entry of ``searches`` in the config. Give exactly
        one of ``table``, ``mock`` and ``jpl_range``.

        Parameters
        ----------
        table : path, DataFrame, astropy table, or a list of them
            Your residuals, with columns for the time, ``target``, ``residual_m`` and ``sigma_m``.
            The time column may be ``time_d``, in days from the epoch. A column ``observer`` gives
            the other end of each range, if that is not Earth.
        mock : dict
            Search simulated residuals. They come from an N-body run of the flyby named by
            ``encounter``, with the mass ``mass_g``, plus noise.
        jpl_range : path, URL, or a list of them
            Search JPL's range files. Use ``stations`` to give the positions of any antennas that
            the package does not know.
        columns, unit, round_trip, target, observer, sigma_m, time_format
            How to read a table that does not state these things itself. The config reference
            describes each key.
        min_sun_angle_deg : float
            A range is left out if its target is closer to the Sun than this angle, as seen from
            the observer. The default is 30 for JPL's files, and no cut otherwise.
        refit : dict
            The parameters that were fitted when the residuals were made. These keys override
            those of the config's ``refit``.
        ensemble : str
            The halo ensemble whose velocities the search assumes. The default is "halo", or else
            the only halo ensemble.
        noise : {"red", "white"}
            "red" fits a noise spectrum to the data, and is the default for real data. "white"
            assumes independent errors with the stated σ.
        fit_belt_scale : bool
            Whether to fit one common factor that scales the priors on all the asteroids' masses.
        templates, noise_trials, injections : int, default 32768, 999, 512
            The number of trial flybys in the template bank, the number of noise-only data sets
            that give the p-value, and the number of injected flybys that measure the sensitivity.
        speed_km_s, max_impact_au : float, default 200, 50
            The speed at infinity that the best fit assumes, and the largest impact parameter of
            the templates.
        optimiser : {"template_bank", "dual_annealing"}
            The method that finds the best fit. The paper uses "dual_annealing".
        posterior : bool
            Whether displaying a candidate in a notebook also samples its posterior. The default is
            true, except for a mock.
        mass_prior : {"abundance", "log_uniform"}
            The posterior's prior on the mass. "abundance" takes into account that PBHs of mass M
            arrive at a rate proportional to 1/M.
        seed : int
            The random seed for the templates, the noise trials, the injections and the posterior.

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
        chosen = search_with_absolute_paths(chosen)
        config = self._config.model_copy(update={"searches": {stages.FROM_PYTHON: chosen}})
        settings = stages.search(config, stages.FROM_PYTHON)
        residuals = residual_table(config, stages.FROM_PYTHON, table, self._model)
        sampled = bool(stages.with_posterior(config))
        known = self._model.response if chosen.mock else None
        outcome = search(self._model.snapshot, residuals, settings, known)
        return Found(outcome, residuals, settings, self._model, self._progress, sampled)

    @_with_progress
    def encounter_figure(self, kind: str, **encounter: Any) -> Figure:
        """Return a matplotlib figure of one flyby.

        Parameters
        ----------
        kind : {"residuals", "orbits", "spectrum", "linearity", "integrators", "bodies"}
            Which figure to draw.
        **encounter
            The flyby, given by the same keyword arguments as for `residuals`.
        """
        call = "encounter_figure()"
        return draw_figure(kind, "encounter", self._encounter(call, encounter).read, call)

    @_with_progress
    def ensemble_figure(self, kind: str, samples: pd.DataFrame, ensemble: str) -> Figure:
        """Return a matplotlib figure of an ensemble's results.

        Parameters
        ----------
        kind : str
            Which figure to draw: "rate", "models", "survival", "tail_index", "forecast",
            "precision", "assumptions", "background" or "sky".
        samples : DataFrame
            The result of `sample`, or the workflow's samples.parquet for the same config.
        ensemble : str
            The name of the ensemble that the samples were drawn from.
        """
        call = "ensemble_figure()"
        return draw_figure(kind, "ensemble", self._ensemble(call, samples, ensemble).read, call)

    @_with_progress
    def population_figure(
        self, kind: str, samples: Mapping[str, pd.DataFrame], population: str
    ) -> Figure:
        """Return a matplotlib figure of a population's results.

        Parameters
        ----------
        kind : {"limit"}
            Which figure to draw.
        samples, population
            As for `population`.
        """
        call = "population_figure()"
        study = self._population(call, samples, population)
        return draw_figure(kind, "population", study.read, call)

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
        name = _entry_name(call, "ensemble", ensemble, self._config.ensembles)
        return EnsembleStudy(self._model, Samples(self._model, name, samples, call))

    def _population(
        self, call: str, samples: Mapping[str, pd.DataFrame], population: str
    ) -> PopulationStudy:
        name = _entry_name(call, "population", population, self._config.populations)
        return PopulationStudy(self._model, name, samples, call)


def _entry_name(call: str, kind: str, given: str, known: Collection[str]) -> str:
    """Return the config's spelling of an ensemble's or a population's name."""
    if not isinstance(given, str):
        raise UserError(f"{call}: {kind} must be a name, not {type(given).__name__}")
    if not (name := spelled(given, known)):
        article = "an" if kind == "ensemble" else "a"
        raise UserError(f"{call}: {given!r} is not {article} {kind}; {nearest(given, known)}")
    return name
