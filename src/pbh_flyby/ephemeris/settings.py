"""The settings that choose the bodies, the epoch and the source of the bodies' states."""

import math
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
from pbh_flyby.keys import ANY_CASE, Distance, Epoch, Number, Section, Texts, Whole


def _body_name(name: str) -> str:
    if not re.fullmatch(r"[^\W_]([\w .'-]{0,38}\w)?", name) or name.lower() == "all":
        raise ValueError("is not a body's name; use at most 40 letters, digits, spaces or _ . ' -")
    return name


def _url(text: str) -> str:
    if not re.fullmatch(r"https?://[^\s/]+\S*", text):
        raise ValueError(f"must be an http or https URL, not {text!r}")
    return text


class Elements(Section):
    """The heliocentric elements of an osculating orbit, on the J2000 ecliptic."""

    perihelion_au: Distance | None = None
    "The perihelion distance. A bound orbit needs a semi-major axis of at least 0.1 au."
    eccentricity: Annotated[Number, Field(ge=0)] | None = None
    "The eccentricity of the orbit, which is above 1 if the orbit is not bound"
    inclination_deg: Annotated[Number, Field(ge=0, le=180)] | None = None
    "The inclination of the orbit to the J2000 ecliptic"
    node_deg: Number | None = None
    "The longitude of the ascending node"
    argument_deg: Number | None = None
    "The argument of perihelion"
    perihelion_date: Epoch | None = None
    "The date of perihelion in TDB, in the same format as `epoch`"
    elements_date: Epoch | None = None
    (
        "The date in TDB at which the elements osculate, which catalogues call their epoch. The "
        "default is `perihelion_date`. It must be within 200 years of `epoch`."
    )

    @classmethod
    def required(cls) -> tuple[str, ...]:
        """Return the names of the six elements that every orbit needs."""
        return tuple(name for name in Elements.model_fields if name != "elements_date")


class Body(Elements):
    """A body, whose state comes either from the source by its id, or from its orbital elements."""

    id: Annotated[Whole, Field(ge=1, lt=10**9), AfterValidator(usual_id)] | None = None
    (
        "NAIF id: 1 to 9 are planets with their moons; asteroid *n* is 2000000 + *n* or "
        "20000000 + *n*. Give either this or the six orbital elements."
    )
    gm_km3_s2: Annotated[Number, Field(ge=0, le=1e13)] | None = None
    (
        "The body's GM, which must be below a tenth of the Sun's. It is needed beside an `id`, and "
        "is 0 by default beside orbital elements."
    )


class Ephemeris(Section):
    source: Annotated[Literal["bundled", "horizons", "spk"], ANY_CASE] = "bundled"
    "The source of the bodies' states. If it fails, no other source is tried in its place."
    epoch: Epoch = EPOCH_JD
    "The date of t = 0 in TDB: a Julian date, or a date with an optional time or fraction of a day"
    url: Annotated[str, AfterValidator(_url)] = "https://ssd.jpl.nasa.gov/api/horizons.api"
    "The address of the Horizons API"
    kernels: Texts = ()
    "The `.bsp` files for the source `spk`. If several hold a body, the last of them is used."
    bodies: dict[Annotated[str, AfterValidator(_body_name)], Body] = Field(
        default={e.name: Body(id=n, gm_km3_s2=e.gm_km3_s2) for n, e in catalogue().items()},
        max_length=32,
    )
    "The bodies to simulate, keyed by name. `Sun` and `Earth` must be among them."
    split_moon: bool = False
    "Whether `Earth` (id 399) and `Moon` (id 301) are separate bodies. This works with any source."

    @model_validator(mode="after")
    def _with_the_moon(self) -> Self:
        """Replace the Earth–Moon barycentre by Earth and the Moon, if `split_moon` is set.

        If the user has already given `Earth` or `Moon` some other id, that entry is kept unchanged.
        """
        if not self.split_moon:
            return self
        apart = {e.name: Body(id=n, gm_km3_s2=e.gm_km3_s2) for n, e in earth_and_moon().items()}
        own = {name: body for name, body in self.bodies.items() if body.id != EARTH_AND_MOON}
        return self.model_copy(update={"bodies": apart | own})

    @property
    def ids(self) -> dict[str, int | None]:
        """The NAIF id of each body, keyed by name, in the order that the snapshot uses.

        The Sun comes first, then the other default bodies, and then the rest in order of id. A body
        that is given by orbital elements has the id None. Those come last, in order of name.
        """
        usual = [entry.name for entry in catalogue().values() if entry.name in self.bodies]
        by_id = sorted(self.bodies, key=lambda name: (self.bodies[name].id or math.inf, name))
        return {name: self.bodies[name].id for name in (*usual, *by_id)}

    @property
    def source_ids(self) -> dict[str, int]:
        """The entries of `ids` for the bodies whose states are taken from the source."""
        return {name: number for name, number in self.ids.items() if number}


@dataclass(frozen=True)
class SnapshotSettings:
    ephemeris: Ephemeris
    kernels: tuple[UserFile, ...]


@dataclass(frozen=True)
class HorizonsSettings:
    ids: tuple[int, ...]
    epoch_jd: float
    url: str
