"""When ranges are measured, and the two ways to give a flyby."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Annotated, Literal

from pydantic import Field

from pbh_flyby.keys import (
    MAX_SPAN_YR,
    Distance,
    Epoch,
    Mass,
    Number,
    Positive,
    Section,
    Speed,
    SunAngle,
    Years,
)

Integrator = Literal["ias15", "whfast"]
EngineName = Literal["linear", "whfast", "ias15"]


class Tracking(Section):
    body: str | None = None
    "What it ranges, unless it has that body's name: any but Earth. Several may range one body."
    cadence_d: Positive = Field(ge=1e-4)
    "Days between ranges"
    start_yr: Years = 0.0
    "The first range, in years from the epoch"
    stop_yr: Years | None = None
    "The end of the ranges, if that is before the end of the span"
    min_sun_angle_deg: SunAngle = 0.0
    "Ranges nearer the Sun than this, seen from Earth, are left out"

    def end_yr(self, span_yr: float = MAX_SPAN_YR) -> float:
        return span_yr if self.stop_yr is None else min(self.stop_yr, span_yr)


@dataclass(frozen=True)
class Campaign:
    targets: Mapping[str, Tracking]  # by instrument


@dataclass(frozen=True)
class Start:
    """A PBH by the paper's parameters: its barycentric position and velocity at t = 0."""

    mass_g: float
    r0_au: float
    theta_rad: float
    phi_rad: float
    alpha_rad: float
    beta_rad: float
    speed_km_s: float


@dataclass(frozen=True)
class Orbit:
    """A PBH by its heliocentric ecliptic elements, which osculate at perihelion."""

    mass_g: float
    perihelion_au: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    argument_deg: float
    perihelion_date: float  # Julian, TDB


Flyby = Start | Orbit
PARAMETERS = tuple(field.name for field in fields(Start))[1:]
ELEMENTS = tuple(field.name for field in fields(Orbit))[1:]


class Encounter(Section):
    """One PBH, by its start at t = 0 or by its elements. The defaults are the paper's benchmark."""

    mass_g: Mass = 1e21
    "The PBH's mass"
    r0_au: Distance = 450.0
    "The start's distance from the barycentre"
    theta_rad: Number = 0.0
    "Its angle from the ecliptic's north pole"
    phi_rad: Number = 0.0
    "Its ecliptic longitude"
    alpha_rad: Number = 0.0044444444444
    "The angle between the velocity and the line to the barycentre"
    beta_rad: Number = 0.0
    "The azimuth about that line, from θ̂ towards φ̂"
    speed_km_s: Speed = 200.0
    "The speed at the start"
    perihelion_au: Distance | None = None
    "The first of the six elements. A bound orbit needs a semi-major axis of at least 0.1 au."
    eccentricity: Annotated[Number, Field(ge=0)] | None = None
    "Above 1 for a flyby"
    inclination_deg: Annotated[Number, Field(ge=0, le=180)] | None = None
    "To the J2000 ecliptic"
    node_deg: Number | None = None
    "The longitude of the ascending node"
    argument_deg: Number | None = None
    "The argument of perihelion"
    perihelion_date: Epoch | None = None
    "TDB, written as `epoch` is, and within 200 years of it"

    @property
    def flyby(self) -> Flyby:
        if self.eccentricity is None:
            return Start(self.mass_g, *(getattr(self, key) for key in PARAMETERS))
        return Orbit(self.mass_g, *(getattr(self, key) for key in ELEMENTS))
