"""Each stage's share of the config.

Snakemake reruns a job when its share changes, so each holds all that its stage uses and no more.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from pbh_flyby.config.model import Config, each_of, own_instruments
from pbh_flyby.constants import NAIF_ASTEROID_OFFSET
from pbh_flyby.encounter.settings import DampingSettings, EstimateSettings, PortraitSettings
from pbh_flyby.engine.settings import Campaign, Encounter, Flyby, Tracking
from pbh_flyby.ensemble import settings as ensembles
from pbh_flyby.ephemeris.settings import Ephemeris, HorizonsSettings, SnapshotSettings
from pbh_flyby.files.records import Record
from pbh_flyby.files.user_file import UserFile
from pbh_flyby.forces.neighbours import neighbour_files
from pbh_flyby.forces.settings import NO_UNIT, UNITS, ForceSource, OwnForce
from pbh_flyby.keys import Section
from pbh_flyby.ranging import settings as ranging
from pbh_flyby.refit.settings import BeltSource, ErrorModel, Red, Refit, Target
from pbh_flyby.reports.settings import ComparisonSettings, SummarySettings
from pbh_flyby.search.settings import SearchSettings
from pbh_flyby.spelling import spelled
from pbh_flyby.statistics import settings as statistics


def share(kind: type[Record], *sections: Section, **rest: Any) -> Record:
    """A stage's settings. Each field that is not in `rest` takes the sections' key of its name."""
    fields = getattr(kind, "model_fields", kind.__annotations__)
    return kind(**{key: value for each in sections for key, value in each if key in fields} | rest)


def ephemeris(config: Config) -> Ephemeris:
    chosen = config.ephemeris
    return Ephemeris(source=chosen.source, epoch=chosen.epoch, bodies=chosen.bodies)


def snapshot(config: Config) -> SnapshotSettings:
    kernels = config.ephemeris.kernels if config.ephemeris.source == "spk" else ()
    return SnapshotSettings(ephemeris(config), tuple(map(UserFile.at, kernels)))


def horizons(config: Config) -> HorizonsSettings:
    ids = sorted(config.ephemeris.ids.values())
    return HorizonsSettings(tuple(ids), config.ephemeris.epoch, config.ephemeris.url)


def campaign(config: Config) -> Campaign:
    span, targets = config.observations.span_yr, {}
    for name, t in _instruments(config).items():
        body = None if (ranged := _name(config, t.body or name)) == name else ranged
        targets[name] = share(Tracking, t, body=body, stop_yr=t.end_yr(span))
    return Campaign(targets)


def errors(config: Config, chosen: Refit | None = None) -> ErrorModel:
    """With the top-level refit, unless another is chosen."""
    targets = _instruments(config).items()
    red = {n: Red(t.red_m, t.correlation_d) for n, t in targets if t.red_m and t.correlation_d}
    return ErrorModel({n: t.sigma_m for n, t in targets}, refit(config, chosen), red or None)


def best_sigmas(config: Config) -> dict[str, float]:
    """By target, and not by instrument."""
    best: dict[str, float] = {}
    for name, t in config.observations.targets.items():
        body = _name(config, t.body or name)
        best[body] = min(t.sigma_m, best.get(body, t.sigma_m))
    return best


def refit(config: Config, chosen: Refit | None = None) -> Refit:
    def bodies(names: Iterable[str], also: Iterable[str] = ()) -> tuple[str, ...]:
        known = config.ephemeris.bodies
        kept = known if names == "all" else {spelled(n, [*known, *also]) or "" for n in names}
        return tuple(sorted(set(kept) - {""}))

    chosen = chosen or config.refit
    return share(
        Refit,
        chosen,
        states=bodies(chosen.states),
        masses=bodies(chosen.masses),
        biases=bodies(
            chosen.biases, [*config.observations.targets, *own_instruments(config, chosen)]
        ),
        priors={_name(config, name): prior for name, prior in chosen.priors.items()},
        forces={spelled(name, UNITS) or name: each for name, each in chosen.forces.items()},
        **{} if belt(config, chosen) else {"belt": None, "belt_scale": 0.0},
    )


def belt(config: Config, chosen: Refit | None = None) -> BeltSource | None:
    chosen = chosen or config.refit
    return belt_source(config, chosen) if chosen.belt and chosen.belt_scale else None


def belt_source(config: Config, chosen: Refit | None = None) -> BeltSource:
    table, ids = (chosen or config.refit).belt, config.ephemeris.ids
    asteroids = {number: name for name, number in ids.items() if number > NAIF_ASTEROID_OFFSET}
    return BeltSource(asteroids, UserFile.at(table) if table and table != "de440" else None)


def force_source(config: Config, chosen: Refit | None = None) -> ForceSource:
    own = {}
    for name, force in sorted((chosen or config.refit).forces.items()):
        if force.function:
            path, _, function = force.function.rpartition(":")
            file = UserFile.at(path)
            own[name] = OwnForce(
                file, function, force.unit or NO_UNIT, neighbour_files(file) or None
            )
    return ForceSource(config.ephemeris.ids, config.ephemeris.epoch, own)


def with_sampler(config: Config, sampler: ensembles.SamplerName) -> list[str]:
    """The ensembles that use a sampler. The one that is named after it comes first."""
    names = [name for name, ensemble in config.ensembles.items() if ensemble.sampler == sampler]
    return sorted(names, key=lambda name: (name != sampler, name))


def sampling(config: Config, name: str) -> ensembles.Sampling:
    chosen = config.ensembles[name]
    if chosen.sampler == "paper":
        return share(ensembles.PaperSampling, chosen)
    years = chosen.halo.perihelion_time_yr or (0.0, config.observations.span_yr)
    return share(ensembles.HaloSampling, chosen, chosen.halo, perihelion_time_yr=years)


def shard(config: Config, name: str) -> ensembles.ShardSettings:
    return share(
        ensembles.ShardSettings,
        config.ensembles[name],
        sampling=sampling(config, name),
        errors=errors(config),
        belt=belt(config),
        ephemeris=ephemeris(config),
        observations=campaign(config),
    )


def ensemble(config: Config, name: str) -> ensembles.EnsembleSettings:
    chosen = config.ensembles[name]
    return ensembles.EnsembleSettings(chosen.samples, chosen.shard_flybys, shard(config, name))


def fit(config: Config, name: str) -> statistics.FitSettings:
    return share(statistics.FitSettings, config.fit, config.ensembles[name])


def population(config: Config, name: str) -> statistics.Population:
    sections = config.rates, config.ensembles[name]
    return share(statistics.Population, *sections, sampling=sampling(config, name))


def rates(config: Config, name: str) -> statistics.RateSettings:
    return share(statistics.RateSettings, config.rates, population=population(config, name))


def forecast(config: Config, name: str) -> statistics.ForecastSettings:
    return share(statistics.ForecastSettings, config.rates, **_exposure(config, name))


def background(config: Config, name: str) -> statistics.BackgroundSettings:
    return share(statistics.BackgroundSettings, config.ensembles[name], **_exposure(config, name))


def assumptions(config: Config, name: str) -> statistics.AssumptionSettings:
    return statistics.AssumptionSettings(
        paper=population(config, with_sampler(config, "paper")[0]),
        halo=population(config, name),
        exposure_yr=forecast(config, name).exposure_yr,
        snr_threshold=config.rates.snr_thresholds[0],
        mass_range_g=config.rates.mass_range_g,
    )


def flyby(config: Config, name: str) -> Flyby:
    return config.encounters[name].flyby


def portrait(config: Config) -> PortraitSettings:
    return PortraitSettings(tuple(sorted(best_sigmas(config))))


def estimates(config: Config) -> EstimateSettings:
    return EstimateSettings(best_sigmas(config), config.rates.density_gev_cm3)


def damping(config: Config) -> DampingSettings:
    """The paper quotes 10 and 100 years."""
    times = sorted({10.0, config.observations.span_yr, 100.0})
    return DampingSettings(tuple(sorted(best_sigmas(config))), tuple(times))


def mock(config: Config, name: str) -> ranging.MockSettings:
    """If `benchmark` is dropped from the encounters, a mock of it still has the paper's path."""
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
    files, reading = tuple(map(UserFile.at, each_of(chosen.table))), share(ranging.Reading, chosen)
    own, ids = refit(config, chosen.refit), config.ephemeris.ids
    return ranging.TableSettings(files, reading, ids, own, chosen.min_sun_angle_deg)


