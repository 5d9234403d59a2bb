"""A power law p(q) ∝ q^γ, truncated at both ends: the paper's model of q_fom."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from pbh_flyby.arrays import Floats
from pbh_flyby.statistics.results import TailFit


@dataclass(frozen=True)
class PowerLaw:
    gamma: float
    q_min: float
    q_max: float

    @classmethod
    def of(cls, fit: TailFit) -> "PowerLaw":
        """The paper's model: the tail's index, from the smallest q_fom to the largest."""
        return cls(fit.gamma, fit.q_min, fit.q_max)

    def survival(self, q: Floats) -> Floats:
        """(q_max^(γ+1) − q^(γ+1)) / (q_max^(γ+1) − q_min^(γ+1)), also at γ = −1."""
        width, slope = math.log(self.q_max / self.q_min), self.gamma + 1
        left = np.log(self.q_max / np.clip(q, self.q_min, self.q_max))
        return np.asarray(left * exprel(-slope * left) / (width * exprel(-slope * width)))

    @property
    def q_peak(self) -> float:
        """Where q S(q), and so the rate, peaks. From γ = −2 down, that is at q_min."""
        if self.gamma <= -2:
            return self.q_min
        slope = self.gamma + 1
        return max(self.q_min, self.q_max * math.exp(-math.log1p(slope) / slope if slope else -1))
