"""Functions that extract from the config the settings of each stage of the study.

Snakemake reruns a job when its settings change. The settings of a stage therefore hold everything
that the stage uses, and nothing else.

An argument `name` is the name of an ensemble, population, encounter or search. An argument
`chosen` is a refit to use in place of the top-level one, such as the refit of a search.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from pbh_flyby.config.model import Config, each_of, own_instruments
from pbh_flyby.constants import NAIF_ASTEROID_OFFSET
from pbh_flyby.encounter.settings import DampingSettings, EstimateSettings, PortraitSettings
from pbh_flyby.engine.settings import Campaign, Encounter, Flyby, Tracking
from pbh_flyby.ensemble import settings as ensembles
from pbh_flyby.ephemeris.settings import Ephemeris, HorizonsSettings, SnapshotSettings
from pbh_flyby.errors import UserError
from pbh_flyby.files.records import Record
from pbh_flyby.files.user_file import UserFile
from pbh_flyby.forces.settings import NO_UNIT, UNITS, ForceSource, OwnForce
from pbh_flyby.frames import galactic_to_ecliptic
from pbh_flyby.keys import Section
from pbh_flyby.links import DEFAULT_OBSERVER, Link, ends_of
from pbh_flyby.ranging import settings as ranging
from pbh_flyby.refit.settings import (
    PACKAGED_BELTS,
    BeltSource,
    ErrorModel,
    Red,
    Refit,
    Target,
    check_stray_forces,
)
from pbh_flyby.search.settings import SearchSettings
from pbh_flyby.spelling import spelled
from pbh_flyby.statistics import settings as statistics
from pbh_flyby.statistics.premises import belt_note

FROM_PYTHON = "(from Python)"  # the name of a search that is not in the config


def from_sections(kind: type[Record], *sections: Section, **rest: Any) -> Record:
    """Build settings of type `kind` by copying the keys of the same names from config sections.

    A field that is given in `rest` takes that value instead. If several sections have the same key,
    the last section's value is used.
    """
    fields = getattr(kind, "model_fields", kind.__annotations__)
    return kind(**{key: value for each in sections for key, value in each if key in fields} | rest)


def ephemeris(config: Config) -> Ephemeris:
    """Return the source, epoch and bodies, with the other ephemeris keys left at their defaults."""
    chosen = config.ephemeris
    return Ephemeris(source=chosen.source, epoch=chosen.epoch, bodies=chosen.bodies)


def snapshot(config: Config) -> SnapshotSettings:
    kernels = config.ephemeris.kernels if config.ephemeris.source == "spk" else ()
    return SnapshotSettings(ephemeris(config), tuple(map(UserFile.at, kernels)))


def horizons(config: Config) -> HorizonsSettings:
    ids = sorted(config.ephemeris.source_ids.values())
    return HorizonsSettings(tuple(ids), config.ephemeris.epoch, config.ephemeris.url)


def campaign(config: Config) -> Campaign:
    """Return which link each instrument ranges and when, without the instruments' noise."""
    span, targets = config.observations.span_yr, {}
    for name, t in _instruments(config).items():
        link = _link(config, name)
        body = None if link.target == name else link.target
        observer = None if link.observer == DEFAULT_OBSERVER else link.observer
        keys = {"body": body, "observer": observer, "stop_yr": t.end_yr(span)}
        targets[name] = from_sections(Tracking, t, **keys)
    return Campaign(targets)


def ranged_bodies(config: Config) -> set[str]:
    """Return the bodies that are at either end of one of the campaign's links."""
    return ends_of(campaign(config).links.values())


def errors(config: Config, chosen: Refit | None = None) -> ErrorModel:
    """Return each instrument's noise, together with the refit `chosen` or the top-level refit.

    Every post-fit result needs these settings. They are refused if a ranged spacecraft has no entry
    in the refit's `accelerations`.
    """
    undecided = _undecided_spacecraft(config, chosen or config.refit)
    check_stray_forces(undecided, ranged_bodies(config))
    targets = _instruments(config).items()
    red = {n: Red(t.red_m, t.correlation_d) for n, t in targets if t.red_m and t.correlation_d}
    return ErrorModel(sigmas(config), campaign_refit(config, chosen), red or None)


