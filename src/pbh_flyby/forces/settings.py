"""A force is a small acceleration of the bodies, in proportion to one number, its size."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator

from pbh_flyby.files.user_file import UserFile
from pbh_flyby.keys import Positive, Section

NO_UNIT = "1"
UNITS = {  # of the named forces' sizes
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
    "The width of a Gaussian prior on its size. Without one it is free."
    function: Annotated[str, AfterValidator(_file_and_name)] | None = None
    "For a force of your own: a Python file and a function in it, as `my_forces.py:drag`"
    unit: str | None = None
    "Of your own force's size. It only labels the results."


@dataclass(frozen=True)
class OwnForce:
    file: UserFile
    function: str
    unit: str
    neighbours: tuple[UserFile, ...] | None = None  # the modules beside the file that it imports


@dataclass(frozen=True)
class ForceSource:
    """All that the forces' signals depend on, which their priors are not."""

    ids: Mapping[str, int]  # of the bodies, by name
    epoch_jd: float  # from which a force's time counts
    own: Mapping[str, OwnForce]
