"""The mass, integrated out under a log-uniform prior.

δr is linear in the mass, so on one path the likelihood is a Gaussian in the flyby's own SNR.
"""

import numpy as np

from pbh_flyby.arrays import Floats

MASS_RANGE_G = (1e15, 1e33)  # a lighter PBH has evaporated, and a heavier one is no small change
_FAINT = np.geomspace(1e-4, 1, 24)
_ABOUT_PEAK = np.linspace(0, 14, 71)


class MassIntegral:
    """For paths whose templates have this SNR for each gram, and this overlap with the data."""

    def __init__(self, overlap: Floats, snr_per_g: Floats) -> None:
        peak, ends = overlap[:, None], snr_per_g[:, None].clip(1e-100) * MASS_RANGE_G
        about_peak = (peak - _ABOUT_PEAK.mean()).clip(0) + _ABOUT_PEAK
        nodes = np.hstack([ends, np.tile(_FAINT, (len(peak), 1)), about_peak])
        snr = np.sort(nodes.clip(ends[:, :1], ends[:, 1:]), axis=1)
        height = np.exp((peak.clip(max=0) ** 2 - (snr - peak) ** 2) / 2)
        self._log_mass = np.log(snr / ends[:, :1] * MASS_RANGE_G[0])
        self._so_far = np.cumsum((height[:, 1:] + height[:, :-1]) / 2 * np.diff(self._log_mass), 1)

    @property
    def log_value(self) -> Floats:
        """ln ∫ L d ln M, with L = 1 at the best mass that is not negative."""
        return np.asarray(np.log(self._so_far[:, -1] + 1e-300))

    def draw(self, rng: np.random.Generator) -> Floats:
        """One mass for each path, in grams."""
        rows = np.arange(len(self._so_far))
        cell = (self._so_far < rng.random((len(rows), 1)) * self._so_far[:, -1:]).sum(1)
        ends = self._log_mass[rows, cell], self._log_mass[rows, cell + 1]
        return np.asarray(np.exp(rng.uniform(*ends)))
