"""Each stage's share of the config.

Snakemake reruns a job when its share changes, so each holds all that its stage uses and no more.
"""

from collections.abc import Iterable
from dataclasses import replace

from pbh_flyby.config import model
from pbh_flyby.config.model import Config
from pbh_flyby.config.values import each_of
from pbh_flyby.constants import NAIF_ASTEROID_OFFSET
from pbh_flyby.encounter.settings import (
    DampingSettings,
    EncounterSettings,
    EstimateSettings,
    PortraitSettings,
)
from pbh_flyby.engine.settings import ELEMENTS, PARAMETERS, Campaign, Flyby, Orbit, Start, Tracking
from pbh_flyby.ensemble.settings import (
    EnsembleSettings,
    HaloSampling,
    PaperSampling,
    SamplerName,
    Sampling,
    ShardSettings,
)
from pbh_flyby.ephemeris.catalogue import catalogue
from pbh_flyby.ephemeris.settings import Body, Ephemeris, HorizonsSettings, SnapshotSettings
from pbh_flyby.files.user_file import UserFile
from pbh_flyby.ranging.settings import (
    DownloadSettings,
    Era,
    MockSettings,
    RangeFile,
    Reading,
    ReductionSettings,
    TableSettings,
)
from pbh_flyby.refit.settings import Belt, BeltSource, Prior, Red, Refit
from pbh_flyby.reports.settings import ComparisonSettings, SummarySettings
from pbh_flyby.search.settings import SearchSettings
from pbh_flyby.spelling import spelled
from pbh_flyby.statistics.settings import (
    AssumptionSettings,
    BackgroundSettings,
    FitSettings,
    ForecastSettings,
    Population,
    PrecisionSettings,
    RateSettings,
)


def ephemeris(config: Config) -> Ephemeris:
    """The Sun comes first, then the other default bodies, then the rest by id."""
    chosen, usual = config.ephemeris, [entry.name for entry in catalogue().values()]
    bodies = [Body(name, body.id, body.gm_km3_s2) for name, body in chosen.bodies.items()]
    bodies.sort(key=lambda b: (usual.index(b.name) if b.name in usual else len(usual), b.id))
    return Ephemeris(chosen.source, chosen.epoch, tuple(bodies))


def snapshot(config: Config) -> SnapshotSettings:
    kernels = config.ephemeris.kernels if config.ephemeris.source == "spk" else ()
    return SnapshotSettings(ephemeris(config), tuple(map(UserFile.at, kernels)))


def horizons(config: Config) -> HorizonsSettings:
    ids = sorted(body.id for body in config.ephemeris.bodies.values())
    return HorizonsSettings(tuple(ids), config.ephemeris.epoch, config.ephemeris.url)


def campaign(config: Config) -> Campaign:
    span, targets = config.observations.span_yr, {}
    for name, t in config.observations.targets.items():
        stop = span if t.stop_yr is None else min(t.stop_yr, span)
        own, body = _name(config, name), _name(config, t.body or name)
        targets[own] = Tracking(
            t.cadence_d, t.start_yr, stop, t.min_sun_angle_deg, None if body == own else body
        )
    return Campaign(targets)


def sigmas(config: Config) -> dict[str, float]:
    return {_name(config, name): t.sigma_m for name, t in config.observations.targets.items()}


def red_noise(config: Config) -> dict[str, Red] | None:
    return {
        _name(config, name): Red(t.red_m, t.correlation_d)
        for name, t in config.observations.targets.items()
        if t.red_m and t.correlation_d
    } or None


def best_sigmas(config: Config) -> dict[str, float]:
    """By target, and not by instrument."""
    best: dict[str, float] = {}
    for name, t in config.observations.targets.items():
        body = _name(config, t.body or name)
        best[body] = min(t.sigma_m, best.get(body, t.sigma_m))
    return best


def refit(config: Config, chosen: model.Refit) -> Refit:
    def bodies(names: Iterable[str], also: Iterable[str] = ()) -> tuple[str, ...]:
        known = config.ephemeris.bodies
        kept = known if names == "all" else {spelled(n, [*known, *also]) or "" for n in names}
        return tuple(sorted(set(kept) - {""}))

    priors = {_name(config, name): Prior(**dict(prior)) for name, prior in chosen.priors.items()}
    belt = Belt(_belt_source(config, chosen), chosen.belt_scale)
    return Refit(
        states=bodies(chosen.states),
        masses=bodies(chosen.masses),
        biases=bodies(chosen.biases, config.observations.targets),
        priors=priors,
        belt=belt if chosen.belt and chosen.belt_scale else None,
    )


def has_belt(config: Config) -> bool:
    return refit(config, config.refit).belt is not None


def belt(config: Config) -> BeltSource:
    return _belt_source(config, config.refit)


def with_sampler(config: Config, sampler: SamplerName) -> list[str]:
    """The ensembles that use a sampler. The one that is named after it comes first."""
    names = [name for name, ensemble in config.ensembles.items() if ensemble.sampler == sampler]
    return sorted(names, key=lambda name: (name != sampler, name))


