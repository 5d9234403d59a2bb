"""Settings for forces.

A force is a small acceleration of the bodies that is proportional to one number, called its size.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator

from pbh_flyby.files.user_file import UserFile
from pbh_flyby.keys import Positive, Section

NO_UNIT = "1"
UNITS = {  # the unit of each named force's size
    "solar_j2": NO_UNIT,
    "solar_gm_rate": "1/yr",
    "asteroid_ring": "M_Earth",
    "kuiper_ring": "M_Earth",
    "ppn_beta": NO_UNIT,
    "ppn_gamma": NO_UNIT,
    "dark_density": "g/cm3",
    "lunar_tide": "arcsec/century2",
}
USUALLY_FITTED = ("solar_j2", "solar_gm_rate", "asteroid_ring", "kuiper_ring", "lunar_tide")


def _file_and_name(text: str) -> str:
    file, _, name = text.rpartition(":")
    if not (file and name.isidentifier()):
        raise ValueError(f"must be FILE:NAME, as in my_forces.py:drag, not {text!r}")
    return text


class Force(Section):
    prior: Positive | None = None
    (
        "The width (1σ) of a Gaussian prior on the force's size. Without a prior, the size is "
        "unconstrained."
    )
    function: Annotated[str, AfterValidator(_file_and_name)] | None = None
    (
        "For a force of your own: the Python file and the function in it, written as "
        "`my_forces.py:drag`"
    )
    unit: str | None = None
    "For a force of your own: the unit of its size. It is used only to label the results."


@dataclass(frozen=True)
class OwnForce:
    """The file and the function that define a user's own force."""

    file: UserFile
    function: str
    unit: str


@dataclass(frozen=True)
class ForceSource:
    """The settings that the forces' signals depend on. The priors are not among them."""

    ids: Mapping[str, int | None]  # each body's id, if it has one, by its name
    epoch_jd: float  # the date from which a force's time is counted
    own: Mapping[str, OwnForce]  # the user's own forces, by name
