"""The settings for the three sources of residuals: a mock, users' tables and JPL's range files.

The settings of each source include the refit, because the source must supply enough rows for it.
"""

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

JPL_SUN_ANGLE_DEG = 30.0  # nearer the Sun than this, the solar plasma delay is erratic
_UNITS = ("mm", "cm", "m", "km", "ps", "ns", "us", "ms", "s")


TimeFormat = Literal["julian_epoch", "decimal_year", "jd", "mjd"]


def _unit(word: str) -> str:
    if (found := symbol(word)) not in _UNITS:
        raise ValueError(f"must be one of {', '.join(_UNITS)}, not {word!r}")
    return str(found)


class Mock(Section):
    """The config keys of a mock, which is a simulated flyby plus noise."""

    encounter: str = "benchmark"
    "The name of the encounter whose flyby is simulated"
    mass_g: Annotated[Number, Field(ge=0, le=1e34)] | None = None
    "The PBH's mass, which replaces the encounter's mass. A mass of 0 gives noise alone."
    noise_seed: Seed = 0
    "The random seed for the noise, the errors in the asteroids' masses and unknown accelerations"


class ColumnNames(Section):
    """The names or numbers that the user gives for the columns of a residual table."""

    time: Annotated[Texts, Field(min_length=1)] | None = None
    "The column of times, or a list of columns: the parts of the date, then the time of day"
    target: str | None = None
    "The column that names the body that is ranged"
    observer: str | None = None
    "The column that names the body at the other end of the range"
    instrument: str | None = None
    "The column that names the instrument that measured the range"
    residual: str | None = None
    "The column of residuals, observed minus computed"
    sigma: str | None = None
    "The column of the residuals' 1σ errors"

    @property
    def by_role(self) -> dict[str, tuple[str, ...]]:
        """The columns that were given, keyed by their role, such as `time` or `residual`."""
        return {role: tuple(as_list(names)) for role, names in self if names}


class Reading(Section):
    """The config keys that supply what a residual table does not state itself."""

    columns: ColumnNames = ColumnNames()
    "`table` only. Picks unrecognised or ambiguous columns, by name or by number counting from 1."
    unit: Annotated[str, AfterValidator(_unit)] | None = None
    (
        "`table` only. The unit of a residual or error column that states no unit: mm, cm, m or "
        "km, or a light time in ps, ns, us, ms or s."
    )
    round_trip: bool | None = None
    (
        "`table` only. If true, the table's residuals and errors are two-way, and are halved. It "
        "must be set to true or false if they are light times."
    )
    target: str | None = None
    "`table` only. The body that is ranged, for a table without a target column."
    observer: str | None = None
    (
        "`table` only. The observer, for a table without a column of observing bodies. By default "
        "it is Earth. It is needed if a column `observer` names no body."
    )
    sigma_m: Annotated[Positive, Field(ge=1e-15, le=1e15)] | None = None
    "`table` only. The one-way 1σ error of every row, for a table without a column of errors."
    time_format: Annotated[TimeFormat, ANY_CASE] | None = None
    "`table` only. How to read a time that is a plain number. By default, its size decides."


class Place(Section):
    """The position and velocity of an antenna in the terrestrial frame."""

    position_m: Vector
    "The antenna's x, y and z in the International Terrestrial Reference Frame (ITRF) at 2003.0"
    velocity_m_yr: Vector = (0.0, 0.0, 0.0)
    "The antenna's velocity in that frame, which is due to plate motion"


class Station(Place):
    """An antenna's present place, and its earlier places if it was moved."""

    before: dict[Epoch, Place] = {}
    "The earlier places of an antenna that was moved, each under the date until which it applies"


class Reduction(Section):
    """The config keys for the cut on the angle from the Sun, and for additional antennas."""

    min_sun_angle_deg: SunAngle | None = None
    (
        "A range is left out if its target is closer to the Sun than this angle, as its observer "
        "sees them. By default the angle is 30 for `jpl_range`, and no range of a table or a mock "
        "is left out."
    )
    stations: dict[Whole, Station] = {}
    "`jpl_range` only. Antennas to add to those that the package knows, by station number."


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
    bodies: Mapping[str, int | None]  # the NAIF id of each body, by name
    refit: Refit
    min_sun_angle_deg: float | None = None


@dataclass(frozen=True)
class RangeFile:
    name: str  # the path or URL, as the user gave it
    file: UserFile | None = None  # None if the file is downloaded


class ReductionSettings(Reduction):
    min_sun_angle_deg: float
    sources: tuple[RangeFile, ...]
    bodies: Mapping[str, int | None]  # the NAIF id of each body, by name
    refit: Refit
