"""Functions that extract from the config the settings of the comparison and of the two pages."""

from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.engine.settings import Encounter
from pbh_flyby.keys import Section
from pbh_flyby.links import DEFAULT_OBSERVER
from pbh_flyby.reports.settings import (
    APPENDIX,
    ComparisonSettings,
    PaperSettings,
    Ranging,
    SummarySettings,
)


def comparison(config: Config) -> ComparisonSettings:
    """Return, for each group of rows of the comparison, the keys that differ from the paper's.

    A key is listed only for the rows whose values depend on it.
    """
    usual = Config()
    ephemeris = ["ephemeris"] if stages.ephemeris(config) != stages.ephemeris(usual) else []
    is_red = any(each.red_m for each in config.observations.targets.values())
    ours, papers = ((stages.campaign(c), stages.sigmas(c)) for c in (config, usual))
    system = [*ephemeris, "observations"] if is_red or ours != papers else ephemeris
    benchmark = config.encounters.get("benchmark", Encounter())
    encounter = _differing("encounters.benchmark", benchmark, Encounter())
    path = [key for key in encounter if not key.endswith((".mass_g", ".radius_au"))]
    changed = {"path": path, "encounter": system + encounter}
    if "paper" in stages.with_sampler(config, "paper"):
        drawn, as_paper = (stages.paper_sampling(c, "paper") for c in (config, usual))
        keys = _differing("ensembles.paper", config.ensembles["paper"], usual.ensembles["paper"])
        ignored = [".shard_size", ".engine", ".base_mass_g"]
        if drawn == as_paper:
            ignored.append(".start_distance_au")
        keys = [key for key in keys if not key.endswith(tuple(ignored))]
        changed["samples"] = [key for key in keys if key.endswith(".samples")]
        changed["tail"] = system + keys
        if drawn.perihelia_yr != as_paper.perihelia_yr:
            timing = [key for key in keys if key.endswith((".speed_km_s", ".start_distance_au"))]
            changed["perihelia"] = timing or ["observations"]
    for name in set(APPENDIX) & set(config.searches):
        own = [f"searches.{name}"] if config.searches[name] != usual.searches[name] else []
        changed[name] = system + [key for key in encounter if not key.endswith(".mass_g")] + own
    return ComparisonSettings({rows: tuple(keys) for rows, keys in changed.items() if keys})


def paper(config: Config) -> PaperSettings:
    is_kept = "paper" in stages.with_sampler(config, "paper")
    return PaperSettings(
        ranging=_ranging(config),
        pbhs=stages.component(config, "paper") if is_kept else None,
        with_benchmark="benchmark" in config.encounters,
        appendix=tuple(name for name in APPENDIX if name in config.searches),
    )


def summary(config: Config) -> SummarySettings:
    return SummarySettings(
        ranging=_ranging(config),
        samplers={name: each.sampler for name, each in config.ensembles.items()},
        encounters=tuple(sorted(config.encounters)),
        searches=tuple(sorted(config.searches)),
        mocks=tuple(sorted(name for name, each in config.searches.items() if each.mock)),
        sampled=tuple(stages.with_posterior(config)),
        with_belt=stages.belt(config) is not None,
        radius_au={name: each.radius_au for name, each in config.ensembles.items()},
        populations=tuple(sorted(config.populations)),
        with_accelerations=bool(stages.refit(config).accelerations),
        density_gev_cm3=config.rates.density_gev_cm3,
    )


def _differing(prefix: str, ours: Section, usual: Section) -> list[str]:
    """Return the dotted names of the keys whose values differ between two sections."""
    return [f"{prefix}.{key}" for key, value in ours if value != getattr(usual, key)]


def _ranging(config: Config) -> Ranging:
    """Return the span, and each instrument's σ under its name and any link not from Earth."""
    sigma_m, by_name = {}, stages.sigmas(config)
    for name, link in stages.campaign(config).links.items():
        shown = name if link.observer == DEFAULT_OBSERVER else f"{name} ({link.name})"
        sigma_m[shown] = by_name[name]
    return Ranging(config.observations.span_yr, sigma_m)