def sigmas(config: Config) -> dict[str, float]:
    """Return the error of one range, by instrument."""
    return {name: each.sigma_m for name, each in _instruments(config).items()}


def campaign_refit(config: Config, chosen: Refit | None = None) -> Refit:
    """Return the refit in its standard form, with `states: auto` resolved for the campaign."""
    return refit(config, chosen).with_states_for(ranged_bodies(config), config.ephemeris.bodies)


def best_sigmas(config: Config) -> dict[Link, float]:
    """Return, for each link, the smallest `sigma_m` among the instruments that range it."""
    best: dict[Link, float] = {}
    for name, t in _instruments(config).items():
        link = _link(config, name)
        best[link] = min(t.sigma_m, best.get(link, t.sigma_m))
    return best


def refit(config: Config, chosen: Refit | None = None) -> Refit:
    """Return the refit in the standard form that the stages use.

    `all` is expanded to the list of bodies, and every name is spelled as in the results. Bodies
    that the user has removed are left out of `states`, `masses` and `biases`. A belt with a
    `belt_scale` of 0 is the same as no belt.
    """

    def bodies(names: Iterable[str], also: Iterable[str] = ()) -> tuple[str, ...]:
        known = config.ephemeris.bodies
        kept = known if names == "all" else {spelled(n, [*known, *also]) or "" for n in names}
        return tuple(sorted(set(kept) - {""}))

    chosen = chosen or config.refit
    return from_sections(
        Refit,
        chosen,
        states="auto" if chosen.states == "auto" else bodies(chosen.states),
        masses=bodies(chosen.masses),
        biases=bodies(
            chosen.biases, [*config.observations.targets, *own_instruments(config, chosen)]
        ),
        priors={_name(config, name): prior for name, prior in chosen.priors.items()},
        accelerations={
            _name(config, body): each
            for body, each in chosen.accelerations.items()
            if each.sigma_m_s2
        },
        forces={spelled(name, UNITS) or name: each for name, each in chosen.forces.items()},
        **{} if belt(config, chosen) else {"belt": None, "belt_scale": 0.0},
    )


def belt(config: Config, chosen: Refit | None = None) -> BeltSource | None:
    """Return the source of the refit's asteroids, or None if the refit fits no belt."""
    chosen = chosen or config.refit
    return belt_source(config, chosen) if chosen.belt and chosen.belt_scale else None


def belt_source(config: Config, chosen: Refit | None = None) -> BeltSource:
    """Return the user's table of asteroids, if any, and the asteroids that are simulated bodies."""
    table, ids = (chosen or config.refit).belt, config.ephemeris.source_ids
    asteroids = {number: name for name, number in ids.items() if number > NAIF_ASTEROID_OFFSET}
    file = UserFile.at(table) if table and table not in PACKAGED_BELTS else None
    return BeltSource(asteroids, file, extended=table == "extended" or None)


def force_source(config: Config, chosen: Refit | None = None) -> ForceSource:
    """Return what is needed to compute the forces, including the files of the user's own forces."""
    own = {}
    for name, force in sorted((chosen or config.refit).forces.items()):
        if force.function:
            path, _, function = force.function.rpartition(":")
            own[name] = OwnForce(UserFile.at(path), function, force.unit or NO_UNIT)
    return ForceSource(config.ephemeris.ids, config.ephemeris.epoch, own)


def with_sampler(config: Config, sampler: ensembles.SamplerName) -> list[str]:
    """Return the names of the ensembles that use a sampler.

    An ensemble that has the sampler's name comes first, and the others follow in sorted order.
    """
    names = [name for name, ensemble in config.ensembles.items() if ensemble.sampler == sampler]
    return sorted(names, key=lambda name: (name != sampler, name))


def ranged_yr(config: Config) -> float:
    """Return the time at which the last instrument stops, which is usually the span."""
    return max(each.end_yr() for each in campaign(config).targets.values())