def downloads(config: Config, name: str) -> dict[str, ranging.RangeFile]:
    """By the end of the file's name, which tells the place in the list from the second on."""
    sources = enumerate(reduction(config, name).sources, 1)
    return {f"-{place}" if place > 1 else "": each for place, each in sources if not each.file}


def reduction(config: Config, name: str) -> ranging.ReductionSettings:
    chosen = config.searches[name]
    files = [
        ranging.RangeFile(source, None if "://" in source else UserFile.at(source))
        for source in each_of(chosen.jpl_range)
    ]
    own, given = refit(config, chosen.refit), chosen.min_sun_angle_deg
    angle = ranging.JPL_SUN_ANGLE_DEG if given is None else given
    keys = {"sources": files, "bodies": config.ephemeris.ids, "min_sun_angle_deg": angle}
    return share(ranging.ReductionSettings, chosen, refit=own, **keys)


def search(config: Config, name: str) -> SearchSettings:
    """Injections come from the first halo ensemble's halo, or else from the standard one."""
    chosen, halos = config.searches[name], with_sampler(config, "halo")
    ensemble = config.ensembles[halos[0]] if halos else ensembles.Ensemble(sampler="halo")
    own = {"target_radius_au": chosen.max_impact_au, "perihelion_time_yr": (0, 0), "aimed_share": 0}
    return share(
        SearchSettings,
        chosen,
        config.rates,
        refit=refit(config, chosen.refit),
        is_mock=bool(chosen.mock),
        instruments=own_instruments(config, chosen.refit),
        belt=belt(config, chosen.refit),
        forces=force_source(config, chosen.refit),
        fit_belt_scale=not chosen.mock if chosen.fit_belt_scale is None else chosen.fit_belt_scale,
        noise=chosen.noise or ("white" if chosen.mock and not errors(config).red else "red"),
        halo=share(ensembles.HaloSampling, ensemble, ensemble.halo, **own),
    )


