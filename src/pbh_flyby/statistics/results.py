"""What is found of an ensemble, besides its tables."""

from dataclasses import dataclass

FIRST_BY_SNR = "matched filter"  # in assumptions.csv, earlier steps have thresholds on q_fom


@dataclass(frozen=True)
class TailFit:
    """fit.json."""

    gamma: float  # the config's, if it gives one
    gamma_error: float
    gamma_fitted: float
    gamma_fitted_error: float
    tail_min: float
    tail_samples: int
    samples: int
    q_min: float
    q_median: float
    q_max: float
    base_mass_g: float
    peak_mass_g: float
