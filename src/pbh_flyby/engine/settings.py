"""The settings for when ranges are measured, and the two ways to specify a flyby."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from pbh_flyby.ephemeris.settings import Elements
from pbh_flyby.keys import (
    MAX_SPAN_YR,
    Distance,
    Mass,
    Number,
    Positive,
    Radius,
    Section,
    Speed,
    SunAngle,
    Years,
)
from pbh_flyby.links import DEFAULT_OBSERVER, Link

Integrator = Literal["ias15", "whfast"]
EngineName = Literal["linear", "whfast", "ias15"]


class Tracking(Section):
    body: str | None = None
    (
        "The body that this instrument ranges, which is called its target. By default it is the "
        "body with the same name as the instrument. Several instruments may range one body."
    )
    observer: str | None = None
    "The body at the other end of the range. By default it is Earth."
    cadence_d: Positive = Field(ge=1e-4)
    "The number of days between two ranges"
    start_yr: Years = 0.0
    "The time of the first range, in years from the epoch"
    stop_yr: Years | None = None
    "The time when ranging ends, in years from the epoch, if that is before the end of the span"
    min_sun_angle_deg: SunAngle = 0.0
    "A range is left out if its target, seen from the observer, is within this angle of the Sun"

    def link(self, instrument: str) -> Link:
        """Return the link that is ranged, given the name of the instrument."""
        return Link(self.body or instrument, self.observer or DEFAULT_OBSERVER)

    def end_yr(self, span_yr: float = MAX_SPAN_YR) -> float:
        """Return the time when ranging ends: the earlier of `stop_yr` and the span's end."""
        return span_yr if self.stop_yr is None else min(self.stop_yr, span_yr)


@dataclass(frozen=True)
class Campaign:
    """The instruments that measure ranges, and the times at which each of them does so."""

    # The keys are the names of the instruments.
    targets: Mapping[str, Tracking]

    @property
    def links(self) -> dict[str, Link]:
        """The link of each instrument, by the instrument's name."""
        return {name: each.link(name) for name, each in self.targets.items()}


@dataclass(frozen=True)
class Start:
    """A PBH that is specified by its barycentric position and velocity at t = 0.

    The parameters are those of Section III A of the paper. `Encounter` describes each of them.
    """

    mass_g: float
    r0_au: float
    theta_rad: float
    phi_rad: float
    alpha_rad: float
    beta_rad: float
    speed_km_s: float
    radius_au: float | None = None  # a clump's Plummer radius, or None for a point mass


@dataclass(frozen=True)
class Orbit:
    """A PBH that is specified by its heliocentric ecliptic elements."""

    mass_g: float
    perihelion_au: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    argument_deg: float
    # A Julian date, in TDB
    perihelion_date: float
    radius_au: float | None = None  # a clump's Plummer radius, or None for a point mass
    # The Julian date at which the elements osculate, or None if they osculate at perihelion
    elements_date: float | None = None


Flyby = Start | Orbit
PARAMETERS = ("r0_au", "theta_rad", "phi_rad", "alpha_rad", "beta_rad", "speed_km_s")
ELEMENTS = Elements.required()


class Encounter(Elements):
    """The settings of one PBH, given either by its start at t = 0 or by its orbital elements.

    The defaults are the paper's benchmark flyby.
    """

    mass_g: Mass = 1e21
    "The PBH's mass"
    radius_au: Radius = 0.0
    "The scale radius of [a clump](../docs/method/populations.md#clumps), or 0 for a point mass"
    r0_au: Distance = 450.0
    "The PBH's distance from the barycentre at t = 0"
    theta_rad: Number = 0.0
    "The polar angle θ of the starting position, measured from the ecliptic's north pole"
    phi_rad: Number = 0.0
    "The ecliptic longitude φ of the starting position"
    alpha_rad: Number = 0.0044444444444
    "The angle α between the starting velocity and the line from the PBH to the barycentre"
    beta_rad: Number = 0.0
    "The azimuth β of the velocity about the line to the barycentre, measured from θ̂ towards φ̂"
    speed_km_s: Speed = 200.0
    "The PBH's speed at t = 0"

    @property
    def flyby(self) -> Flyby:
        by_start = self.eccentricity is None
        kind, keys = (Start, PARAMETERS) if by_start else (Orbit, (*ELEMENTS, "elements_date"))
        path = {key: getattr(self, key) for key in keys}
        return kind(self.mass_g, radius_au=self.radius_au or None, **path)
