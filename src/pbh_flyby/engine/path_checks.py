"""Errors and warnings for the paths that the compiled kernels cannot follow."""

import logging
from collections.abc import Sequence

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_KM
from pbh_flyby.engine.flybys import flyby_name
from pbh_flyby.engine.kernels import FINISHED, MOST_STEPS
from pbh_flyby.errors import UserError

SOFTENED_AU = 1e-8  # at this distance, softening weakens a body's pull by 1.5 %


class PathError(UserError):
    """The error raised when a test particle's path cannot be followed.

    `state` is the particle's starting state, and `cause` is the message without the particle's
    name. A caller that has a better name for the particle can use them to write its own message.
    """

    state: Floats
    cause: str


def check_finite(states: Floats) -> None:
    """Raise PathError if one of the starting states, (flyby, 6), is not finite."""
    for state in states[~np.isfinite(states).all(1)]:
        raise _error(state, "has a position or velocity that is not finite")


def check_finished(outcome: tuple[int, int], states: Floats, names: Sequence[str]) -> None:
    """Raise PathError if a kernel gave up on a path. `outcome` is what the kernel returned."""
    if outcome != FINISHED:
        flyby, body = outcome
        raise _error(
            states[flyby],
            f"is trapped in an orbit about {names[body]} that is too small to follow in "
            f"{MOST_STEPS:,} steps; start it farther from that body",
        )


def warn_of_hits(states: Floats, nearest_body_au: Floats) -> None:
    """Log each flyby that comes so near a body's centre that the softening changes its path.

    This is not an error, because a large ensemble or a search may draw such a flyby by chance.
    """
    for state in states[nearest_body_au < SOFTENED_AU]:
        logging.getLogger(__name__).warning(
            "%s comes within %.1f km of the centre of a body, where the pull is softened, so its "
            "residuals after that pass are not reliable",
            flyby_name(state),
            SOFTENED_AU * AU_KM,
        )


def _error(state: Floats, cause: str) -> PathError:
    error = PathError(f"{flyby_name(state)} {cause}")
    error.state, error.cause = state, cause
    return error
