"""Settings for the power-law fit, the detection rates and the forecasts of an ensemble."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pbh_flyby.ensemble.settings import Sampling
from pbh_flyby.keys import RISING, Mass, Positive, Section, as_list, as_number


def _gamma(value: Any) -> Any:
    if str(value).lower() == "fitted":
        return "fitted"
    if not -10 <= (gamma := as_number(value)) <= 10:
        raise ValueError(f"must be fitted, or a number from -10 to 10, not {value}")
    return gamma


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


class FitSettings(Fit):
    base_mass_g: float


@dataclass(frozen=True)
class Population:
    """The PBHs that an ensemble samples. They have one mass, and are all of the dark matter."""

    sampling: Sampling
    base_mass_g: float
    density_gev_cm3: float


@dataclass(frozen=True)
class RateSettings:
    population: Population
    thresholds: tuple[float, ...]
    snr_thresholds: tuple[float, ...]
    mass_range_g: tuple[float, float]


@dataclass(frozen=True)
class ForecastSettings:
    population: Population
    exposure_yr: float
    snr_thresholds: tuple[float, ...]
    mass_range_g: tuple[float, float]
    lognormal_width: float


@dataclass(frozen=True)
class BackgroundSettings:
    population: Population
    exposure_yr: float
    seed: int


@dataclass(frozen=True)
class AssumptionSettings:
    paper: Population
    halo: Population
    exposure_yr: float  # the exposure of the halo ensemble
    snr_threshold: float
    mass_range_g: tuple[float, float]
