"""Where a search's residuals come from. Each source must give enough rows for the refit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from pbh_flyby.engine.settings import Flyby
from pbh_flyby.files.units import symbol
from pbh_flyby.files.user_file import UserFile
from pbh_flyby.keys import (
    ANY_CASE,
    Epoch,
    Number,
    Positive,
    Section,
    Seed,
    SunAngle,
    Texts,
    Vector,
    Whole,
    as_list,
)
from pbh_flyby.refit.settings import BeltSource, ErrorModel, Refit

JPL_SUN_ANGLE_DEG = 30.0  # nearer the Sun, its plasma delays the signal erratically
_UNITS = ("mm", "cm", "m", "km", "ps", "ns", "us", "ms", "s")


TimeFormat = Literal["julian_epoch", "decimal_year", "jd", "mjd"]


def _unit(word: str) -> str:
    if (found := symbol(word)) not in _UNITS:
        raise ValueError(f"must be one of {', '.join(_UNITS)}, not {word!r}")
    return str(found)


class Mock(Section):
    encounter: str = "benchmark"
    "Whose path it takes"
    mass_g: Annotated[Number, Field(ge=0, le=1e34)] | None = None
    "In place of the encounter's mass. 0 gives noise alone."
    noise_seed: Seed = 0
    "Of the noise and, with a belt, of the errors in the asteroids' masses"


class ColumnNames(Section):
    time: Annotated[Texts, Field(min_length=1)] | None = None
    "One column, or a date's parts and then a time of day"
    target: str | None = None
    "The body that is ranged"
    instrument: str | None = None
    "What ranged it"
    residual: str | None = None
    "Observed less computed"
    sigma: str | None = None
    "Its error"

    @property
    def by_role(self) -> dict[str, tuple[str, ...]]:
        return {role: tuple(as_list(names)) for role, names in self if names}


class Reading(Section):
    """What a table does not say of itself."""

    columns: ColumnNames = ColumnNames()
    "`table` only. Columns that are not recognised or have rivals: names, or numbers from 1."
    unit: Annotated[str, AfterValidator(_unit)] | None = None
    "`table` only. For columns that state none: mm, cm, m or km, or light time in ps to s."
    round_trip: bool | None = None
    "`table` only. If true, values are two-way and are halved. Stated light times need it."
    target: str | None = None
    "`table` only. The body that is ranged, for a table without that column."
    sigma_m: Annotated[Positive, Field(ge=1e-15, le=1e15)] | None = None
    "`table` only. The one-way error of every row, for a table without that column."
    time_format: Annotated[TimeFormat, ANY_CASE] | None = None
    "`table` only. What a time that is a number is. Without it, that follows from its size."


class Place(Section):
    position_m: Vector
    "ITRF x, y and z at 2003.0"
    velocity_m_yr: Vector = (0.0, 0.0, 0.0)
    "Its plate motion"


class Station(Place):
    before: dict[Epoch, Place] = {}
    "Earlier places, by the dates on which they ended"


class Reduction(Section):
    min_sun_angle_deg: SunAngle | None = None
    "Ranges nearer the Sun than this are left out. Without it, `jpl_range` takes 30."
    stations: dict[Whole, Station] = {}
    "`jpl_range` only. Antennas that the package does not know, by number."


@dataclass(frozen=True)
class MockSettings:
    encounter: Flyby
    noise_seed: int
    errors: ErrorModel
    belt: BeltSource | None = None
    min_sun_angle_deg: float | None = None


@dataclass(frozen=True)
class TableSettings:
    files: tuple[UserFile, ...]
    reading: Reading
    bodies: Mapping[str, int]  # their NAIF ids
    refit: Refit
    min_sun_angle_deg: float | None = None


@dataclass(frozen=True)
class RangeFile:
    name: str  # as the user gave it
    file: UserFile | None = None  # unless it is downloaded


class ReductionSettings(Reduction):
    min_sun_angle_deg: float
    sources: tuple[RangeFile, ...]
    bodies: Mapping[str, int]  # their NAIF ids
    refit: Refit