def sampling(config: Config, name: str) -> Sampling:
    chosen = config.ensembles[name]
    if chosen.sampler == "paper":
        return PaperSampling(chosen.speed_km_s, chosen.target_radius_au, chosen.start_distance_au)
    return _halo(chosen, chosen.halo.perihelion_time_yr or (0.0, config.observations.span_yr))


def shard(config: Config, name: str) -> ShardSettings:
    chosen = config.ensembles[name]
    return ShardSettings(
        seed=chosen.seed,
        engine=chosen.engine,
        base_mass_g=chosen.base_mass_g,
        sampling=sampling(config, name),
        sigma_m=sigmas(config),
        refit=refit(config, config.refit),
        ephemeris=ephemeris(config),
        observations=campaign(config),
        red=red_noise(config),
    )


def ensemble(config: Config, name: str) -> EnsembleSettings:
    chosen = config.ensembles[name]
    return EnsembleSettings(chosen.samples, chosen.shard_flybys, shard(config, name))


def fit(config: Config, name: str) -> FitSettings:
    return FitSettings(
        config.fit.tail_fraction, config.fit.gamma, config.ensembles[name].base_mass_g
    )


def population(config: Config, name: str) -> Population:
    base_mass_g = config.ensembles[name].base_mass_g
    return Population(sampling(config, name), base_mass_g, config.rates.density_gev_cm3)


def rates(config: Config, name: str) -> RateSettings:
    chosen = config.rates
    return RateSettings(
        population(config, name), chosen.thresholds, chosen.snr_thresholds, chosen.mass_range_g
    )


def forecast(config: Config, name: str) -> ForecastSettings:
    return ForecastSettings(
        population=population(config, name),
        exposure_yr=_exposure_yr(config, name),
        snr_thresholds=config.rates.snr_thresholds,
        mass_range_g=config.rates.mass_range_g,
        lognormal_width=config.rates.lognormal_width,
    )


def precision(config: Config, name: str) -> PrecisionSettings:
    return PrecisionSettings(
        forecast(config, name), sigmas(config), refit(config, config.refit), red_noise(config)
    )


def background(config: Config, name: str) -> BackgroundSettings:
    return BackgroundSettings(
        population=population(config, name),
        exposure_yr=_exposure_yr(config, name),
        seed=config.ensembles[name].seed,
        sigma_m=sigmas(config),
        refit=refit(config, config.refit),
        red=red_noise(config),
    )


def assumptions(config: Config, halo: str) -> AssumptionSettings:
    return AssumptionSettings(
        paper=population(config, with_sampler(config, "paper")[0]),
        halo=population(config, halo),
        exposure_yr=_exposure_yr(config, halo),
        snr_threshold=config.rates.snr_thresholds[0],
        mass_range_g=config.rates.mass_range_g,
    )


def flyby(config: Config, name: str) -> Flyby:
    return flyby_of(config.encounters[name])


def flyby_of(chosen: model.Encounter) -> Flyby:
    if chosen.eccentricity is None:
        return Start(chosen.mass_g, *(getattr(chosen, key) for key in PARAMETERS))
    return Orbit(chosen.mass_g, *(getattr(chosen, key) for key in ELEMENTS))


def encounter(config: Config) -> EncounterSettings:
    return EncounterSettings(sigmas(config), refit(config, config.refit), red_noise(config))


def portrait(config: Config) -> PortraitSettings:
    return PortraitSettings(tuple(sorted(best_sigmas(config))))


def estimates(config: Config) -> EstimateSettings:
    return EstimateSettings(best_sigmas(config), config.rates.density_gev_cm3)


def damping(config: Config) -> DampingSettings:
    """The paper quotes 10 and 100 years."""
    times = sorted({10.0, config.observations.span_yr, 100.0})
    return DampingSettings(tuple(sorted(best_sigmas(config))), tuple(times))


def mock(config: Config, name: str) -> MockSettings:
    """If `benchmark` is dropped from the encounters, a mock of it still has the paper's path."""
    chosen = config.searches[name].mock or model.Mock()
    found = spelled(chosen.encounter, config.encounters)
    path = flyby_of(config.encounters[found] if found else model.Encounter())
    return MockSettings(
        encounter=path if chosen.mass_g is None else replace(path, mass_g=chosen.mass_g),
        noise_seed=chosen.noise_seed,
        sigma_m=sigmas(config),
        refit=refit(config, config.searches[name].refit),
        red=red_noise(config),
    )


def table(config: Config, name: str) -> TableSettings:
    chosen = config.searches[name]
    columns = {role: each_of(names) for role, names in chosen.columns if names}
    return TableSettings(
        files=tuple(map(UserFile.at, each_of(chosen.table))),
        reading=Reading(columns, chosen.unit, chosen.round_trip, chosen.target),
        bodies={name: body.id for name, body in config.ephemeris.bodies.items()},
        refit=refit(config, chosen.refit),
    )


