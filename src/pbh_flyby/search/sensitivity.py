"""The sensitivity of a search, measured by injecting flybys from the halo into the residuals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import YEAR_D
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.engine.linear import batches
from pbh_flyby.ensemble.samplers import draw_from_halo
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.progress import logged
from pbh_flyby.search.bank import Bank
from pbh_flyby.search.settings import SearchSettings
from pbh_flyby.statistics.counts import largest_resolved
from pbh_flyby.statistics.flux import flow_g_yr
from pbh_flyby.statistics.settings import Component

MASSES_G = np.logspace(18, 30, 49)
IMPACT_BINS = 6
HALO_SAMPLE = 32  # the number of flybys whose SNR is computed, for each flyby that is injected
SNR_RANGE = (1.0, 300.0)  # the range in which the lowest recoverable SNR is sought
BISECTIONS = 7
OVERLAP = 0.5  # an injection is recovered only if the best template overlaps it by more than this


@dataclass(frozen=True)
class Injector:
    """Adds signals to a background, and tests whether the bank recovers them."""

    bank: Bank
    background: Floats  # (coordinate,): the residuals that signals are added to
    variance: Floats  # (1, coordinate): the noise variance that defines a signal's SNR
    threshold: float  # the value of the bank's statistic above which a data set is a detection

    def faintest_snr(self, signals: Floats) -> Floats:
        """Return the lowest SNR at which each signal is recovered, or infinity if it never is.

        `signals` has the shape (flyby, coordinate). The SNR is found by bisection within SNR_RANGE.
        Each injection is matched against the bank as the data are, with its own noise estimate and
        its own removal of outliers.
        """
        unit = signals / self.snr(signals)[:, None]
        low, high = (np.full(len(signals), end) for end in SNR_RANGE)
        for _ in range(BISECTIONS):
            middle = np.sqrt(low * high)
            match = self.bank.match(self.background + middle[:, None] * unit)
            overlap = np.vecdot(match.template / self.variance, unit) / self.snr(match.template)
            found = (match.snr > self.threshold) & (np.abs(overlap) > OVERLAP)
            low, high = np.where(found, low, middle), np.where(found, middle, high)
        return np.where(high < SNR_RANGE[1], np.sqrt(low * high), np.inf)

    def snr(self, signals: Floats) -> Floats:
        """Return the SNR of each signal, (flyby, coordinate), in the background's noise."""
        return np.asarray(np.sqrt(np.vecdot(signals / self.variance, signals)))


def sensitivity(injector: Injector, settings: SearchSettings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables sensitivity.csv and expected.csv.

    The first gives the fraction of the injections that are recovered, by mass and impact parameter.
    The second gives the number of detections to expect if PBHs of one mass are all of the dark
    matter.

    The injections measure the SNR that a flyby needs. A larger sample of the halo then measures how
    many flybys reach that SNR; it must be large because rare close passes dominate the rate. The
    error of the expected number includes the sampling errors of both.
    """
    data, noise, injections = injector.bank.data, injector.bank.noise, settings.injections
    radius, span_yr = settings.max_impact_au, data.span_d / YEAR_D
    sampling = settings.halo.model_copy(update={"perihelion_time_yr": (0, span_yr)})
    points = sobol_points(np.arange(HALO_SAMPLE * injections), settings.seed + 1)
    draw = draw_from_halo(sampling, points, data.engine.response)
    states = states_from_parameters(draw.parameters)
    snr_per_g, needed = np.empty(len(states)), np.empty(injections)
    for rows in logged(batches(states[:injections], len(data.schedule)), "injections"):
        signals = noise.coordinates(data.signals(states[rows]))
        snr_per_g[rows], needed[rows] = injector.snr(signals), injector.faintest_snr(signals)
    for rows in logged(batches(states[injections:], len(data.schedule)), "the halo sample"):
        signals = noise.coordinates(data.signals(states[injections + rows]))
        snr_per_g[injections + rows] = injector.snr(signals)

    survival, q = Survival(snr_per_g, draw.weight), needed / MASSES_G[:, None]
    flybys = flow_g_yr(Component(sampling, 1.0, settings.density_gev_cm3)) * span_yr / MASSES_G
    of_injections = survival(q).std(1, ddof=1) / np.sqrt(injections)
    expected = {
        "mass_g": MASSES_G,
        "detections": flybys * survival(q).mean(1),
        "detections_error": flybys * np.hypot(survival.error(q).mean(1), of_injections),
    }
    recovered = snr_per_g[:injections] >= q
    bins = np.array_split(np.argsort(draw.impact_au[:injections]), IMPACT_BINS)
    edges = [0.0, *(draw.impact_au[rows[0]] for rows in bins[1:]), radius]
    shares = [
        {
            "mass_g": MASSES_G,
            "impact_min_au": low,
            "impact_max_au": high,
            "injections": len(rows),
            "recovered_share": np.average(recovered[:, rows], 1, draw.weight[rows]),
        }
        for rows, low, high in zip(bins, edges, edges[1:], strict=False)
    ]
    return pd.concat(map(pd.DataFrame, shares), ignore_index=True), pd.DataFrame(expected)


def expected_peak(expected: pd.DataFrame) -> pd.Series:
    """Return the row of expected.csv with the largest count that rests on enough samples.

    If no count does, the result is the row of the largest mass, where the most samples are found.
    """
    peak = largest_resolved(expected)
    return expected.iloc[-1] if peak is None else peak