def paper_sampling(config: Config, name: str) -> ensembles.PaperSampling:
    chosen = config.ensembles[name]
    if chosen.start_distance_au != "auto":
        return from_sections(ensembles.PaperSampling, chosen)
    speed, radius = chosen.speed_km_s, chosen.target_radius_au
    return ensembles.automatic_sampling(speed, radius, ranged_yr(config))


def sampling(config: Config, name: str) -> ensembles.Sampling:
    chosen = config.ensembles[name]
    if chosen.sampler == "paper":
        return paper_sampling(config, name)
    years = chosen.halo.perihelion_time_yr or (0.0, config.observations.span_yr)
    return from_sections(
        ensembles.HaloSampling, chosen, _on_ecliptic(chosen.halo), perihelion_time_yr=years
    )


def shard(config: Config, name: str) -> ensembles.ShardSettings:
    return from_sections(
        ensembles.ShardSettings,
        config.ensembles[name],
        sampling=sampling(config, name),
        errors=errors(config),
        belt=belt(config),
        ephemeris=ephemeris(config),
        observations=campaign(config),
        radius_au=config.ensembles[name].radius_au or None,
    )


def ensemble(config: Config, name: str) -> ensembles.EnsembleSettings:
    chosen = config.ensembles[name]
    return ensembles.EnsembleSettings(chosen.samples, chosen.shard_flybys, shard(config, name))


def fit(config: Config, name: str) -> statistics.FitSettings:
    return from_sections(statistics.FitSettings, config.fit, config.ensembles[name])


def component(config: Config, name: str) -> statistics.Component:
    """Return the PBHs that an ensemble samples, from which its rates and forecasts are computed.

    Raise UserError if some of them reach perihelion after the observations end. Those flybys would
    count as undetected, which makes every rate too low.
    """
    drawn, end_yr = sampling(config, name), ranged_yr(config)
    if isinstance(drawn, ensembles.PaperSampling) and drawn.perihelia_yr[1] > end_yr:
        first, last = drawn.perihelia_yr
        raise UserError(
            f"ensembles.{name}.start_distance_au: puts the perihelia at {first:.3g} to {last:.3g} "
            f"years, but the observations end at {end_yr:g} years, so the rates would be too low; "
            "set it to auto"
        )
    return from_sections(statistics.Component, config.rates, config.ensembles[name], sampling=drawn)


def rates(config: Config, name: str) -> statistics.RateSettings:
    return from_sections(statistics.RateSettings, config.rates, component=component(config, name))


def forecast(config: Config, name: str) -> statistics.ForecastSettings:
    keys = _exposure(config, name) | {"belt_note": belt_note(refit(config))}
    return from_sections(statistics.ForecastSettings, config.rates, **keys)


def population_files(config: Config, name: str) -> statistics.PopulationFiles:
    """Return a population's mass function, and the files of the limits to draw beside its own."""
    chosen = config.populations[name]
    kind, width = chosen.mass_function, chosen.lognormal_width or config.rates.lognormal_width
    return statistics.PopulationFiles(
        kind if kind in statistics.MASS_FUNCTIONS else UserFile.at(kind),
        width if kind == "lognormal" else None,
        tuple(
            statistics.ComparedFile(UserFile.at(each.file), each.excludes, each.column)
            for each in chosen.compare
        ),
        any(each.component.radius_au for each in population(config, name).components.values()),
    )


def population(config: Config, name: str) -> statistics.PopulationSettings:
    """Return the components of a population that have a density, in order of their names."""
    components = {}
    for written, density in config.populations[name].densities_gev_cm3.items():
        if density and (ensemble := spelled(written, config.ensembles)):
            own = forecast(config, ensemble)
            pbhs = replace(own.component, density_gev_cm3=density)
            components[ensemble] = statistics.Exposed(pbhs, own.exposure_yr)
    ordered = dict(sorted(components.items()))
    keys = {"components": ordered, "belt_note": belt_note(refit(config))}
    return from_sections(statistics.PopulationSettings, config.rates, **keys)


def background(config: Config, name: str) -> statistics.BackgroundSettings:
    return from_sections(
        statistics.BackgroundSettings, config.ensembles[name], **_exposure(config, name)
    )


