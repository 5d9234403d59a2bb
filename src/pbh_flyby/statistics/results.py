"""The results for an ensemble that are not tables."""

from dataclasses import dataclass

# The name of the first step of assumptions.csv whose threshold is on a signal-to-noise ratio. The
# earlier steps have thresholds on q_fom.
FIRST_BY_SNR = "matched filter"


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
