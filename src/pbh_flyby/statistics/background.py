"""The whole halo at once: every PBH that crosses during the campaign, with their signals summed.

The ensemble's flybys stand for the halo. In a realisation each occurs a Poisson number of times,
so the cost does not grow with the number of PBHs.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pbh_flyby.arrays import Column, Floats
from pbh_flyby.constants import ASTEROID_WINDOW_G
from pbh_flyby.engine.linear import LinearEngine, batches
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ensemble.thinning import states_of, thinned
from pbh_flyby.progress import logged
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.statistics.population import flow_g_yr
from pbh_flyby.statistics.settings import BackgroundSettings

MASSES_G = np.geomspace(*ASTEROID_WINDOW_G, 13)
REALISATIONS = 64  # at each mass
CROWDED = 0.05  # a sample that is expected more often stands for many flybys that differ
TIMES = 40  # at which the growth of each residual is tabulated
Counts = NDArray[np.float32]  # (realisation, sample)


class Background(NamedTuple):
    """Each is the CSV file of its name."""

    background: pd.DataFrame
    background_growth: pd.DataFrame


def halo_background(
    model: CampaignModel, column: Column, settings: BackgroundSettings
) -> Background:
    schedule, (rows, share) = model.response.schedule, thinned(column)
    snr_per_g = column("snr_post_fit")[rows] / settings.population.base_mass_g
    total_g = flow_g_yr(settings.population) * settings.exposure_yr
    rng, net = np.random.default_rng(settings.seed), []
    tables, growth = [], []
    for mass in MASSES_G:
        counts, signed = draw_counts(total_g / mass * share / share.sum(), REALISATIONS, rng)
        net.append(signed)
        columns = {
            "mass_g": mass,
            "realisation": np.arange(REALISATIONS),
            "flybys": counts.sum(1, dtype=np.int64),
            "snr_post_fit": np.nan,
            "loudest_snr_post_fit": mass * ((counts > 0) * snr_per_g).max(1),
        }
        tables.append(pd.DataFrame(columns))
    sums = summed_signals(model.engine, states_of(column, rows), np.vstack(net))
    peaks = [f"largest_residual_{name}_m" for name in schedule.targets]
    for mass, table, each in zip(MASSES_G, tables, np.split(sums, len(MASSES_G)), strict=True):
        table["snr_post_fit"] = model.statistics(each, mass).snr_post_fit
        table[peaks] = mass * schedule.peaks(each)
        growth += [_growth(schedule, name, mass, each) for name in schedule.targets]
    return Background(*(pd.concat(each, ignore_index=True) for each in (tables, growth)))


def draw_counts(
    expected: Floats, realisations: int, rng: np.random.Generator
) -> tuple[Counts, Counts]:
    """How often each sample occurs, and how often its signal is added.

    Copies of a crowded sample would add in step, where the flybys that they stand for add at
    random. So each copy takes a random sign. That keeps the halo's covariance, and drops only its
    mean, the smooth halo's pull.
    """
    counts = rng.poisson(expected, (realisations, len(expected)))
    reversed_ = rng.binomial(counts * (expected > CROWDED), 0.5)
    return counts.astype(np.float32), (counts - 2 * reversed_).astype(np.float32)


def summed_signals(engine: LinearEngine, states: Floats, counts: Counts) -> Floats:
    """δr for each gram of one PBH's mass, (realisation, observation)."""
    used = np.flatnonzero(counts.any(0))
    sums = np.zeros((len(counts), len(engine.schedule)))
    for rows in logged(batches(states[used], len(engine.schedule)), f"{len(used)} flybys"):
        sums += counts[:, used[rows]] @ engine.fly(states[used[rows]]).residual_m_g
    return sums


def _growth(schedule: Schedule, target: str, mass_g: float, sums: Floats) -> pd.DataFrame:
    """The median of the largest |δr| up to each time."""
    rows = schedule.rows(target)
    at = np.unique(np.linspace(0, rows.sum() - 1, TIMES + 1).round().astype(int)[1:])
    largest = np.maximum.accumulate(np.abs(sums[:, rows]), axis=1)[:, at]
    label = {"mass_g": mass_g, "target": target, "time_d": schedule.time_d[rows][at]}
    return pd.DataFrame(label | {"largest_residual_m": mass_g * np.median(largest, axis=0)})
