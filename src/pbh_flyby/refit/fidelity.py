"""Decides whether the engine's short cuts are accurate enough for what a refit leaves of a signal.

The long panels and the compression change a signal by a fraction of 1e-8 to 1e-4, and the refit
does not absorb all of that error. It matters if the refit leaves very little, as it does on a link
between nearby spacecraft. So the error is measured for each campaign, on a fixed set of flybys.
"""

import logging
from collections.abc import Callable

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM_S
from pbh_flyby.engine.compression import Signals
from pbh_flyby.engine.kepler import from_asymptote
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.engine.response import Response
from pbh_flyby.refit.merit import Merits

TRIALS = 64  # the number of trial flybys
TRIAL_IMPACTS_AU, TRIAL_SPEEDS_KM_S = (1.0, 100.0), (100.0, 400.0)
# The mean relative error that is allowed in the trials' `snr_post_fit`. With the first value, no
# trial can be off by 1 %. The second is for results that are only counts of many flybys.
FLYBY_TOLERANCE, COUNT_TOLERANCE = 1e-4, 2e-2


def faithful_response(
    response: Response, statistics: Callable[[Signals], Merits], tolerance: float
) -> Response:
    """Return `response` if its `snr_post_fit` is accurate enough, or else its finest form."""
    if len(response.levels) == 1:
        return response
    finest, states = response.finest(), _trial_flybys(response)
    fast, accurate = (
        statistics(LinearEngine(each).fly(states).signals).snr_post_fit
        for each in (response, finest)
    )
    error = np.mean(np.abs(fast - accurate) / np.maximum(fast, accurate).clip(1e-300))
    if error <= tolerance:
        return response
    note = "the fast engine's snr_post_fit is off by %.1g on average, so the finest one is used"
    logging.getLogger(__name__).info(note, error)
    return finest


def _trial_flybys(response: Response) -> Floats:
    """Return the states at t = 0 of flybys that pass in all directions, throughout the ranging."""
    rng, time_d = np.random.default_rng(0), response.schedule.time_d
    heading, other = rng.normal(size=(2, TRIALS, 3))

    def scaled(vectors: Floats, limits: tuple[float, float]) -> Floats:
        lengths = rng.permutation(np.geomspace(*limits, TRIALS))
        return np.asarray(vectors * (lengths / np.linalg.norm(vectors, axis=1))[:, None])

    velocity = scaled(heading, TRIAL_SPEEDS_KM_S) * KM_S
    impact = scaled(np.cross(heading, other), TRIAL_IMPACTS_AU)
    perihelion_d = np.linspace(time_d[0], time_d[-1], 2 * TRIALS + 1)[1::2]
    return from_asymptote(velocity, impact, perihelion_d, response.gm.sum())
