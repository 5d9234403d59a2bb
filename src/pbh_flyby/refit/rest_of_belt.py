"""Estimates how much the asteroids that the default belt leaves out would disturb a detection.

The masses of those asteroids are uncertain too, and the default refit does not fit them. They
therefore add to the noise of a flyby's matched filter. A sample of them gives the size of that
addition at a small fraction of the cost of the extended belt.
"""

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.compression import Signals
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.refit.asteroids import sample_rest_of_belt
from pbh_flyby.refit.belt import mass_partials
from pbh_flyby.refit.model import CampaignModel

SAMPLE = 128  # the number of asteroids that stand for all of those that are left out


def rest_of_belt_noise(
    snapshot: Snapshot, model: CampaignModel, states: Floats, radius_au: float = 0.0
) -> Floats:
    """Return the noise that the omitted asteroids add to the post-fit SNR of each flyby.

    The result is a standard deviation, in units of the noise that the refit already allows for. It
    is NaN unless the refit's belt is `de440`. `states` holds the flybys' states at t = 0.
    """
    refit, statistics = model.errors.refit, model.statistics
    if refit.belt != "de440":
        return np.full(len(states), np.nan)
    asteroids, widths = sample_rest_of_belt(snapshot, SAMPLE)
    errors_m = refit.belt_scale * widths[:, None] * mass_partials(model.response, asteroids)
    signals = LinearEngine(model.response.uncompressed()).signals(states, radius_au)
    filters = statistics.post_fit(Signals(signals))
    filters /= np.linalg.norm(filters, axis=1, keepdims=True).clip(1e-300)
    return np.asarray(np.linalg.norm(filters @ statistics.post_fit(Signals(errors_m)).T, axis=1))
