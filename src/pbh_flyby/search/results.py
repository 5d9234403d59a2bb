"""The results of a search. docs/reference/results.md explains the keys and the columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from pbh_flyby.forces.results import FittedForce
from pbh_flyby.links import DEFAULT_OBSERVER, Link
from pbh_flyby.search.settings import Noise, Optimiser


@dataclass(frozen=True)
class FittedFlyby:
    """The mass and the path of one fit, with their 1σ errors."""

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
    likelihood_ratio: float  # 2 Δ ln L of this fit over no flyby


@dataclass(frozen=True)
class FreedFlyby(FittedFlyby):
    """A fit in which the speed was a free parameter too."""

    speed_error_km_s: float
    small_body_speed_km_s: Mapping[str, float]


@dataclass(frozen=True)
class MassShift:
    """A fitted change of an asteroid's GM."""

    name: str
    gm_km3_s2: float
    gm_sigma_km3_s2: float  # the 1σ width of the prior on GM
    shift_km3_s2: float


@dataclass(frozen=True)
class Imitator(MassShift):
    """The change of one asteroid's GM whose signal is most like that of a candidate."""

    share: float  # the fraction of the candidate's likelihood ratio that this change explains


@dataclass(frozen=True)
class BeltFit:
    """The fit of the asteroids' masses."""

    asteroids: int  # the number of asteroids in the refit
    moved: tuple[MassShift, ...]  # the largest shifts in units of their priors, largest first
    imitator: Imitator | None = None
    scale: float = 1.0  # the ratio of the masses' true errors to their priors
    scale_error: float = 0.0  # 0 if the scale is not fitted


@dataclass(frozen=True)
class ImitatingForce:
    """The force that explains the largest part of a candidate."""

    force: str
    unit: str
    value: float  # the size of the force, if it is fitted in place of the candidate
    share: float  # the fraction of the candidate's likelihood ratio that is lost if both are fitted


@dataclass(frozen=True, kw_only=True)
class OnLink:
    """A fact about the ranges of one link."""

    observer: str | None = None  # None if every range of the search starts at Earth
    target: str

    @property
    def link(self) -> Link:
        return Link(self.target, self.observer or DEFAULT_OBSERVER)


@dataclass(frozen=True)
class Outlier(OnLink):
    """A row of the table that was set aside as an outlier."""

    row: int  # its number in residuals.csv, counted from 1 below the header
    jd_tdb: float
    date: str
    instrument: str
    residual_m: float


@dataclass(frozen=True)
class Step(OnLink):
    """A jump in the residuals. Its time is that of the first point after the jump."""

    jd_tdb: float
    date: str
    size_m: float
    instrument: str | None = None  # None if several instruments of the link share the jump


@dataclass(frozen=True)
class Instrument(OnLink):
    """The amount and the quality of one instrument's data on one link."""

    name: str
    rows: int
    sigma_m: float  # the median of the stated σ of its points
    # The scatter from point to point; None if there are too few points.
    scatter_m: float | None = None


@dataclass(frozen=True)
class SearchResult(FittedFlyby):
    """The content of result.json: the best fit, its significance, and the checks of the data."""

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
    """The content of maxima.json: how the data were edited, and the likelihood's maxima."""

    sigma_m: tuple[float, ...]  # the σ that the fit used for each point
    # For each outlier or jump, the indices of the points that share its fitted offset.
    blemishes: tuple[tuple[int, ...], ...]
    # Each path is seven numbers: the velocity (au/d), the impact vector (au), and the time of
    # perihelion (days from the start of the data).
    paths: tuple[tuple[float, ...], ...]


class SearchTables(NamedTuple):
    """The tables of a search. Each is written to the CSV file of the same name."""

    best_fit: pd.DataFrame
    noise_spectrum: pd.DataFrame
    noise_trials: pd.DataFrame
    sensitivity: pd.DataFrame
    expected: pd.DataFrame
