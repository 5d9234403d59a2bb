"""Mock residuals from a direct IAS15 run, never from the engine that will fit them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pbh_flyby.dynamics.direct import DirectEngine, reference_mass_g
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
    """A PBH too light to clear round-off is run heavier and scaled down."""
    engine, state, mass = DirectEngine(snapshot, schedule), state_of(encounter), encounter["mass_g"]
    if mass > reference_mass_g(state):
        signal, _ = engine.difference(state, mass)
    else:
        signal = mass * engine.linear_residual(state)[0]
    sigma = schedule.spread(sigma_m)
    return pd.DataFrame(
        {
            "jd_tdb": snapshot.epoch_jd + schedule.time_d,
            "target": schedule.target,
            "residual_m": signal + np.random.default_rng(noise_seed).normal(0, sigma),
            "sigma_m": sigma,
        }
    )
