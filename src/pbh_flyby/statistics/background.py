"""The whole halo at once: every PBH that crosses during the campaign, with their signals summed.

The ensemble's flybys stand for the halo. In a realisation each occurs a Poisson number of times,
so the cost does not grow with the number of PBHs.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pbh_flyby.arrays import Column, Columns, Floats, Ints
from pbh_flyby.constants import ASTEROID_WINDOW_G
from pbh_flyby.engine.compression import Basis, Signals
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ensemble.thinning import states_of
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.statistics.population import flow_g_yr
from pbh_flyby.statistics.precision import ImprovedMerits
from pbh_flyby.statistics.settings import BackgroundSettings

MASSES_G = np.geomspace(*ASTEROID_WINDOW_G, 13)
REALISATIONS = 64  # at each mass
CROWDED = 0.05  # a sample that is expected more often stands for many flybys that differ
TIMES = 40  # at which the growth of each residual is tabulated
Counts = NDArray[np.float32]  # (realisation, sample)


class Background(NamedTuple):
    """Each is the file of its name."""

    background: pd.DataFrame
    background_growth: pd.DataFrame
    improved: Columns  # of the same flybys, for precision.csv


def halo_background(
    model: CampaignModel, column: Column, settings: BackgroundSettings
) -> Background:
    schedule, base_mass_g = model.response.schedule, settings.population.base_mass_g
    merits = ImprovedMerits(model, column, base_mass_g)
    what_if = merits.what_if  # before the engine's matrices take their memory
    share = merits.weight / merits.weight.sum()
    snr_per_g = column("snr_post_fit")[merits.rows] / base_mass_g
    total_g = flow_g_yr(settings.population) * settings.exposure_yr
    rng, sums = np.random.default_rng(settings.seed), []
    tables, growth = [], []
    for mass in MASSES_G:
        counts, signed = draw_counts(total_g / mass * share, REALISATIONS, rng)
        sums.append(SignalSums(model.response.basis, signed))
        columns = {
            "mass_g": mass,
            "realisation": np.arange(REALISATIONS),
            "flybys": counts.sum(1, dtype=np.int64),
            "snr_post_fit": np.nan,
            "loudest_snr_post_fit": mass * ((counts > 0) * snr_per_g).max(1),
        }
        tables.append(pd.DataFrame(columns))
    for flybys, signals in model.engine.flights(states_of(column, merits.rows)):
        merits.add(flybys, signals)
        for each in sums:
            each.add(flybys, signals)
    peaks = [f"largest_residual_{name}_m" for name in schedule.targets]
    for mass, table in zip(MASSES_G, tables, strict=True):
        residual = sums.pop(0).residual_m_g()
        table["snr_post_fit"] = mass * what_if.snr_post_fit(Signals(residual))[0, 0]
        table[peaks] = mass * schedule.peaks(residual)
        growth += [_growth(schedule, name, mass, residual) for name in schedule.targets]
    background, background_growth = (pd.concat(it, ignore_index=True) for it in (tables, growth))
    return Background(background, background_growth, merits.table)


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


class SignalSums:
    """The sum of the flybys' signals in each realisation."""

    def __init__(self, basis: Basis, counts: Counts) -> None:
        self._basis, self._occurs = basis, np.asarray(counts.any(0))
        self._counts, self._column = counts[:, self._occurs], self._occurs.cumsum() - 1
        self._coefficients = np.zeros((len(counts), len(basis)))
        # These are most of the memory. Their rounding is far below what a refit leaves of a sum.
        self._details = np.zeros((len(counts), basis.first_row[-1]), np.float32)

    def add(self, flybys: Ints, signals: Signals) -> None:
        self._coefficients += self._summed(flybys, signals.coefficients)
        for close, rows, residual in signals.details:
            self._details[:, rows] += self._summed(flybys[close], residual)

    def residual_m_g(self) -> Floats:
        """For each gram of one PBH's mass, (realisation, observation)."""
        return self._basis.expand(self._coefficients) + self._details

    def _summed(self, flybys: Ints, values: Floats) -> Floats:
        occurs = self._occurs[flybys]
        return np.asarray(self._counts[:, self._column[flybys[occurs]]] @ values[occurs])


def _growth(schedule: Schedule, target: str, mass_g: float, sums: Floats) -> pd.DataFrame:
    """The median of the largest |δr| up to each time."""
    rows = schedule.rows(target)
    at = np.unique(np.linspace(0, rows.sum() - 1, TIMES + 1).round().astype(int)[1:])
    largest = np.maximum.accumulate(np.abs(sums[:, rows]), axis=1)[:, at]
    label = {"mass_g": mass_g, "target": target, "time_d": schedule.time_d[rows][at]}
    return pd.DataFrame(label | {"largest_residual_m": mass_g * np.median(largest, axis=0)})
