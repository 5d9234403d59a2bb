"""Each stage's own settings, as plain data in one canonical form.

Snakemake reruns a job when these change, so each holds all that its stage uses and no more.
"""

import json
from collections.abc import Iterable
from typing import Any

from pbh_flyby.config.consistency import spelled
from pbh_flyby.config.model import Config, Encounter, Refit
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


def population(config: Config, name: str) -> Settings:
    """What turns an ensemble's shares into rates."""
    return {
        "sampling": sampling(config, name),
        "base_mass_g": config.ensembles[name].base_mass_g,
        "density_gev_cm3": config.rates.density_gev_cm3,
    }


def campaign_yr(config: Config) -> tuple[float, float]:
    """When the first target starts and the last one stops."""
    targets = baseline(config)["targets"].values()
    return min(t["start_yr"] for t in targets), max(t["stop_yr"] for t in targets)


def search_data(config: Config, name: str) -> Settings:
    search = config.searches[name]
    if search.mock:
        found = spelled(search.mock.encounter, config.encounters)
        encounter = config.encounters[found] if found else Encounter()
        mass = {} if search.mock.mass_g is None else {"mass_g": search.mock.mass_g}
        flyby = encounter.model_dump() | mass
        return {"encounter": flyby, "noise_seed": search.mock.noise_seed, "sigma_m": sigmas(config)}
    return search.model_dump(include={"min_sun_angle_deg", "stations"}) if search.jpl_range else {}


def search(config: Config, name: str) -> Settings:
    chosen = config.searches[name]
    own = {"optimiser", "speed_km_s", "max_impact_au", "templates", "noise_trials", "injections"}
    return chosen.model_dump(include=own | {"seed"}) | {
        "noise": chosen.noise or ("white" if chosen.mock else "red"),
        "refit": refit(config, chosen.refit),
    }


def _body(config: Config, name: str) -> str:
    return spelled(name, config.ephemeris.bodies) or name
