"""Fits a power law p(q) ∝ q^γ to the largest values of q_fom (Section IV of the paper)."""

import math

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from pbh_flyby.arrays import Floats
from pbh_flyby.errors import UserError
from pbh_flyby.statistics.power_law import PowerLaw
from pbh_flyby.statistics.results import TailFit
from pbh_flyby.statistics.settings import FitSettings

LEAST_TAIL = 10  # the fewest samples in a tail, unless the whole ensemble has fewer


def fit_index(tail: Floats) -> tuple[float, float]:
    """Return the maximum-likelihood index γ of the values in `tail`, and its standard error.

    The power law is truncated at the smallest and the largest of the values, so ln q has a
    truncated exponential distribution. The likelihood is then largest when the model's mean of ln q
    equals the sample's mean. The error comes from the Fisher information.
    """
    x = np.log(tail / tail.min())
    width = x.max()
    if not width > 0:
        raise UserError("fit.tail_fraction: the tail's q_fom are all alike, so it has no slope")

    def mean(s: float) -> float:
        """Return the mean of a variable y whose density is ∝ exp(s y) between 0 and 1."""
        return 0.5 + s / 12 if abs(s) < 1e-3 else 0.5 + 0.5 / math.tanh(s / 2) - 1 / s

    sample_mean = x.mean() / width
    s = brentq(lambda s: mean(s) - sample_mean, -2 / sample_mean, 2 / (1 - sample_mean))
    variance = 1 / 12 if abs(s) < 1e-3 else 1 / s**2 - 0.25 / math.sinh(min(abs(s), 99) / 2) ** 2
    return float(s / width - 1), float(1 / (width * math.sqrt(len(x) * variance)))


def fit_tail(ordered: Floats, settings: FitSettings) -> TailFit:
    """Fit γ to the tail of `ordered`, which is q_fom in ascending order, and return the power law.

    The law spans all the samples. Its index is the fitted γ, unless `settings.gamma` is a number.
    """
    tail = ordered[-max(round(settings.tail_fraction * len(ordered)), LEAST_TAIL) :]
    fitted, error = fit_index(tail)
    gamma = fitted if settings.gamma == "fitted" else settings.gamma
    law = PowerLaw(gamma, float(ordered[0]), float(ordered[-1]))
    return TailFit(
        gamma=law.gamma,
        gamma_error=error if settings.gamma == "fitted" else 0.0,
        gamma_fitted=fitted,
        gamma_fitted_error=error,
        tail_min=float(tail[0]),
        tail_samples=len(tail),
        samples=len(ordered),
        q_min=law.q_min,
        q_median=float(ordered[(len(ordered) - 1) // 2 : len(ordered) // 2 + 1].mean()),
        q_max=law.q_max,
        base_mass_g=settings.base_mass_g,
        peak_mass_g=settings.base_mass_g / law.q_peak,
    )


def scan_tail(ordered: Floats) -> pd.DataFrame:
    """Return the rows of tail_scan.csv: the fitted γ for tails of different lengths.

    `ordered` is q_fom in ascending order. The tails run from the top half of the samples down to
    the top 20, if there are enough samples.
    """
    most = max(len(ordered) // 2, min(len(ordered), LEAST_TAIL))
    counts = np.unique(np.geomspace(min(2 * LEAST_TAIL, most), most, 40).round().astype(int))[::-1]
    gamma, error = np.array([fit_index(ordered[-count:]) for count in counts]).T
    return pd.DataFrame(
        {
            "tail_min": ordered[-counts],
            "tail_fraction": counts / len(ordered),
            "gamma": gamma,
            "gamma_error": error,
        }
    )
