"""Simulates the background, which is the summed signal of every PBH that passes during a campaign.

The flybys of the thinned ensemble represent the whole halo. In one random realisation of the halo,
each of those flybys occurs a number of times that is drawn from a Poisson distribution. The cost
therefore does not grow with the number of PBHs.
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
from pbh_flyby.links import Link
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.statistics.flux import flow_g_yr
from pbh_flyby.statistics.precision import ImprovedMerits
from pbh_flyby.statistics.settings import BackgroundSettings

MASSES_G = np.geomspace(*ASTEROID_WINDOW_G, 13)
REALISATIONS = 64  # the number of realisations of the halo at each mass
# If a sample's expected count is above this, each copy of it gets a random sign: see `draw_counts`.
RANDOM_SIGN_ABOVE = 0.05
TIMES = 40  # the number of times at which the growth of each residual is tabulated
Counts = NDArray[np.float32]  # (realisation, sample)


class Background(NamedTuple):
    """The tables from the background's simulation. Each is written to the file of its name."""

    background: pd.DataFrame
    background_growth: pd.DataFrame
    improved: Columns  # the same flybys' SNRs with better ranging or belt masses, for precision.csv


def halo_background(
    model: CampaignModel, column: Column, settings: BackgroundSettings
) -> Background:
    """Simulate realisations of the whole halo at each mass in MASSES_G, and return their tables.

    `column` returns a column of the ensemble's table. Each flyby of the thinned ensemble is
    simulated once, and its signal is reused for every mass and realisation.
    """
    schedule, base_mass_g = model.response.schedule, settings.component.base_mass_g
    merits = ImprovedMerits(model, column, base_mass_g)
    # This is built now, before the engine's matrices are in memory, to lower the peak memory use.
    what_if = merits.what_if
    fraction = merits.weight / merits.weight.sum()
    snr_per_g = column("snr_post_fit")[merits.rows] / base_mass_g
    total_g = flow_g_yr(settings.component) * settings.exposure_yr
    rng, sums = np.random.default_rng(settings.seed), []
    tables, growth = [], []
    for mass in MASSES_G:
        counts, signed = draw_counts(total_g / mass * fraction, REALISATIONS, rng)
        sums.append(SignalSums(what_if.engine.response.basis, signed))
        columns = {
            "mass_g": mass,
            "realisation": np.arange(REALISATIONS),
            "flybys": counts.sum(1, dtype=np.int64),
            "snr_post_fit": np.nan,
            "loudest_snr_post_fit": mass * ((counts > 0) * snr_per_g).max(1),
        }
        tables.append(pd.DataFrame(columns))
    for flybys, signals in what_if.engine.flights(
        states_of(column, merits.rows), settings.component.radius_au
    ):
        merits.add(flybys, signals)
        for each in sums:
            each.add(flybys, signals)
    peaks = [f"largest_residual_{link.name}_m" for link in schedule.links]
    for mass, table in zip(MASSES_G, tables, strict=True):
        residual = sums.pop(0).residual_m_g()
        table["snr_post_fit"] = mass * what_if.snr_post_fit(Signals(residual))[0, 0]
        table[peaks] = mass * schedule.peaks(residual)
        growth += [_growth(schedule, link, mass, residual) for link in schedule.links]
    background, background_growth = (pd.concat(it, ignore_index=True) for it in (tables, growth))
    return Background(background, background_growth, merits.table)


def draw_counts(
    expected: Floats, realisations: int, rng: np.random.Generator
) -> tuple[Counts, Counts]:
    """Return how often each sample occurs in each realisation, without and with random signs.

    `expected` is each sample's expected count. Both results have the shape (realisation, sample).
    The second is the factor by which the sample's signal is multiplied in the sum.

    A frequent sample represents many real flybys that differ from one another. Identical copies of
    it would add coherently, whereas the real flybys add like independent signals. So if the
    expected count is above RANDOM_SIGN_ABOVE, each copy gets a random sign. This keeps the
    covariance of the halo's signal. It drops only the mean, which is the pull of a smooth halo.
    """
    counts = rng.poisson(expected, (realisations, len(expected)))
    reversed_ = rng.binomial(counts * (expected > RANDOM_SIGN_ABOVE), 0.5)
    return counts.astype(np.float32), (counts - 2 * reversed_).astype(np.float32)


class SignalSums:
    """The running sum of the flybys' signals in each realisation.

    `counts` has the shape (realisation, sample), and multiplies each sample's signal.
    """

    def __init__(self, basis: Basis, counts: Counts) -> None:
        self._basis, self._occurs = basis, np.asarray(counts.any(0))
        self._counts, self._column = counts[:, self._occurs], self._occurs.cumsum() - 1
        self._coefficients = np.zeros((len(counts), len(basis)))
        # This array takes most of the memory, so it has single precision. Its rounding error is far
        # below the part of a sum that a refit leaves.
        self._details = np.zeros((len(counts), basis.first_row[-1]), np.float32)

    def add(self, flybys: Ints, signals: Signals) -> None:
        """Add a batch of signals to the sums. `flybys` gives each signal's column in `counts`."""
        self._coefficients += self._summed(flybys, signals.coefficients)
        for close, rows, residual in signals.details:
            self._details[:, rows] += self._summed(flybys[close], residual)

    def residual_m_g(self) -> Floats:
        """Return the summed δr in metres per gram of PBH mass.

        The result has the shape (realisation, observation).
        """
        return self._basis.expand(self._coefficients) + self._details

    def _summed(self, flybys: Ints, values: Floats) -> Floats:
        """Return the sum of the rows of `values` in each realisation, weighted by the counts."""
        occurs = self._occurs[flybys]
        return np.asarray(self._counts[:, self._column[flybys[occurs]]] @ values[occurs])


def _growth(schedule: Schedule, link: Link, mass_g: float, sums: Floats) -> pd.DataFrame:
    """Return one link's rows of background_growth.csv, for one mass.

    Each row has the largest |δr| up to its time, as the median over the realisations. `sums` is δr
    per gram, with the shape (realisation, observation).
    """
    rows = schedule.rows(link)
    at = np.unique(np.linspace(0, rows.sum() - 1, TIMES + 1).round().astype(int)[1:])
    largest = np.maximum.accumulate(np.abs(sums[:, rows]), axis=1)[:, at]
    label = {"mass_g": mass_g, **link.labels(schedule.links), "time_d": schedule.time_d[rows][at]}
    return pd.DataFrame(label | {"largest_residual_m": mass_g * np.median(largest, axis=0)})
