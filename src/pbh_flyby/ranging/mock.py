"""Mock residuals from a direct IAS15 run, never from the engine that will fit them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pbh_flyby.dynamics.direct import DirectEngine
from pbh_flyby.dynamics.flybys import state_of
from pbh_flyby.dynamics.schedule import Schedule
from pbh_flyby.ephemeris.snapshot import Snapshot


def mock_residuals(
    snapshot: Snapshot,
    schedule: Schedule,
    encounter: Mapping[str, float],
    noise_seed: int,
    sigma_m: Mapping[str, float],
) -> pd.DataFrame:
    signal = DirectEngine(snapshot, schedule).residual(state_of(encounter), encounter["mass_g"])
    sigma = schedule.spread(sigma_m)
    return pd.DataFrame(
        {
            "jd_tdb": snapshot.epoch_jd + schedule.time_d,
            "target": schedule.target,
            "residual_m": signal + np.random.default_rng(noise_seed).normal(0, sigma),
            "sigma_m": sigma,
        }
    )
