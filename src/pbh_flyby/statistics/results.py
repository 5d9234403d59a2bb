"""The results for an ensemble or a population that are not tables."""

from collections.abc import Mapping
from dataclasses import dataclass

# The name of the first step of assumptions.csv whose threshold is on a signal-to-noise ratio. The
# earlier steps have thresholds on q_fom.
FIRST_BY_SNR = "matched filter"
PUBLISHED_STEP = "as published"  # the name of step 0, which is the power law with the paper's γ
# A population's count is unreliable if over this fraction of it comes from masses at which the
# flybys overlap or the target radius cuts the count off, or if over this fraction of the mass
# function lies outside the masses of the ensembles' forecasts.
MOST_DOUBTFUL = 0.1


@dataclass(frozen=True)
class TailFit:
    """The contents of fit.json: the power law p(q) ∝ q^γ that is fitted to the tail of q_fom."""

    gamma: float  # the index that is used: the config's if it gives one, or else the fitted one
    gamma_error: float  # 0 if the config gives the index
    gamma_fitted: float
    gamma_fitted_error: float
    tail_min: float  # the smallest q_fom in the fitted tail
    tail_samples: int
    samples: int
    q_min: float
    q_median: float
    q_max: float
    base_mass_g: float
    peak_mass_g: float  # the mass of the peak rate at the threshold q0 = 1 (Eq. 20 of the paper)

    @property
    def is_fitted(self) -> bool:
        """Whether `gamma` is the fitted index, and not one that the config gives."""
        return self.gamma_error > 0


@dataclass(frozen=True)
class Count:
    """One row of a population's forecast."""

    mass_g: float
    detections: float
    detections_error: float
    outside_fraction: float
    reliable: bool


@dataclass(frozen=True)
class PopulationSummary:
    """The contents of a population's summary.json. Its counts are for the first threshold."""

    mass_function: str  # a phrase that describes it
    densities_gev_cm3: Mapping[str, float]  # by ensemble
    radius_au: Mapping[str, float]  # by ensemble, for those that are clumps
    threshold: float
    largest: Count | None = None  # the largest reliable count, or None if there is none above 0
    as_tabulated: Count | None = None  # for a table, its count without any shift
