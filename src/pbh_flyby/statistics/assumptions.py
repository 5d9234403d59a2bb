"""From the paper's rate curve to the realistic one, changing one assumption at a time."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from pbh_flyby.arrays import Floats
from pbh_flyby.statistics.population import Population, log_grid
from pbh_flyby.statistics.power_law import PowerLaw
from pbh_flyby.statistics.survival import Survival

PAPER_COLUMNS = ("q_fom", "weight", "perihelion_time_d")
HALO_COLUMNS = (*PAPER_COLUMNS, "snr", "snr_post_fit")


def walk_assumptions(
    paper: Mapping[str, Floats],
    halo: Mapping[str, Floats],
    fit: Mapping[str, Any],
    populations: tuple[Population, Population],
    snr_threshold: float,
    mass_range_g: tuple[float, float],
) -> pd.DataFrame:
    """`populations` are the paper's and the halo's. Thresholds on q_fom are 1."""
    papers, halos = populations

    def steps() -> Iterator[tuple[str, Population, Any, float]]:
        law = PowerLaw(fit["gamma"], fit["q_min"], fit["q_max"])
        yield "the paper's power law", papers, law.survival, 1
        yield "the samples in place of the fit", papers, Survival(paper["q_fom"]), 1
        yield "weighted by flux", papers, Survival(paper["q_fom"], paper["weight"]), 1
        times, window = halo["perihelion_time_d"], paper["perihelion_time_d"]
        if (same := (times >= window.min()) & (times <= window.max())).any():
            yield "halo velocities", halos, Survival(halo["q_fom"][same], halo["weight"][same]), 1
        yield "perihelia at any time", halos, Survival(halo["q_fom"], halo["weight"]), 1
        for name, merit in (("matched filter", "snr"), ("ephemeris refit", "snr_post_fit")):
            yield name, halos, Survival(halo[merit], halo["weight"]), snr_threshold

    mass, tables = log_grid(*mass_range_g), []
    for step, (name, population, survival, threshold) in enumerate(steps(), 1):
        rate = population.flow_g_yr / mass * survival(population.needed(threshold, mass))
        label = {"step": step, "assumption": name, "threshold": threshold}
        tables.append(pd.DataFrame(label | {"mass_g": mass, "rate_per_yr": rate}))
    return pd.concat(tables)
