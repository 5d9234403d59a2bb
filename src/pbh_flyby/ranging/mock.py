"""Simulates range residuals for testing a search, as in the paper's appendix.

The signal comes from a direct N-body integration with IAS15, so it is independent of the linear
engine that will fit it.
"""

import numpy as np
import pandas as pd

from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.flybys import state_of
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.transport import as_start
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.ranging.settings import MockSettings
from pbh_flyby.ranging.sufficiency import check_searchable
from pbh_flyby.ranging.sun_angle import away_from_sun
from pbh_flyby.refit.asteroids import read_asteroids
from pbh_flyby.refit.direct_belt import direct_belt_residual
from pbh_flyby.refit.direct_pushes import DrawnPushes, direct_push_residual
from pbh_flyby.refit.range_noise import RangeNoise


def mock_residuals(snapshot: Snapshot, schedule: Schedule, settings: MockSettings) -> pd.DataFrame:
    """Return a residual table that holds one flyby's signal plus a draw of the campaign's noise.

    If the refit includes an asteroid belt, each asteroid's mass also gets an error that is drawn
    from its prior, and the effect of those errors is added to the residuals. So is the effect of
    the refit's unknown accelerations, which are drawn from their priors too.
    """
    start, refit = as_start(snapshot, settings.encounter), settings.errors.refit
    campaign = RangeNoise(schedule, settings.errors)
    signal = DirectEngine.for_flyby(snapshot, schedule, start).residual(
        state_of(start), start.mass_g
    )
    rng = np.random.default_rng(settings.noise_seed)
    noise = campaign.draw(rng)
    if settings.belt:
        asteroids, states = read_asteroids(settings.belt, snapshot)
        errors = rng.normal(0, [refit.belt_scale * each.gm_sigma_km3_s2 for each in asteroids])
        noise += direct_belt_residual(snapshot, schedule, asteroids, states, errors)
    if refit.accelerations:
        pushes = {
            body: DrawnPushes.from_prior(prior, schedule.time_d[-1], rng)
            for body, prior in sorted(refit.accelerations.items())
        }
        noise += direct_push_residual(snapshot, schedule, pushes)
    table = pd.DataFrame(
        {
            "jd_tdb": snapshot.epoch_jd + schedule.time_d,
            **schedule.link_columns,
            "residual_m": signal + noise,
            "sigma_m": campaign.sigma_m,
        }
        | schedule.labels
    )
    table = away_from_sun(table, snapshot, settings.min_sun_angle_deg)
    check_searchable(table, refit, "the mock of `observations`")
    return table
