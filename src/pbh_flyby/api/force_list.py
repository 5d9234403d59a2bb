"""Handling of the forces that a caller gives, either by name or as Python functions."""

from collections.abc import Iterable
from typing import TypeAlias

from pbh_flyby.engine.forcing import Acceleration
from pbh_flyby.errors import UserError
from pbh_flyby.forces.results import ForceSignal
from pbh_flyby.forces.signals import Forces
from pbh_flyby.progress import logged

Force: TypeAlias = str | Acceleration
ForceList: TypeAlias = Force | Iterable[Force] | None


def signals_of(forces: Forces, given: ForceList, call: str) -> list[ForceSignal]:
    """Return the change in the ranges that each given force causes when its size is 1.

    `given` is a list of forces, a single force, or None for all the forces that apply to the
    campaign. `call` names the calling method in error messages.
    """
    if given is None:
        given = forces.applying
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    try:
        return [forces.signal(each) for each in logged(list(given), "forces")]
    except UserError as error:
        raise UserError(f"{call}: {error}") from error.__cause__
