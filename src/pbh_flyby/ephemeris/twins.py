"""Recognises one object that is listed twice, by the positions and velocities of its two entries.

Such an object would be pulled by its own twin. Two entries rarely have exactly the same state,
because elements are rounded, or are taken to osculate at the wrong date.
"""

import re

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_KM, KM_S
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError

# Two entries fly together if their `separation` is below this value. Elements that osculate at the
# wrong date typically misplace an asteroid by 0.002.
TOGETHER = 0.015
# Two entries that have the same name are one object up to this larger separation. Beyond it they
# only share a name, as the spacecraft Psyche and its asteroid do for most of the flight.
TOGETHER_IF_NAMESAKES = 0.1
# The range of GM of a small body, in km³/s². Anything lighter is a spacecraft, which pulls nothing.
# Anything heavier is a planet or a large moon, which a spacecraft may well accompany.
_SMALL_BODY_GM = (1e-12, 2e3)
# Two planets that fly together are one planet if their masses agree within this factor.
_SAME_MASS_FACTOR = 10


def separation(state: Floats, others: Floats) -> Floats:
    """Return how far each of `others` is from `state`, as a fraction of the size of that state.

    It is the larger of two ratios: the difference in position over the distance from the Sun, and
    the difference in velocity over the speed. The states are heliocentric, and `others` has the
    shape (object, 6).
    """
    apart = np.linalg.norm((others - state).reshape(-1, 2, 3), axis=2)
    return np.asarray((apart / np.linalg.norm(state.reshape(2, 3), axis=1).clip(1e-30)).max(1))


def are_namesakes(one: str, other: str) -> bool:
    """Return whether two names differ only in case, punctuation or a leading number.

    For example, Vesta and "4 Vesta" are namesakes.
    """
    first, second = (re.sub(r"^[\W\d_]+|[\W_]", "", name).casefold() for name in (one, other))
    return bool(first) and first == second


def offset_in_words(state: Floats, other: Floats) -> str:
    """Return the differences in position and velocity between two states, for a message."""
    distance, speed = np.linalg.norm((state - other).reshape(2, 3), axis=1)
    return f"{distance * AU_KM:,.0f} km and {speed / KM_S:.2g} km/s"


def check_no_twins(snapshot: Snapshot) -> None:
    """Raise UserError if two bodies of a snapshot are one object. Leave out any moons first."""
    for body, name in list(enumerate(snapshot.names))[2:]:
        earlier = snapshot.without(snapshot.names[body:])
        check_not_a_twin(name, snapshot.gm_km3_s2[body], snapshot.state[body], earlier)


def check_not_a_twin(name: str, gm_km3_s2: float, state: Floats, others: Snapshot) -> None:
    """Raise UserError if a body with this barycentric state is already one of `others`.

    That is so if the body flies together with another, and either the heavier of the two is a small
    body, or both are planets of a similar mass. Spacecraft may fly together, or beside a planet.
    """
    sun, states = others.state[0], others.state[1:]
    apart = separation(state - sun, states - sun)
    for row in np.flatnonzero(apart < TOGETHER_IF_NAMESAKES).tolist():
        other = others.names[row + 1]
        lighter, heavier = sorted([gm_km3_s2, others.gm_km3_s2[row + 1]])
        is_pair = heavier > _SMALL_BODY_GM[0] and (
            heavier < _SMALL_BODY_GM[1] or heavier < _SAME_MASS_FACTOR * lighter
        )
        if is_pair and (apart[row] < TOGETHER or are_namesakes(name, other)):
            raise UserError(
                f"{name} is only {offset_in_words(state, states[row])} from {other}, so one object "
                f"would be there twice and be pulled by its twin; remove {name} and use {other}, "
                "which also stands for a spacecraft that accompanies it"
            )
