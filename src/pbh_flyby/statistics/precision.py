"""Computes how the number of detections grows with more precise ranges and asteroid masses."""

from functools import cached_property

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Column, Columns, Ints
from pbh_flyby.engine.compression import Signals
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.ensemble.thinning import states_of, thinned
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.what_if import WhatIf
from pbh_flyby.statistics.flux import flow_g_yr, log_grid, needed
from pbh_flyby.statistics.forecast import BEST_RANGING
from pbh_flyby.statistics.settings import ForecastSettings

# Each of these factors divides all the noise of the ranges.
RANGING_FACTORS = np.geomspace(1, BEST_RANGING, 9).tolist()
# Each of these factors multiplies the widths that the refit gives to the asteroids' priors.
BELT_FACTORS = (1.0, 0.1, 0.01, 0.0)


class ImprovedMerits:
    """The snr_post_fit of a thinned ensemble's flybys, at each belt scale and ranging factor.

    This class does not simulate the flybys. The caller simulates those in `rows`, and passes their
    signals to `add`. The background can thus use the same signals without simulating them again.
    """

    def __init__(self, model: CampaignModel, column: Column, base_mass_g: float) -> None:
        self._model, refit = model, model.errors.refit
        self.rows, self.weight = thinned(column)
        self._belt_factors = BELT_FACTORS if refit.belt and refit.belt_scale else [0]
        self.has_priors = bool(
            refit.belt
            or refit.priors
            or refit.accelerations
            or any(each.prior for each in refit.forces.values())
        )
        # Without priors, the SNR is proportional to the ranging factor, so no simulation is needed.
        # With priors, `add` overwrites these values.
        today = np.outer(RANGING_FACTORS, column("snr_post_fit")[self.rows] / base_mass_g)
        self._snr_per_g = np.repeat(today[None], len(self._belt_factors), axis=0)

    @cached_property
    def what_if(self) -> WhatIf:
        return WhatIf(self._model, self._belt_factors, RANGING_FACTORS)

    def add(self, flybys: Ints, signals: Signals) -> None:
        """Record the SNRs of a batch of signals. `flybys` gives each signal's index in `rows`."""
        if self.has_priors:
            self._snr_per_g[..., flybys] = self.what_if.snr_post_fit(signals)

    @property
    def table(self) -> Columns:
        """Return the columns of improved.parquet: a row for each scale, factor and flyby."""
        scales = np.multiply(self._belt_factors, self._model.errors.refit.belt_scale)
        columns = {
            "belt_scale": scales[:, None, None],
            "ranging_factor": np.array(RANGING_FACTORS)[:, None],
            "weight": self.weight,
            "snr_post_fit_per_g": self._snr_per_g,
        }
        return {
            name: np.broadcast_to(it, self._snr_per_g.shape).ravel() for name, it in columns.items()
        }


def improved_merits(
    model: CampaignModel, column: Column, base_mass_g: float, radius_au: float = 0.0
) -> Columns:
    """Return the columns of improved.parquet, for an ensemble that has no background.

    If the ensemble has a background, `halo_background` returns these columns instead.
    """
    merits = ImprovedMerits(model, column, base_mass_g)
    if merits.has_priors:
        states = states_of(column, merits.rows)
        for flybys, signals in merits.what_if.engine.flights(states, radius_au):
            merits.add(flybys, signals)
    return merits.table


def precision_table(improved: Columns, forecast: ForecastSettings) -> pd.DataFrame:
    """Return the rows of precision.csv, given the columns of improved.parquet.

    Each row has the expected number of detections for one belt scale, ranging factor, threshold and
    mass.
    """
    component, mass, tables = forecast.component, log_grid(*forecast.mass_range_g), []
    every = pd.DataFrame(improved, copy=False)
    for (scale, factor), case in every.groupby(["belt_scale", "ranging_factor"], sort=False):
        merit = component.base_mass_g * case["snr_post_fit_per_g"].to_numpy()
        weight = case["weight"].to_numpy()
        flybys = flow_g_yr(component) * forecast.exposure_yr / mass * weight.sum()
        survival = Survival(merit, weight)
        for threshold in forecast.snr_thresholds:
            q = needed(component, threshold, mass)
            columns = {
                "belt_scale": scale,
                "ranging_factor": factor,
                "threshold": threshold,
                "mass_g": mass,
                "detections": flybys * survival(q),
                "detections_error": flybys * survival.error(q),
                "samples": survival.count(q),
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
