"""The paper's model for the distribution of q_fom, which is a truncated power law."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import PAPER_GAMMA
from pbh_flyby.statistics.results import TailFit


@dataclass(frozen=True)
class PowerLaw:
    """A probability density p(q) ∝ q^γ between `q_min` and `q_max`, which is zero elsewhere."""

    gamma: float
    q_min: float
    q_max: float

    @classmethod
    def of(cls, fit: TailFit) -> "PowerLaw":
        """Return the paper's model, which extends the tail's index γ to all values of q_fom."""
        return cls(fit.gamma, fit.q_min, fit.q_max)

    @classmethod
    def published(cls, fit: TailFit) -> "PowerLaw":
        """Return the same model with the index that the paper prints."""
        return cls(PAPER_GAMMA, fit.q_min, fit.q_max)

    def survival(self, q: Floats) -> Floats:
        """Return S(q), the fraction of the flybys whose q_fom is above q: Eq. 18 of the paper.

        S(q) = (q_max^(γ+1) − q^(γ+1)) / (q_max^(γ+1) − q_min^(γ+1)). It is computed with `exprel`,
        so that it is also valid at γ = −1, where that formula gives 0/0.
        """
        width, slope = math.log(self.q_max / self.q_min), self.gamma + 1
        left = np.log(self.q_max / np.clip(q, self.q_min, self.q_max))
        return np.asarray(left * exprel(-slope * left) / (width * exprel(-slope * width)))

    @property
    def q_peak(self) -> float:
        """Return the q at which q S(q), and therefore the detection rate, is largest.

        This is q_max (γ + 2)^(−1/(γ+1)), and the mass M_base q0 / q_peak is then Eq. 20 of the
        paper. That formula fails if γ ≤ −2, or if it gives less than q_min. The peak is then at
        q_min.
        """
        if self.gamma <= -2:
            return self.q_min
        slope = self.gamma + 1
        return max(self.q_min, self.q_max * math.exp(-math.log1p(slope) / slope if slope else -1))
