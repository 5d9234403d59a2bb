"""Tells whether what a refit leaves of a force's signal is only the error of integrating it."""

from collections.abc import Callable

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM3_S2
from pbh_flyby.engine.forcing import forced_residual
from pbh_flyby.engine.response import Response
from pbh_flyby.refit.projection import ABSORBED

MARGIN = 4  # errors add in quadrature, so at this multiple of the error a result is 3 % off
_RESOLVED = 1e-6  # a larger fraction of a signal is far above the error on any schedule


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
    """Return the relative error of a force's signal, as measured on the Sun's own pull.

    That signal is known independently, since it is the ranges' derivative by the Sun's mass.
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