def with_posterior(config: Config) -> list[str]:
    """The searches whose candidates are sampled. A mock's is only if the config asks."""
    return sorted(
        name
        for name, each in config.searches.items()
        if (not each.mock if each.posterior is None else each.posterior)
    )


def comparison(config: Config) -> ComparisonSettings:
    usual, default = Config(), ensembles.Ensemble()
    ours, papers = ((ephemeris(c), campaign(c), errors(c, Refit())) for c in (config, usual))
    paper = config.ensembles.get("paper", default)
    unchanged = {
        "ensemble": paper.model_copy(update={"shard_size": default.shard_size}) == default,
        "encounter": config.encounters.get("benchmark") == Encounter(),
        **{
            name: config.searches.get(name) == each and mock(config, name) == mock(usual, name)
            for name, each in usual.searches.items()
        },
    }
    changed = (part for part, same in unchanged.items() if ours != papers or not same)
    return ComparisonSettings(tuple(changed))


def summary(config: Config) -> SummarySettings:
    return SummarySettings(
        samplers={name: each.sampler for name, each in config.ensembles.items()},
        encounters=tuple(sorted(config.encounters)),
        searches=tuple(sorted(config.searches)),
        mocks=tuple(sorted(name for name, each in config.searches.items() if each.mock)),
        sampled=tuple(with_posterior(config)),
        sigma_m=errors(config).sigma_m,
        span_yr=config.observations.span_yr,
        with_belt=belt(config) is not None,
        density_gev_cm3=config.rates.density_gev_cm3,
    )


def _exposure(config: Config, name: str) -> dict[str, Any]:
    """The halo sampler covers its range of perihelion times. The paper's stands for the span."""
    window = config.ensembles[name].halo.perihelion_time_yr
    years = window[1] - window[0] if window else config.observations.span_yr
    return {"population": population(config, name), "exposure_yr": years}


def _instruments(config: Config) -> dict[str, Target]:
    return {_name(config, name): each for name, each in config.observations.targets.items()}


def _name(config: Config, name: str) -> str:
    """A body's or an instrument's name, as the results spell it."""
    return spelled(name, [*config.ephemeris.bodies, *config.observations.targets]) or name
