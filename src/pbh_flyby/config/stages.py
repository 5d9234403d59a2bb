"""Each stage's own settings, as plain data in one canonical form.

Snakemake reruns a job when these change, so each holds all that its stage uses and no more.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pbh_flyby.config.consistency import spelled
from pbh_flyby.config.model import Config, Encounter, Ensemble, Mock, Refit
from pbh_flyby.ephemeris.catalogue import catalogue

Settings = dict[str, Any]


def canonical(settings: Any) -> Any:
    """Sorted keys and JSON types, whose repr is the same for the same settings."""
    return json.loads(json.dumps(settings, sort_keys=True))


def snapshot(config: Config) -> Settings:
    """The Sun comes first, then the other default bodies, then the rest by id."""
    ephemeris, usual = config.ephemeris, [entry.name for entry in catalogue().values()]
    bodies = [{"name": name, **body.model_dump()} for name, body in ephemeris.bodies.items()]
    bodies.sort(key=lambda b: (usual.index(b["name"]) if b["name"] in usual else 99, b["id"]))
    return {"source": ephemeris.source, "epoch_jd": ephemeris.epoch, "bodies": bodies}


def kernels(config: Config) -> list[str]:
    listed = config.ephemeris.kernels if config.ephemeris.source == "spk" else ()
    return [str(Path(path).expanduser()) for path in listed]


def sourced_snapshot(config: Config) -> Settings:
    return snapshot(config) | _user_files(kernels(config))


def horizons(config: Config) -> Settings:
    ids = sorted(body.id for body in config.ephemeris.bodies.values())
    return {"ids": ids, "epoch_jd": config.ephemeris.epoch, "url": config.ephemeris.url}


def baseline(config: Config) -> Settings:
    span, targets = config.observations.span_yr, {}
    for name, target in config.observations.targets.items():
        stop = span if target.stop_yr is None else min(target.stop_yr, span)
        targets[_body(config, name)] = target.model_dump(exclude={"sigma_m"}) | {"stop_yr": stop}
    return {"targets": targets}


def sigmas(config: Config) -> dict[str, float]:
    return {_body(config, name): t.sigma_m for name, t in config.observations.targets.items()}


def refit(config: Config, chosen: Refit) -> Settings:
    def bodies(names: Iterable[str]) -> list[str]:
        known = config.ephemeris.bodies
        return sorted(known if names == "all" else {spelled(n, known) or "" for n in names} - {""})

    return {
        "states": bodies(chosen.states),
        "masses": bodies(chosen.masses),
        "biases": bodies(chosen.biases),
        "priors": {
            _body(config, name): prior.model_dump(exclude_none=True)
            for name, prior in chosen.priors.items()
        },
    }


def sampling(config: Config, name: str) -> Settings:
    """The fields of an ensemble's sampler, and which sampler it is."""
    ensemble = config.ensembles[name]
    shared = ensemble.model_dump(include={"sampler", "speed_km_s", "target_radius_au"})
    if ensemble.sampler == "paper":
        return shared | {"start_distance_au": ensemble.start_distance_au}
    window = ensemble.halo.perihelion_time_yr or (0.0, config.observations.span_yr)
    return shared | ensemble.halo.model_dump() | {"perihelion_time_yr": window}


def shard(config: Config, name: str) -> Settings:
    """Neither `samples` nor `shard_size`: a shard's rows do not depend on them."""
    return config.ensembles[name].model_dump(include={"seed", "engine", "base_mass_g"}) | {
        "sampling": sampling(config, name),
        "sigma_m": sigmas(config),
        "refit": refit(config, config.refit),
        "ephemeris": snapshot(config),
        "observations": baseline(config),
    }


def shard_ranges(config: Config, name: str) -> list[tuple[int, int]]:
    """The first and last sample of each shard."""
    samples, size = config.ensembles[name].samples, config.ensembles[name].shard_size
    return [(first, min(first + size, samples) - 1) for first in range(0, samples, size)]


def aggregation(config: Config, name: str) -> Settings:
    sizes = config.ensembles[name].model_dump(include={"samples", "shard_size"})
    return sizes | {"settings": shard(config, name)}


def fit(config: Config, name: str) -> Settings:
    return config.fit.model_dump() | {"base_mass_g": config.ensembles[name].base_mass_g}


def population(config: Config, name: str) -> Settings:
    """What turns an ensemble's shares into rates."""
    return {
        "sampling": sampling(config, name),
        "base_mass_g": config.ensembles[name].base_mass_g,
        "density_gev_cm3": config.rates.density_gev_cm3,
    }


def rates(config: Config, name: str) -> Settings:
    own = config.rates.model_dump(include={"thresholds", "snr_thresholds", "mass_range_g"})
    return own | {"population": population(config, name)}


def forecast(config: Config, name: str) -> Settings:
    """The exposure is the time that the halo sampler covers. The paper's stands for the span."""
    first, last = sampling(config, name).get("perihelion_time_yr", (0, config.observations.span_yr))
    own = config.rates.model_dump(include={"snr_thresholds", "mass_range_g", "lognormal_width"})
    return own | {"population": population(config, name), "exposure_yr": last - first}


