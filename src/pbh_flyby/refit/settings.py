"""The noise of the ranges, and the parameters that are fitted to them beside a flyby."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pbh_flyby.engine.settings import Tracking
from pbh_flyby.files.user_file import UserFile
from pbh_flyby.forces.settings import USUALLY_FITTED, Force
from pbh_flyby.keys import Number, Positive, Section, as_list


def _bodies(value: Any) -> Any:
    if isinstance(value, str) and value.lower() == "all":
        return "all"
    if not isinstance(names := as_list(value), list | tuple):
        raise ValueError("must be a list of bodies, or all")
    return tuple(map(str, names))


def _belt(name: str) -> str | None:
    return {"de440": "de440", "none": None}.get(name.lower(), name)


def _force_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .+-]{0,39}", name):
        raise ValueError("is not a force's name; use at most 40 letters, digits, spaces or _ . + -")
    return name


Bodies = Annotated[tuple[str, ...] | Literal["all"], BeforeValidator(_bodies)]


class Target(Tracking):
    """An instrument: when it ranges, and how well."""

    sigma_m: Positive = Field(ge=1e-9, le=1e12)
    "The white error of one range"
    red_m: Number = Field(default=0.0, ge=0, le=1e12)
    "Red noise beside it, with the covariance `red_m`² exp(−|Δt| / `correlation_d`)"
    correlation_d: Annotated[Positive, Field(le=1e6)] | None = None
    "The red noise's correlation time"


class Prior(Section):
    position_m: Positive | None = None
    "Of each coordinate of a body's initial position"
    velocity_m_s: Positive | None = None
    "Of each component of its initial velocity"
    gm_km3_s2: Positive | None = None
    "Of its GM"
    bias_m: Positive | None = None
    "Of an instrument's bias, or of the bias of each instrument that ranges a body"


class Refit(Section):
    """A stage gets it with `all` spelled out, and with every name as the results spell it."""

    states: Bodies = ("Mercury", "Venus", "Earth", "Mars")
    "Bodies whose initial position and velocity are fitted"
    masses: Bodies = ("Sun", "Ceres", "Vesta")
    "Bodies whose GM is fitted"
    biases: Bodies = ()
    "Instruments with a fitted constant range bias. A body stands for each of its instruments."
    priors: dict[str, Prior] = {}
    "Gaussian widths, by body or instrument. A parameter without one is free."
    belt: Annotated[str, AfterValidator(_belt)] | None = "de440"
    "The [asteroids](../docs/method/refit.md) whose masses are fitted: `de440`, `none`, or a table"
    belt_scale: Number = Field(default=1.0, ge=0, le=1e6)
    "Multiplies the width of each asteroid's prior"
    forces: dict[Annotated[str, AfterValidator(_force_name)], Force] = Field(
        default=dict.fromkeys(USUALLY_FITTED, Force()), max_length=100
    )
    "The [forces](../docs/method/forces.md) that are fitted; `lunar_tide` needs the Moon ranged"

    def has_bias(self, target: str, instrument: str) -> bool:
        return target in self.biases or instrument in self.biases


@dataclass(frozen=True)
class Red:
    size_m: float
    correlation_d: float


@dataclass(frozen=True)
class ErrorModel:
    """All that can hide a signal in a campaign: each instrument's noise, and the refit."""

    sigma_m: Mapping[str, float]
    refit: Refit
    red: Mapping[str, Red] | None = None


@dataclass(frozen=True)
class BeltSource:
    bodies: Mapping[int, str]  # the snapshot's asteroids, by id
    file: UserFile | None = None  # or else the packaged table


def unfitted(body: str) -> str:
    """The warning for a ranged body whose orbit the refit takes as exact."""
    return f"{body} is ranged, but is not in refit.states, so errors of its orbit count as signal."
