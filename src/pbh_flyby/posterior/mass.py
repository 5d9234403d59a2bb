"""The mass, integrated out under its prior.

δr is linear in the mass, so on one path the likelihood is a Gaussian in the flyby's own SNR.
"""

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.search.settings import MassPrior

MASS_RANGE_G = (1e15, 1e33)  # a lighter PBH has evaporated, and a heavier one is no small change
LEAST_SNR = 3.0  # under `abundance`, the countless flybys too faint to see would swamp the rest
_FAINT = np.geomspace(1e-4, 1, 24)
_ABOUT_PEAK = np.linspace(0, 14, 71)
_ABOVE_LEAST = np.geomspace(0.01, 2, 16)


class MassIntegral:
    """For paths whose templates have this SNR for each gram, and this overlap with the data."""

    def __init__(self, overlap: Floats, snr_per_g: Floats, prior: MassPrior) -> None:
        peak, snr_per_g = overlap[:, None], snr_per_g[:, None].clip(1e-100)
        low, high = (snr_per_g * each for each in MASS_RANGE_G)
        about_peak = (peak - _ABOUT_PEAK.mean()).clip(0) + _ABOUT_PEAK
        faint, power = np.tile(_FAINT, (len(peak), 1)), 0
        if prior == "abundance":
            low = low.clip(LEAST_SNR, None).clip(None, high)
            faint, power = low + _ABOVE_LEAST, -1
        snr = np.sort(np.hstack([low, high, faint, about_peak]).clip(low, high), axis=1)
        self._log_mass = np.log(snr / snr_per_g)
        height = np.exp((peak.clip(max=0) ** 2 - (snr - peak) ** 2) / 2 + power * self._log_mass)
        self._so_far = np.cumsum((height[:, 1:] + height[:, :-1]) / 2 * np.diff(self._log_mass), 1)

    @property
    def log_value(self) -> Floats:
        """ln ∫ L p d ln M, with L = 1 at the best mass that is not negative, and p = 1 or 1/M."""
        return np.asarray(np.log(self._so_far[:, -1] + 1e-300))

    def draw(self, rng: np.random.Generator) -> Floats:
        """One mass for each path, in grams."""
        rows = np.arange(len(self._so_far))
        cell = (self._so_far < rng.random((len(rows), 1)) * self._so_far[:, -1:]).sum(1)
        ends = self._log_mass[rows, cell], self._log_mass[rows, cell + 1]
        return np.asarray(np.exp(rng.uniform(*ends)))
