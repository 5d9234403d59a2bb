"""Simulates range residuals for testing a search, as in the paper's appendix.

The flyby's signal comes from a direct N-body integration with IAS15, so it is independent of the
linear engine that will fit it.
"""

import numpy as np
import pandas as pd

from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.flybys import state_of
from pbh_flyby.engine.response import Response
from pbh_flyby.engine.transport import as_start
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.ranging.settings import MockSettings
from pbh_flyby.ranging.sufficiency import check_searchable
from pbh_flyby.ranging.sun_angle import away_from_sun
from pbh_flyby.refit.belt import belt_partials
from pbh_flyby.refit.modes import push_columns
from pbh_flyby.refit.range_noise import RangeNoise


def mock_residuals(snapshot: Snapshot, response: Response, settings: MockSettings) -> pd.DataFrame:
    """Return a residual table that holds one flyby's signal plus a draw of the campaign's noise.

    If the refit includes an asteroid belt, each asteroid's mass also gets an error that is drawn
    from its prior, and the effect of those errors is added to the residuals. So is the effect of
    the refit's unknown accelerations, which are drawn from their priors too.

    Those two effects come from the linear `response`. They can be a billion times the noise, so the
    round-off of direct runs would look like a flyby.
    """
    start, refit = as_start(snapshot, settings.encounter), settings.errors.refit
    schedule, rng = response.schedule, np.random.default_rng(settings.noise_seed)
    campaign = RangeNoise(schedule, settings.errors)
    residual_m = campaign.draw(rng)
    if start.mass_g:
        direct = DirectEngine.for_flyby(snapshot, schedule, start)
        residual_m += direct.residual(state_of(start), start.mass_g)
    if settings.belt:
        belt = belt_partials(snapshot, response, settings.belt)
        widths = [refit.belt_scale * each.gm_sigma_km3_s2 for each in belt.asteroids]
        residual_m += belt.partials @ rng.normal(0, widths)
    for body, prior in sorted(refit.accelerations.items()):
        for columns in push_columns(response, body, prior, start_d=0.0):
            residual_m += columns @ rng.standard_normal(columns.shape[1])
    table = pd.DataFrame(
        {
            "jd_tdb": snapshot.epoch_jd + schedule.time_d,
            **schedule.link_columns,
            "residual_m": residual_m,
            "sigma_m": campaign.sigma_m,
        }
        | schedule.labels
    )
    table = away_from_sun(table, snapshot, settings.min_sun_angle_deg)
    check_searchable(table, refit, "the mock of `observations`")
    return table