def with_sampler(config: Config, sampler: str) -> list[str]:
    """The ensembles that use a sampler. The one that is named after it comes first."""
    names = [name for name, ensemble in config.ensembles.items() if ensemble.sampler == sampler]
    return sorted(names, key=lambda name: (name != sampler, name))


def assumptions(config: Config, halo: str) -> Settings:
    return {
        "populations": [
            population(config, with_sampler(config, "paper")[0]),
            population(config, halo),
        ],
        "snr_threshold": config.rates.snr_thresholds[0],
        "mass_range_g": config.rates.mass_range_g,
    }


def encounter(config: Config, name: str) -> Settings:
    return {
        "encounter": flyby(config, name),
        "sigma_m": sigmas(config),
        "refit": refit(config, config.refit),
    }


def flyby(config: Config, name: str) -> Settings:
    return config.encounters[name].model_dump()


def portrait(config: Config, name: str) -> Settings:
    return {"encounter": flyby(config, name), "targets": sorted(sigmas(config))}


def estimates(config: Config, name: str) -> Settings:
    own = config.encounters[name].model_dump(include={"mass_g", "speed_km_s"})
    return own | {"sigma_m": sigmas(config), "density_gev_cm3": config.rates.density_gev_cm3}


def damping(config: Config) -> Settings:
    """The paper quotes 10 and 100 years."""
    times = sorted({10.0, config.observations.span_yr, 100.0})
    return {"targets": sorted(sigmas(config)), "times_yr": times}


def comparison(config: Config) -> Settings:
    """Which results come from other settings than the paper's."""
    usual = Config()
    system = (snapshot(config), baseline(config), sigmas(config))
    other_system = system != (snapshot(usual), baseline(usual), sigmas(usual))
    paper = config.ensembles.get("paper", Ensemble())
    unchanged = {
        "ensemble": paper.model_copy(update={"shard_size": Ensemble().shard_size}) == Ensemble(),
        "encounter": config.encounters.get("benchmark") == Encounter(),
        **{
            name: config.searches.get(name) == default and mock(config, name) == mock(usual, name)
            for name, default in usual.searches.items()
        },
    }
    return {"changed": [part for part, same in unchanged.items() if other_system or not same]}


def summary(config: Config) -> Settings:
    return {
        "samplers": {name: ensemble.sampler for name, ensemble in config.ensembles.items()},
        "encounters": sorted(config.encounters),
        "searches": sorted(config.searches),
        "sigma_m": sigmas(config),
        "span_yr": config.observations.span_yr,
    }


def mock(config: Config, name: str) -> Settings:
    """If `benchmark` is dropped from the encounters, a mock of it still has the paper's path."""
    chosen = config.searches[name].mock or Mock()
    found = spelled(chosen.encounter, config.encounters)
    path = (config.encounters[found] if found else Encounter()).model_dump()
    mass = {} if chosen.mass_g is None else {"mass_g": chosen.mass_g}
    return {"encounter": path | mass, "noise_seed": chosen.noise_seed, "sigma_m": sigmas(config)}


def table(config: Config, name: str) -> Settings:
    """The file to read, unless it is downloaded, and the refit that its rows must suffice for."""
    chosen = config.searches[name]
    source = chosen.table or chosen.jpl_range or ""
    files = [] if chosen.jpl_range and "://" in source else [source]
    return {"refit": refit(config, chosen.refit)} | _user_files(files)


def download(config: Config, name: str) -> Settings:
    return {"url": config.searches[name].jpl_range}


def reduction(config: Config, name: str) -> Settings:
    own = config.searches[name].model_dump(include={"min_sun_angle_deg", "stations"})
    return own | table(config, name)


def search(config: Config, name: str) -> Settings:
    """Nothing here tells of a mock's flyby. Injections come from the first halo ensemble's halo."""
    chosen, source = config.searches[name], config if with_sampler(config, "halo") else Config()
    halo = sampling(source, with_sampler(source, "halo")[0])
    del halo["perihelion_time_yr"], halo["target_radius_au"]
    own = {"optimiser", "speed_km_s", "max_impact_au", "templates", "noise_trials", "injections"}
    return chosen.model_dump(include=own | {"seed"}) | {
        "noise": chosen.noise or ("white" if chosen.mock else "red"),
        "refit": refit(config, chosen.refit),
        "halo": halo,
        "density_gev_cm3": config.rates.density_gev_cm3,
    }


def _user_files(names: Iterable[str]) -> Settings:
    """Users' files are settings, since Snakemake reads braces in an input's name as a wildcard.

    Their sizes and times stand for their contents.
    """
    paths = [Path(name).expanduser() for name in names]
    stamps = [(path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
    return {"files": list(map(str, paths)), "stamps": stamps}


def _body(config: Config, name: str) -> str:
    return spelled(name, config.ephemeris.bodies) or name
