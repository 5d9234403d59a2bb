"""Compares our forecast errors on four small forces with errors that have been published.

python benchmarks/literature.py

The campaign is the example `record`, up to mid-2020. Only the public Python API is used.
"""

from pathlib import Path

import numpy as np
import yaml

import pbh_flyby

RECORD = Path(__file__).parents[1] / "config/examples/record.yaml"
EARTH_GM = 8.8877e-10  # au³/d²
DIRECTIONS = 48
PUBLISHED = {
    "a planet at 400 au (Earth masses)": 0.22,  # Gomes et al., arXiv:2212.09594
    "solar_gm_rate (1/yr)": 1.47e-14,  # Genova et al. 2018, Nature Communications 9, 289
    "solar_j2": 2.2e-9,  # the same
    "MOND's Q2 (1/s²)": 1.8e-27,  # Park et al., arXiv:2602.17884
}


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


def errors(**refit):
    config = yaml.safe_load(RECORD.read_text())
    config["observations"]["span_yr"] = 21.5
    config["refit"] |= refit
    system, k = pbh_flyby.SolarSystem(config, progress=False), np.arange(DIRECTIONS)
    sky = towards(k * np.pi * (3 - np.sqrt(5)), np.arcsin((2 * k + 1) / DIRECTIONS - 1)).T
    forces = ["solar_gm_rate", "solar_j2", mond, *map(planet_at, 400 * sky)]
    found = system.force_errors(forces)["error"]
    return [found[3:].median(), *found[:3]]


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


if __name__ == "__main__":
    main()
