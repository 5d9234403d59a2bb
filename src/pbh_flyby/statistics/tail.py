"""Fits the power law to the tail of q_fom."""

import math

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from pbh_flyby.arrays import Floats
from pbh_flyby.errors import UserError
from pbh_flyby.statistics.power_law import PowerLaw
from pbh_flyby.statistics.results import TailFit
from pbh_flyby.statistics.settings import FitSettings

LEAST_TAIL = 10  # samples in a tail, where the ensemble has that many


def fit_index(tail: Floats) -> tuple[float, float]:
    """The maximum-likelihood γ between the tail's extremes, and its error (from Fisher).

    ln q is a truncated exponential, so the estimate makes the model's mean of it the sample's.
    """
    x = np.log(tail / tail.min())
    width = x.max()
    if not width > 0:
        raise UserError("fit.tail_fraction: the tail's q_fom are all alike, so it has no slope")

    def mean(s: float) -> float:
        return 0.5 + s / 12 if abs(s) < 1e-3 else 0.5 + 0.5 / math.tanh(s / 2) - 1 / s

    share = x.mean() / width
    s = brentq(lambda s: mean(s) - share, -2 / share, 2 / (1 - share))
    variance = 1 / 12 if abs(s) < 1e-3 else 1 / s**2 - 0.25 / math.sinh(min(abs(s), 99) / 2) ** 2
    return float(s / width - 1), float(1 / (width * math.sqrt(len(x) * variance)))


def fit_tail(ordered: Floats, settings: FitSettings) -> TailFit:
    """From q_fom in rising order."""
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
    """γ against the start of the tail, from the top half of the samples to the top few."""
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
