"""Which bodies, when, and from where."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pbh_flyby.ephemeris.catalogue import (
    EARTH_AND_MOON,
    EPOCH_JD,
    catalogue,
    earth_and_moon,
    usual_id,
)
from pbh_flyby.files.user_file import UserFile
from pbh_flyby.keys import ANY_CASE, Epoch, Positive, Section, Texts, Whole


def _body_name(name: str) -> str:
    if not re.fullmatch(r"[^\W_]([\w .'-]{0,38}\w)?", name) or name.lower() == "all":
        raise ValueError("is not a body's name; use at most 40 letters, digits, spaces or _ . ' -")
    return name


def _url(text: str) -> str:
    if not re.fullmatch(r"https?://[^\s/]+\S*", text):
        raise ValueError(f"must be an http or https URL, not {text!r}")
    return text


class Body(Section):
    id: Annotated[Whole, Field(ge=1, lt=10**9), AfterValidator(usual_id)]
    "NAIF's. 1 to 9 are planets with their moons; asteroid *n* is 2000000 + *n* or 20000000 + *n*."
    gm_km3_s2: Positive = Field(ge=1e-20, le=1e13)
    "Its GM, which must be below a tenth of the Sun's"


class Ephemeris(Section):
    source: Annotated[Literal["bundled", "horizons", "spk"], ANY_CASE] = "bundled"
    "Where the states come from. One source never stands in for another."
    epoch: Epoch = EPOCH_JD
    "t = 0, in TDB: a date, with a time or a fraction of a day if need be, or a Julian date"
    url: Annotated[str, AfterValidator(_url)] = "https://ssd.jpl.nasa.gov/api/horizons.api"
    "The Horizons API"
    kernels: Texts = ()
    "`.bsp` files for `spk`. The last one that holds a body wins."
    bodies: dict[Annotated[str, AfterValidator(_body_name)], Body] = Field(
        default={e.name: Body(id=n, gm_km3_s2=e.gm_km3_s2) for n, e in catalogue().items()},
        max_length=32,
    )
    "By name. `Sun` and `Earth` must stay."
    split_moon: bool = False
    "Makes `Earth` (399) and `Moon` (301) two bodies, with any source"

    @model_validator(mode="after")
    def _with_the_moon(self) -> Self:
        """An Earth or a Moon that the user has given an id of its own stays as it is."""
        if not self.split_moon:
            return self
        apart = {e.name: Body(id=n, gm_km3_s2=e.gm_km3_s2) for n, e in earth_and_moon().items()}
        own = {name: body for name, body in self.bodies.items() if body.id != EARTH_AND_MOON}
        return self.model_copy(update={"bodies": apart | own})

    @property
    def ids(self) -> dict[str, int]:
        """The Sun comes first, then the other default bodies, then the rest by id."""
        usual = [entry.name for entry in catalogue().values() if entry.name in self.bodies]
        by_id = sorted(self.bodies, key=lambda name: self.bodies[name].id)
        return {name: self.bodies[name].id for name in (*usual, *by_id)}


@dataclass(frozen=True)
class SnapshotSettings:
    ephemeris: Ephemeris
    kernels: tuple[UserFile, ...]


@dataclass(frozen=True)
class HorizonsSettings:
    ids: tuple[int, ...]
    epoch_jd: float
    url: str
