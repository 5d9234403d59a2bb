"""What a search finds. docs/reference/results.md explains the keys and the columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from pbh_flyby.forces.results import FittedForce
from pbh_flyby.search.settings import Noise, Optimiser


@dataclass(frozen=True)
class FittedFlyby:
    mass_g: float
    mass_error_g: float
    impact_au: float
    impact_error_au: float
    impact_vector_au: tuple[float, ...]
    perihelion_jd_tdb: float
    perihelion_error_d: float
    perihelion_date: str
    direction: tuple[float, ...]
    speed_km_s: float
    inclination_deg: float
    inclination_error_deg: float
    likelihood_ratio: float


@dataclass(frozen=True)
class FreedFlyby(FittedFlyby):
    """A fit in which the speed was free too."""

    speed_error_km_s: float
    small_body_speed_km_s: Mapping[str, float]


@dataclass(frozen=True)
class MassShift:
    """A change of an asteroid's GM."""

    name: str
    gm_km3_s2: float
    gm_sigma_km3_s2: float  # its prior
    shift_km3_s2: float


@dataclass(frozen=True)
class Imitator(MassShift):
    """The change that looks most like a candidate."""

    share: float  # of the candidate's likelihood ratio that it explains


@dataclass(frozen=True)
class BeltFit:
    asteroids: int
    moved: tuple[MassShift, ...]  # the most against their priors, and the most first
    imitator: Imitator | None = None
    scale: float = 1.0  # the masses' true errors over their priors
    scale_error: float = 0.0  # 0 if the scale is not fitted


@dataclass(frozen=True)
class ImitatingForce:
    force: str
    unit: str
    value: float  # its size, if it is fitted in place of the candidate
    share: float  # of the candidate's likelihood ratio that is lost if it is fitted beside it


@dataclass(frozen=True)
class Outlier:
    """A row that was set aside."""

    row: int  # of residuals.csv, counted from 1 below its header
    jd_tdb: float
    date: str
    target: str
    instrument: str
    residual_m: float


@dataclass(frozen=True)
class Step:
    """A jump in the residuals, before the point of this time."""

    jd_tdb: float
    date: str
    target: str
    size_m: float
    instrument: str | None = None  # unless several instruments of the target share it


@dataclass(frozen=True)
class Instrument:
    target: str
    name: str
    rows: int
    sigma_m: float  # the median of its points
    scatter_m: float | None = None  # from point to point, if there are enough to tell


@dataclass(frozen=True)
class SearchResult(FittedFlyby):
    """result.json: the best fit, and all that is said of it."""

    p_value_chi2: float
    p_value: float
    detected: bool
    detection_p_value: float
    bank_snr: float
    bank_snr_threshold: float
    twin: FittedFlyby
    free_speed: FreedFlyby
    rows: int
    points: int
    rms_m: float
    noise: Noise
    optimiser: Optimiser
    templates: int
    noise_trials: int
    injected_into: str
    expected_detections: float
    expected_detections_error: float
    expected_detections_mass_g: float
    verdict: str
    belt: BeltFit | None = None
    forces: tuple[FittedForce, ...] = ()
    imitating_force: ImitatingForce | None = None
    instruments: tuple[Instrument, ...] = ()
    outliers: tuple[Outlier, ...] = ()
    steps: tuple[Step, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Maxima:
    """maxima.json: the data as they were searched, and where their likelihood peaks."""

    sigma_m: tuple[float, ...]  # of each point
    blemishes: tuple[tuple[int, ...], ...]  # the points that each outlier or jump shifts
    paths: tuple[tuple[float, ...], ...]  # velocity (au/d), impact vector (au) and perihelion (d)


class SearchTables(NamedTuple):
    """Each is the CSV file of its name."""

    best_fit: pd.DataFrame
    noise_spectrum: pd.DataFrame
    noise_trials: pd.DataFrame
    sensitivity: pd.DataFrame
    expected: pd.DataFrame
