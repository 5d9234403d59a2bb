"""Decides whether the part of a force's signal that a refit leaves is only numerical error."""

from collections.abc import Callable

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM3_S2
from pbh_flyby.engine.forcing import forced_residual
from pbh_flyby.engine.response import Response
from pbh_flyby.refit.projection import ABSORBED

# The remainder must be at least this many times the integration error. The two add in quadrature,
# so a remainder at this limit is wrong by 3 %.
MARGIN = 4
# A remainder above this fraction of the signal is far above the integration error on any schedule,
# so that error need not be measured.
_RESOLVED = 1e-6


def is_round_off(
    left: Floats, whole: Floats, response: Response, whiten: Callable[[Floats], Floats]
) -> bool:
    """Return whether `left`, the remainder of the whitened signal `whole`, is too small to trust.

    `whiten` turns ranges in metres, (observation, column), into units of their noise.
    """
    left_size, whole_size = np.linalg.norm(left), np.linalg.norm(whole)
    if left_size <= ABSORBED * whole_size:
        return True
    if left_size > _RESOLVED * whole_size:
        return False
    return bool(left_size < MARGIN * _integration_error(response, whiten) * whole_size)


def _integration_error(response: Response, whiten: Callable[[Floats], Floats]) -> float:
    """Return the relative error with which a force's signal is integrated.

    The error is measured on a force whose signal is known independently: the extra pull of a
    heavier Sun. Its signal must equal the derivative of the ranges with respect to the Sun's mass.
    """
    exact = response.mass_partial(response.schedule.names[0])
    found = forced_residual(response, _pull_of_a_heavier_sun, "the Sun's pull")
    error, size = np.linalg.norm(whiten(np.column_stack([found - exact, exact])), axis=0)
    return float(error / size)


def _pull_of_a_heavier_sun(_time_d: Floats, position_au: Floats, _velocity: Floats) -> Floats:
    """Return the acceleration that 1 km³/s² more of the Sun's GM gives to each body."""
    pull, sunward = np.zeros_like(position_au), position_au[:, :1] - position_au[:, 1:]
    pull[:, 1:] = KM3_S2 * sunward / np.linalg.norm(sunward, axis=2, keepdims=True) ** 3
    return pull
