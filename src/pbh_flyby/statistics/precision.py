"""Detections against the precision of the ranging, and against how well the belt is known."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Column, Floats, Ints
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.ensemble.thinning import states_of, thinned
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.what_if import WhatIf
from pbh_flyby.statistics.forecast import BEST_RANGING
from pbh_flyby.statistics.population import flow_g_yr, log_grid, needed
from pbh_flyby.statistics.settings import ForecastSettings

RANGING_FACTORS = np.geomspace(1, BEST_RANGING, 9).tolist()
BELT_SHARES = (1.0, 0.1, 0.01, 0.0)  # of the refit's own priors


def precision_table(
    model: CampaignModel, column: Column, forecast: ForecastSettings
) -> pd.DataFrame:
    """The rows of precision.csv."""
    population, refit = forecast.population, model.errors.refit
    rows, weight = thinned(column)
    merits = _merits(model, column, rows, population.base_mass_g)
    mass = log_grid(*forecast.mass_range_g)
    flybys = flow_g_yr(population) * forecast.exposure_yr / mass * weight.sum()
    cases = (
        (share, factor, merit)
        for share in (BELT_SHARES if refit.belt else [0.0])
        for factor, merit in zip(RANGING_FACTORS, merits(share), strict=True)
    )
    tables = []
    for share, factor, merit in cases:
        survival = Survival(merit, weight)
        for threshold in forecast.snr_thresholds:
            q = needed(population, threshold, mass)
            columns = {
                "belt_scale": share * refit.belt_scale,
                "ranging_factor": factor,
                "threshold": threshold,
                "mass_g": mass,
                "detections": flybys * survival(q),
                "detections_error": flybys * survival.error(q),
                "samples": survival.count(q),
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _merits(
    model: CampaignModel, column: Column, rows: Ints, base_mass_g: float
) -> Callable[[float], Floats]:
    """snr_post_fit at the base mass, (ranging factor, flyby), for a share of the belt."""
    refit = model.errors.refit
    if not (refit.belt or refit.priors or any(each.prior for each in refit.forces.values())):
        merit = column("snr_post_fit")[rows]
        return lambda _: np.outer(RANGING_FACTORS, merit)
    what_if = WhatIf(model, states_of(column, rows))
    return lambda share: base_mass_g * what_if.snr_post_fit(RANGING_FACTORS, share)
