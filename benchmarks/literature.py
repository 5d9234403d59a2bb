"""Compares our errors on small forces, and the pull of the small asteroids, with published values.

python benchmarks/literature.py

The errors are for the example `record`, up to mid-2020, or up to the start of 2018 for the Kuiper
belt. We could read only the abstracts of the papers, so each set-up is our guess at theirs.
"""

from pathlib import Path

import numpy as np
import yaml

import pbh_flyby
from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config
from pbh_flyby.refit.belt import belt_partials

RECORD = Path(__file__).parents[1] / "config/examples/record.yaml"
EARTH_GM = 8.8877e-10  # au³/d²
DIRECTIONS = 48
PUBLISHED = {
    "a planet at 400 au (Earth masses)": 0.22,  # Gomes et al., arXiv:2212.09594
    "solar_gm_rate (1/yr)": 1.47e-14,  # Genova et al. 2018, Nature Communications 9, 289
    "solar_j2": 2.2e-9,  # the same
    "MOND's Q2 (1/s²)": 1.8e-27,  # Park et al., arXiv:2602.17884
    "kuiper_ring (Earth masses)": 0.0030,  # Pitjeva and Pitjev, arXiv:1810.09771
}
REST_OF_BELT_M = 246, 38  # before and after a ring is fitted; Kuchynka et al., arXiv:1004.3119
STRONGEST = 300


def towards(longitude, latitude):
    return np.array([np.cos(longitude), np.sin(longitude), np.tan(latitude)]) * np.cos(latitude)


def planet_at(place_au):
    def planet(_time_d, position_au, _velocity):
        apart = place_au - position_au
        return EARTH_GM * apart / np.linalg.norm(apart, axis=2, keepdims=True) ** 3

    return planet


def mond(_time_d, position_au, _velocity):
    """Q₂ [(e·x) e − x/3], with e towards the Galactic centre."""
    e = towards(*np.radians([266.84, -5.54]))
    return 86400.0**2 * ((position_au @ e)[..., None] * e - position_au / 3)


def record(span_yr, **refit):
    config = yaml.safe_load(RECORD.read_text())
    config["observations"]["span_yr"] = span_yr
    config["refit"] |= refit
    return pbh_flyby.SolarSystem(config, progress=False)


def rest_of_belt_m():
    """The largest change of the Earth–Mars distance from 1969 to 2010 by all but the strongest
    asteroids, before and after the mass of a ring is fitted to it. The change is 0 at the start.
    """
    targets = {"Mercury": None, "Venus": None, "Mars": {"cadence_d": 10}}
    layer = {
        "ephemeris": {"epoch": "1969-01-01"},
        "observations": {"span_yr": 41, "targets": targets},
        "refit": {"belt": "extended"},
    }
    model = CachedModel(build_config([("benchmark", layer)]))
    belt = belt_partials(model.snapshot, model.response, stages.belt(model.config))
    changes = belt.partials * [asteroid.gm_km3_s2 for asteroid in belt.asteroids]
    # Ceres and Vesta are two of the strongest, and are not in the table of the belt.
    weaker = np.argsort(-np.abs(changes).max(0))[STRONGEST - 2 :]
    change, ring = changes[:, weaker].sum(1), model.forces.signals(["asteroid_ring"])[0].range_m
    left = change - ring * (ring @ change) / (ring @ ring)
    return np.abs(change).max(), np.abs(left).max()


def errors(**refit):
    system, k = record(21.5, **refit), np.arange(DIRECTIONS)
    sky = towards(k * np.pi * (3 - np.sqrt(5)), np.arcsin((2 * k + 1) / DIRECTIONS - 1)).T
    forces = ["solar_gm_rate", "solar_j2", mond, *map(planet_at, 400 * sky)]
    found = system.force_errors(forces)["error"]
    kuiper_belt = record(19, **refit).force_errors(["kuiper_ring"])["error"].item()
    return [found[3:].median(), *found[:3], kuiper_belt]


def main():
    columns = {
        "published": PUBLISHED.values(),
        "as shipped": errors(),
        "no forces": errors(forces=None),
        "no belt either": errors(forces=None, belt=None),
    }
    print(f"{'':34}", *(f"{name:>15}" for name in columns))
    for name, *row in zip(PUBLISHED, *columns.values(), strict=True):
        print(f"{name:34}", *(f"{value:15.2g}" for value in row))
    names = "the rest of the belt (m)", "the same, less a fitted ring (m)"
    for name, *row in zip(names, REST_OF_BELT_M, rest_of_belt_m(), strict=True):
        print(f"{name:34}", *(f"{value:15.0f}" for value in row))


if __name__ == "__main__":
    main()