def downloads(config: Config, name: str) -> dict[str, DownloadSettings]:
    """By the end of the file's name, which tells the place in the list from the second on."""
    return {
        f"-{place}" if place > 1 else "": DownloadSettings(source.name)
        for place, source in enumerate(reduction(config, name).sources, 1)
        if not source.file
    }


def reduction(config: Config, name: str) -> ReductionSettings:
    chosen = config.searches[name]
    return ReductionSettings(
        sources=tuple(
            RangeFile(source, None if "://" in source else UserFile.at(source))
            for source in each_of(chosen.jpl_range)
        ),
        min_sun_angle_deg=chosen.min_sun_angle_deg,
        stations={number: _eras(station) for number, station in chosen.stations.items()},
        refit=refit(config, chosen.refit),
    )


def search(config: Config, name: str) -> SearchSettings:
    """Injections come from the first halo ensemble's halo, or else from the standard one."""
    chosen, halos = config.searches[name], with_sampler(config, "halo")
    halo = _halo(config.ensembles[halos[0]] if halos else model.Ensemble(), (0.0, 0.0))
    return SearchSettings(
        refit=refit(config, chosen.refit),
        noise=chosen.noise or ("white" if chosen.mock and not red_noise(config) else "red"),
        optimiser=chosen.optimiser,
        speed_km_s=chosen.speed_km_s,
        max_impact_au=chosen.max_impact_au,
        templates=chosen.templates,
        noise_trials=chosen.noise_trials,
        injections=chosen.injections,
        seed=chosen.seed,
        halo=replace(halo, target_radius_au=chosen.max_impact_au, aimed_share=None),
        density_gev_cm3=config.rates.density_gev_cm3,
    )


def with_posterior(config: Config) -> list[str]:
    """The searches whose candidates are sampled. A mock's is only if the config asks."""
    return sorted(
        name
        for name, each in config.searches.items()
        if (not each.mock if each.posterior is None else each.posterior)
    )


def comparison(config: Config) -> ComparisonSettings:
    usual, default = Config(), model.Ensemble()
    system = (ephemeris(config), campaign(config), sigmas(config), red_noise(config))
    other_system = system != (ephemeris(usual), campaign(usual), sigmas(usual), None)
    paper = config.ensembles.get("paper", default)
    unchanged = {
        "ensemble": paper.model_copy(update={"shard_size": default.shard_size}) == default,
        "encounter": config.encounters.get("benchmark") == model.Encounter(),
        **{
            name: config.searches.get(name) == each and mock(config, name) == mock(usual, name)
            for name, each in usual.searches.items()
        },
    }
    changed = (part for part, same in unchanged.items() if other_system or not same)
    return ComparisonSettings(tuple(changed))


def summary(config: Config) -> SummarySettings:
    return SummarySettings(
        samplers={name: each.sampler for name, each in config.ensembles.items()},
        encounters=tuple(sorted(config.encounters)),
        searches=tuple(sorted(config.searches)),
        sampled=tuple(with_posterior(config)),
        sigma_m=sigmas(config),
        span_yr=config.observations.span_yr,
        with_belt=has_belt(config),
    )


def _exposure_yr(config: Config, name: str) -> float:
    """The time that the halo sampler covers. The paper's stands for the span."""
    window = config.ensembles[name].halo.perihelion_time_yr
    return window[1] - window[0] if window else config.observations.span_yr


def _belt_source(config: Config, chosen: model.Refit) -> BeltSource:
    bodies = {body.id: name for name, body in config.ephemeris.bodies.items()}
    return BeltSource(
        bodies={number: name for number, name in bodies.items() if number > NAIF_ASTEROID_OFFSET},
        file=UserFile.at(chosen.belt) if chosen.belt and chosen.belt != "de440" else None,
    )


def _eras(station: model.Station) -> tuple[Era, ...]:
    earlier = [Era(p.position_m, p.velocity_m_yr, jd) for jd, p in sorted(station.before.items())]
    return (*earlier, Era(station.position_m, station.velocity_m_yr))


def _halo(chosen: model.Ensemble, perihelion_time_yr: tuple[float, float]) -> HaloSampling:
    return HaloSampling(
        speed_km_s=chosen.speed_km_s,
        target_radius_au=chosen.target_radius_au,
        speeds=chosen.halo.speeds,
        v0_km_s=chosen.halo.v0_km_s,
        escape_km_s=chosen.halo.escape_km_s,
        sun_velocity_km_s=chosen.halo.sun_velocity_km_s,
        perihelion_time_yr=perihelion_time_yr,
        core_impact_au=chosen.halo.core_impact_au,
        aimed_share=chosen.halo.aimed_share or None,
    )


def _name(config: Config, name: str) -> str:
    """A body's or an instrument's name, as the results spell it."""
    return spelled(name, [*config.ephemeris.bodies, *config.observations.targets]) or name