def assumptions(config: Config, name: str) -> statistics.AssumptionSettings:
    return statistics.AssumptionSettings(
        paper=component(config, with_sampler(config, "paper")[0]),
        halo=component(config, name),
        exposure_yr=forecast(config, name).exposure_yr,
        snr_threshold=config.rates.snr_thresholds[0],
        mass_range_g=config.rates.mass_range_g,
    )


def flyby(config: Config, name: str) -> Flyby:
    return config.encounters[name].flyby


def portrait(config: Config) -> PortraitSettings:
    """Return the settings for tracing an encounter's orbits and computing its spectrum."""
    return PortraitSettings(tuple(sorted(best_sigmas(config))))


def estimates(config: Config) -> EstimateSettings:
    sigma_m = {link.name: sigma for link, sigma in best_sigmas(config).items()}
    return EstimateSettings(sigma_m, config.rates.density_gev_cm3)


def damping(config: Config) -> DampingSettings:
    """Return the links and the times for which the damping of a residual is estimated.

    The times are the campaign's span, and the 10 and 100 years for which the paper quotes values.
    """
    times = sorted({10.0, config.observations.span_yr, 100.0})
    return DampingSettings(tuple(sorted(best_sigmas(config))), tuple(times))


def mock(config: Config, name: str) -> ranging.MockSettings:
    """Return the settings for simulating the residuals of a mock search.

    If the user has removed `benchmark` from the encounters, a mock that names it still uses the
    paper's benchmark flyby.
    """
    chosen, own = config.searches[name].mock or ranging.Mock(), config.searches[name].refit
    found = spelled(chosen.encounter, config.encounters)
    path = (config.encounters[found] if found else Encounter()).flyby
    path = path if chosen.mass_g is None else replace(path, mass_g=chosen.mass_g)
    angle = config.searches[name].min_sun_angle_deg
    return ranging.MockSettings(
        path, chosen.noise_seed, errors(config, own), belt(config, own), angle
    )


def table(config: Config, name: str) -> ranging.TableSettings:
    chosen = config.searches[name]
    files, reading = (
        tuple(map(UserFile.at, each_of(chosen.table))),
        from_sections(ranging.Reading, chosen),
    )
    own, ids = refit(config, chosen.refit), config.ephemeris.ids
    return ranging.TableSettings(files, reading, ids, own, chosen.min_sun_angle_deg)


def downloads(config: Config, name: str) -> dict[str, ranging.RangeFile]:
    """Return the range files that a search must download, keyed by the suffix of the saved file.

    The suffix is the file's position in the `jpl_range` list: "" for the first (ranges.txt), "-2"
    for the second (ranges-2.txt), and so on.
    """
    sources = enumerate(reduction(config, name).sources, 1)
    return {f"-{place}" if place > 1 else "": each for place, each in sources if not each.file}


def reduction(config: Config, name: str) -> ranging.ReductionSettings:
    """Return the settings for turning a search's JPL range files into residuals."""
    chosen = config.searches[name]
    files = [
        ranging.RangeFile(source, None if "://" in source else UserFile.at(source))
        for source in each_of(chosen.jpl_range)
    ]
    own, given = refit(config, chosen.refit), chosen.min_sun_angle_deg
    angle = ranging.JPL_SUN_ANGLE_DEG if given is None else given
    keys = {"sources": files, "bodies": config.ephemeris.ids, "min_sun_angle_deg": angle}
    return from_sections(ranging.ReductionSettings, chosen, refit=own, **keys)


def search(config: Config, name: str) -> SearchSettings:
    """Return the settings of a search, with the defaults that depend on its source filled in."""
    chosen, ensemble = config.searches[name], _halo_of_search(config, name)
    is_white = not any(each.red_m for each in config.observations.targets.values())
    own = {"target_radius_au": chosen.max_impact_au, "perihelion_time_yr": (0, 0), "aimed_share": 0}
    return from_sections(
        SearchSettings,
        chosen,
        config.rates,
        refit=refit(config, chosen.refit),
        is_mock=bool(chosen.mock),
        instruments=own_instruments(config, chosen.refit),
        warnings=tuple(_clump_warnings(config, name, ensemble)) or None,
        undecided=_undecided_spacecraft(config, chosen.refit) or None,
        belt=belt(config, chosen.refit),
        forces=force_source(config, chosen.refit),
        fit_belt_scale=not chosen.mock if chosen.fit_belt_scale is None else chosen.fit_belt_scale,
        noise=chosen.noise or ("white" if chosen.mock and is_white else "red"),
        halo=from_sections(ensembles.HaloSampling, ensemble, _on_ecliptic(ensemble.halo), **own),
    )


