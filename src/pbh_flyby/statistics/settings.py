"""Settings for the power-law fit, the detection rates and the forecasts of an ensemble."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pbh_flyby.ensemble.settings import Sampling
from pbh_flyby.files.user_file import UserFile
from pbh_flyby.keys import RISING, Mass, Number, Positive, Section, Whole, as_list, as_number
from pbh_flyby.spelling import nearest, spelled


def _gamma(value: Any) -> Any:
    if str(value).lower() == "fitted":
        return "fitted"
    if not -10 <= (gamma := as_number(value)) <= 10:
        raise ValueError(f"must be fitted, or a number from -10 to 10, not {value}")
    return gamma


def _mass_function(name: str) -> str:
    return spelled(name, MASS_FUNCTIONS) or name


MASS_FUNCTIONS = ("monochromatic", "lognormal", "critical_collapse")
Density = Annotated[Number, Field(ge=0, le=1e12)]
Thresholds = Annotated[
    tuple[Positive, ...],
    BeforeValidator(as_list),
    Field(min_length=1, max_length=32),
    AfterValidator(lambda values: tuple(dict.fromkeys(values))),
]


class Fit(Section):
    tail_fraction: Positive = Field(default=0.05, le=1)
    (
        "The power law is fitted to this fraction of the flybys, those with the largest `q_fom`. "
        "At least ten flybys are used if the ensemble has that many."
    )
    gamma: Annotated[float | Literal["fitted"], BeforeValidator(_gamma)] = "fitted"
    (
        "The index γ of the power law: `fitted`, or a fixed number from −10 to 10. The paper's "
        "curves use −1.68."
    )


class Rates(Section):
    density_gev_cm3: Positive = Field(default=0.4, le=1e12)
    "The local density of dark matter"
    thresholds: Thresholds = (1.0, 1e-2, 1e-3, 1e-4)
    "The detection thresholds on `q_fom`, which the paper calls q₀"
    snr_thresholds: Thresholds = (5.0,)
    "The detection thresholds on `snr_post_fit`. The limit files use the first threshold."
    mass_range_g: Annotated[tuple[Mass, Mass], RISING] = (1e14, 1e26)
    (
        "The smallest and the largest PBH mass in the tables, which have 20 masses for each factor "
        "of ten"
    )
    lognormal_width: Positive = Field(default=1.0, le=5)
    "The standard deviation of ln M in the log-normal mass function, where M is the PBH's mass"


class Compared(Section):
    """The config keys of one limit that is drawn beside a population's own."""

    file: str
    "The path of the limit's file"
    excludes: bool = False
    (
        "Whether the limit is a measured one, so that the region above it is shaded. Nothing is "
        "shaded beside a population of clumps."
    )
    column: Whole = Field(default=2, ge=2)
    "The column of the file that holds f_PBH, counted from 1. The first column holds the mass."


def _compared(entry: Any) -> Any:
    """Return an entry of `compare` as keys, of which a plain path is the `file`."""
    if isinstance(entry, str):
        return {"file": entry}
    if not isinstance(entry, Mapping | Compared):
        raise ValueError(f"must be a path, or keys such as {{file: limit.txt}}, not {entry!r}")
    for key, value in dict(entry).items():
        if key not in Compared.model_fields:
            raise ValueError(f"{key!r} is an unknown key; {nearest(key, Compared.model_fields)}")
        if value in (None, ""):
            raise ValueError(f"{key} needs a value")
    return entry


class Population(Section):
    """The config keys of a model of the dark matter: its components and its mass function."""

    densities_gev_cm3: Annotated[dict[str, Density], Field(min_length=1)]
    "The local density of each component, by the name of an ensemble with `sampler: halo`"
    mass_function: Annotated[str, AfterValidator(_mass_function)] = "monochromatic"
    (
        "How the density is spread over masses: `monochromatic`, `lognormal`, `critical_collapse`, "
        "or the path of [a table](../docs/reference/tables.md#a-mass-function)"
    )
    lognormal_width: Annotated[Positive, Field(le=5)] | None = None
    "The standard deviation of ln M for `lognormal`. By default it is `rates.lognormal_width`."
    compare: Annotated[
        tuple[Annotated[Compared, BeforeValidator(_compared)], ...],
        BeforeValidator(lambda given: [given] if isinstance(given, str | Mapping) else given),
    ] = ()
    (
        "A list of [other limits](../docs/reference/tables.md#published-limits) for the figure. "
        "Each is a path, which is drawn as a plain line, or has the keys below."
    )


class FitSettings(Fit):
    base_mass_g: float


@dataclass(frozen=True)
class Component:
    """The PBHs that an ensemble samples. They share one distribution of velocities."""

    sampling: Sampling
    base_mass_g: float
    density_gev_cm3: float
    radius_au: float = 0.0  # their Plummer radius, if they are clumps


@dataclass(frozen=True)
class RateSettings:
    component: Component
    thresholds: tuple[float, ...]
    snr_thresholds: tuple[float, ...]
    mass_range_g: tuple[float, float]


@dataclass(frozen=True)
class ForecastSettings:
    component: Component
    exposure_yr: float
    snr_thresholds: tuple[float, ...]
    mass_range_g: tuple[float, float]
    lognormal_width: float
    belt_note: str = ""  # the sentence that names the refit's belt in a limit's header


@dataclass(frozen=True)
class ComparedFile:
    """One column of a file of limits, and whether the config says that it is a measured limit."""

    file: UserFile
    excludes: bool = False
    column: int = 2  # counted from 1


@dataclass(frozen=True)
class PopulationFiles:
    """A population's mass function, and the limits that it is compared with."""

    mass_function: str | UserFile  # one of MASS_FUNCTIONS, or a table
    lognormal_width: float | None = None  # None unless the mass function is log-normal
    compare: tuple[ComparedFile, ...] = ()
    has_clumps: bool = False  # whether any component is made of clumps


@dataclass(frozen=True)
class Exposed:
    """One component of a population, and the years over which its flybys are counted."""

    component: Component
    exposure_yr: float


@dataclass(frozen=True)
class PopulationSettings:
    components: Mapping[str, Exposed]  # by ensemble, without those of zero density
    snr_thresholds: tuple[float, ...]
    mass_range_g: tuple[float, float]
    density_gev_cm3: float  # the density at which the ensembles' backgrounds were simulated
    belt_note: str = ""  # the sentence that names the refit's belt in a limit's header


@dataclass(frozen=True)
class BackgroundSettings:
    component: Component
    exposure_yr: float
    seed: int


@dataclass(frozen=True)
class AssumptionSettings:
    paper: Component
    halo: Component
    exposure_yr: float  # the exposure of the halo ensemble
    snr_threshold: float
    mass_range_g: tuple[float, float]
