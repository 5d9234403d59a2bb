"""The integral of the likelihood over the PBH's mass, under the prior on the mass.

δr is linear in the mass. So on one path, the likelihood is a Gaussian in the flyby's own SNR, which
is its mass times the SNR of one gram.
"""

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.search.settings import MassPrior

# The range of the prior. A lighter PBH has evaporated, and a heavier one is not a small
# perturbation.
MASS_RANGE_G = (1e15, 1e33)
# The prior `abundance` excludes flybys whose own SNR is below this. Otherwise the very many flybys
# that are too faint to detect would dominate the posterior.
LEAST_SNR = 3.0
# The nodes of the integral, in SNR: below 1, around the peak, and just above the lower limit.
_FAINT = np.geomspace(1e-4, 1, 24)
_ABOUT_PEAK = np.linspace(0, 14, 71)
_ABOVE_LEAST = np.geomspace(0.01, 2, 16)


class MassIntegral:
    """The integral over the mass for each of several paths, by the trapezoidal rule in ln M.

    `overlap` is the signed SNR of each path's template in the data, and `snr_per_g` is the SNR of
    one gram on that path. Both have the shape (path,).
    """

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
        self._cumulative = np.cumsum(
            (height[:, 1:] + height[:, :-1]) / 2 * np.diff(self._log_mass), 1
        )

    @property
    def log_value(self) -> Floats:
        """The logarithm of ∫ L p d(ln M) for each path.

        The likelihood L is scaled to 1 at the best mass that is not negative. The prior p is 1 for
        `log_uniform`, and 1/M for `abundance`.
        """
        return np.asarray(np.log(self._cumulative[:, -1] + 1e-300))

    def draw(self, rng: np.random.Generator) -> Floats:
        """Draw one mass for each path from its posterior on that path, in grams."""
        rows = np.arange(len(self._cumulative))
        cell = (self._cumulative < rng.random((len(rows), 1)) * self._cumulative[:, -1:]).sum(1)
        ends = self._log_mass[rows, cell], self._log_mass[rows, cell + 1]
        return np.asarray(np.exp(rng.uniform(*ends)))