def _halo_of_search(config: Config, name: str) -> ensembles.Ensemble:
    """Return the halo ensemble whose velocities a search assumes, or raise UserError if unclear."""
    halos = with_sampler(config, "halo")
    if found := spelled(config.searches[name].ensemble or "halo", halos):
        return config.ensembles[found]
    if len(halos) > 1:
        key = "search(): ensemble" if name == FROM_PYTHON else f"searches.{name}.ensemble"
        raise UserError(
            f"{key}: is needed, because the search's limit depends on the halo's velocities; "
            f"choose from {', '.join(halos)}"
        )
    return config.ensembles[halos[0]] if halos else ensembles.Ensemble(sampler="halo")


def _clump_warnings(config: Config, name: str, ensemble: ensembles.Ensemble) -> Iterator[str]:
    """Yield a warning if a search meets a clump, since it fits and injects only point masses."""
    mock = config.searches[name].mock
    encounter = mock and spelled(mock.encounter, config.encounters)
    if encounter and config.encounters[encounter].radius_au:
        yield "The mock holds a clump, but the search fits a point mass to it."
    if ensemble.radius_au:
        yield (
            "The search ignores the radius_au of its ensemble, so its sensitivity and its limit "
            "are for point masses."
        )


def with_posterior(config: Config) -> list[str]:
    """Return the names of the searches that sample a posterior if they find a candidate.

    A search of a mock is included only if it sets `posterior: true`.
    """
    return sorted(
        name
        for name, each in config.searches.items()
        if (not each.mock if each.posterior is None else each.posterior)
    )


def _exposure(config: Config, name: str) -> dict[str, Any]:
    """Return the PBHs that an ensemble samples, and the years over which its flybys are counted.

    A halo ensemble covers its range of perihelion times, which by default is the campaign's span.
    The rate from the paper's sampler is taken to hold until the observations end.
    """
    pbhs, years = component(config, name), ranged_yr(config)
    if isinstance(pbhs.sampling, ensembles.HaloSampling):
        first, last = pbhs.sampling.perihelion_time_yr
        years = last - first
    return {"component": pbhs, "exposure_yr": years}


def _on_ecliptic(halo: ensembles.Halo) -> ensembles.Halo:
    """Return the same halo, with the Sun's velocity along ecliptic axes.

    The default velocity is ecliptic already, so it is never rotated.
    """
    velocity = halo.sun_velocity_km_s
    if halo.frame == "galactic" and velocity != ensembles.Halo().sun_velocity_km_s:
        velocity = galactic_to_ecliptic(velocity)
    return halo.model_copy(update={"sun_velocity_km_s": velocity, "frame": "ecliptic"})


def _instruments(config: Config) -> dict[str, Target]:
    """Return the campaign's instruments, with their names spelled as in the results."""
    return {_name(config, name): each for name, each in config.observations.targets.items()}


def _undecided_spacecraft(config: Config, chosen: Refit) -> tuple[str, ...]:
    """Return the massless bodies from elements that have no entry in the refit's accelerations."""
    return tuple(
        name
        for name, body in sorted(config.ephemeris.bodies.items())
        if not (body.id or body.gm_km3_s2 or spelled(name, chosen.accelerations))
    )


def _link(config: Config, instrument: str) -> Link:
    """Return an instrument's link, with the names of its ends spelled as in the results."""
    return Link(*(_name(config, end) for end in _instruments(config)[instrument].link(instrument)))


def _name(config: Config, name: str) -> str:
    """Return the name of a body or an instrument, in the letter case that the results use."""
    return spelled(name, [*config.ephemeris.bodies, *config.observations.targets]) or name
