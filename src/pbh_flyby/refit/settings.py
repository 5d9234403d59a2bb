"""Settings for the noise of the ranges, and for the parameters that the refit adjusts."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_serializer, model_validator

from pbh_flyby.engine.settings import Tracking
from pbh_flyby.errors import UserError
from pbh_flyby.files.user_file import UserFile
from pbh_flyby.forces.settings import USUALLY_FITTED, Force
from pbh_flyby.keys import Number, Positive, Section, as_list
from pbh_flyby.spelling import spelled

PACKAGED_BELTS = ("de440", "extended")
INNER_PLANETS = ("Mercury", "Venus", "Earth", "Mars")
MAX_INTERVALS = 20_000  # the limit on the intervals of all of a refit's accelerations together


def _bodies(value: Any) -> Any:
    if isinstance(value, str) and value.lower() == "all":
        return "all"
    if not isinstance(names := as_list(value), list | tuple):
        raise ValueError("must be a list of bodies, or all")
    return tuple(map(str, names))


def _states(value: Any) -> Any:
    return "auto" if isinstance(value, str) and value.lower() == "auto" else _bodies(value)


def is_none(value: Any) -> bool:
    """Return whether a config value is the word `none`, in any letter case."""
    return isinstance(value, str) and value.lower() == "none"


def _belt(name: str) -> str | None:
    return None if is_none(name) else spelled(name, PACKAGED_BELTS) or name


def _force_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .+-]{0,39}", name):
        raise ValueError("is not a force's name; use at most 40 letters, digits, spaces or _ . + -")
    return name


Bodies = Annotated[tuple[str, ...] | Literal["all"], BeforeValidator(_bodies)]


class Target(Tracking):
    """The settings of one instrument: when it measures ranges, and how precisely."""

    sigma_m: Positive = Field(ge=1e-9, le=1e12)
    "The 1σ error of one range. This noise is white: it is independent from range to range."
    red_m: Number = Field(default=0.0, ge=0, le=1e12)
    (
        "The size of any additional red (correlated) noise. Its covariance between two ranges a "
        "time Δt apart is `red_m`² exp(−|Δt| / `correlation_d`)."
    )
    correlation_d: Annotated[Positive, Field(le=1e6)] | None = None
    "The red noise's correlation time"


class Prior(Section):
    """The widths (1σ) of the Gaussian priors for one body or instrument."""

    position_m: Positive | None = None
    "The prior's width for each coordinate of the body's initial position"
    velocity_m_s: Positive | None = None
    "The prior's width for each component of the body's initial velocity"
    gm_km3_s2: Positive | None = None
    "The prior's width for the body's GM"
    bias_m: Positive | None = None
    (
        "The prior's width for the instrument's range bias. If it is given for a body, it applies "
        "to each instrument that ranges the body and has no width of its own."
    )


class UnknownAcceleration(Section):
    """The prior of the unknown accelerations on one body."""

    sigma_m_s2: Positive = Field(ge=1e-30, le=1e-6)
    "The prior's width (1σ) for each component of the acceleration in each interval"
    interval_d: Positive = Field(le=1e6)
    "The length of the intervals, counted from the epoch, within which the acceleration is constant"

    # The word `none` in place of an entry is held as an acceleration of size zero.
    @model_validator(mode="wrap")
    @classmethod
    def _from_word(cls, value: Any, validate: Callable[[Any], Self]) -> Self:
        if is_none(value):
            return cls.model_construct(sigma_m_s2=0.0, interval_d=math.inf)
        return validate(value)

    @model_serializer(mode="wrap")
    def _to_word(self, serialize: Callable[[Self], Any]) -> Any:
        return serialize(self) if self.sigma_m_s2 else "none"


class Refit(Section):
    """The parameters that the ephemeris fit adjusts, and their priors.

    Before a stage receives these settings, `all` is replaced by a list of names, and every name is
    given the spelling that the results use. A search resolves `states: auto` once it has its links.
    """

    states: Annotated[
        tuple[str, ...] | Literal["all"] | Literal["auto"], BeforeValidator(_states)
    ] = "auto"
    (
        "Bodies whose initial position and velocity are fitted. `auto` is Mercury, Venus, Earth "
        "and Mars, and both ends of every link."
    )
    masses: Bodies = ("Sun", "Ceres", "Vesta")
    "Bodies whose GM is fitted"
    biases: Bodies = ()
    (
        "Instruments for which a constant range bias is fitted. A body's name selects every "
        "instrument that ranges that body."
    )
    priors: dict[str, Prior] = {}
    (
        "The widths (1σ) of Gaussian priors, by the name of a body or an instrument. A fitted "
        "parameter without a prior is unconstrained."
    )
    belt: Annotated[str, AfterValidator(_belt)] | None = "extended"
    (
        "The [asteroids](../docs/method/refit.md) whose masses are fitted: `extended` for 2,282 of "
        "them, `de440` for only the 341 of that ephemeris, `none`, or the path of your own table"
    )
    belt_scale: Number = Field(default=1.0, ge=0, le=1e6)
    "A factor that multiplies the width of the prior on each asteroid's mass"
    forces: dict[Annotated[str, AfterValidator(_force_name)], Force] = Field(
        default=dict.fromkeys(USUALLY_FITTED, Force()), max_length=100
    )
    (
        "The [forces](../docs/method/forces.md) whose sizes are fitted. `lunar_tide` is fitted "
        "only if the Moon is ranged."
    )
    accelerations: dict[str, UnknownAcceleration] = {}
    (
        "The bodies that feel [unknown accelerations](../docs/method/missions.md#unknown-"
        "accelerations), such as the stray forces on a spacecraft, by name. A ranged, massless "
        "body from elements must have an entry, which may be `none`."
    )

    def with_states_for(self, ends: Iterable[str], bodies: Collection[str]) -> "Refit":
        """Return the refit with `states: auto` resolved, given the ends of the links."""
        if self.states != "auto":
            return self
        states = {*ends, *(name for name in INNER_PLANETS if name in bodies)}
        return self.model_copy(update={"states": tuple(sorted(states))})

    def has_bias(self, target: str, instrument: str) -> bool:
        return target in self.biases or instrument in self.biases


@dataclass(frozen=True)
class Red:
    """The red noise of one instrument: its standard deviation and its correlation time."""

    size_m: float
    correlation_d: float


@dataclass(frozen=True)
class ErrorModel:
    """Everything that can hide a signal in a campaign: the noise, and the refit.

    `sigma_m` and `red` give the white and the red noise, by the name of the instrument.
    """

    sigma_m: Mapping[str, float]
    refit: Refit
    red: Mapping[str, Red] | None = None

    def more_precise(self, factor: float) -> "ErrorModel":
        """Return the same model with all the noise of the ranges divided by `factor`."""
        sigma_m = {name: each / factor for name, each in self.sigma_m.items()}
        red = {
            name: replace(each, size_m=each.size_m / factor)
            for name, each in (self.red or {}).items()
        }
        return ErrorModel(sigma_m, self.refit, red or None)


@dataclass(frozen=True)
class BeltSource:
    """The table from which the belt is read, and the asteroids that the snapshot already has."""

    bodies: Mapping[int, str]  # the names of the snapshot's asteroids, by id
    file: UserFile | None = None  # None selects the packaged table
    extended: bool | None = None  # whether the packaged table of smaller asteroids is added


def too_many_intervals(
    accelerations: Mapping[str, UnknownAcceleration], span_d: float
) -> tuple[str, str] | None:
    """Return a body and the cause of an error if the span has over MAX_INTERVALS intervals."""
    total = 0.0
    for body, each in accelerations.items():
        if (total := total + span_d / each.interval_d) > MAX_INTERVALS:
            return body, (
                f"makes {total:.0f} intervals, and the limit is {MAX_INTERVALS}. For white noise, "
                "intervals k times as long with a sigma_m_s2 √k times as small have the same effect"
            )
    return None


def check_stray_forces(undecided: Iterable[str], ends: Collection[str]) -> None:
    """Raise UserError if a spacecraft that has no entry in `refit.accelerations` is ranged.

    Its stray forces can lower a count tenfold, and only the user knows their size.
    """
    for body in undecided:
        if body in ends:
            raise UserError(
                f"refit.accelerations: has no entry for {body}, which is ranged and has no mass. "
                "What a refit leaves depends on the stray forces on it, so under that key "
                f"add `{body}: {{sigma_m_s2: 1e-15, interval_d: 10}}` with your own values, or "
                f"`{body}: none` if it feels no such force"
            )


def unfitted(refit: Refit, ends: Iterable[str]) -> list[str]:
    """Return a warning for each end of a link that the refit's list of states leaves out."""
    return [
        f"{body} is ranged, but is not in refit.states, so errors of its orbit count as signal."
        for body in sorted(ends)
        if refit.states != "auto" and body not in refit.states
    ]
