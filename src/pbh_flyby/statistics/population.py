"""How many PBHs cross the target, for any mass."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_KM, GEV_G, YEAR_S
from pbh_flyby.ensemble.samplers import make_sampler

PER_DECADE = 20


@dataclass(frozen=True)
class Population:
    """All of the dark matter as PBHs of one mass, as an ensemble samples them."""

    sampling: Mapping[str, Any]
    base_mass_g: float
    density_gev_cm3: float

    @property
    def flow_g_yr(self) -> float:
        """ρ π R² ⟨v⟩: divided by the mass, it is the rate at which every flyby counts."""
        sampler = make_sampler(self.sampling)
        area_cm2 = math.pi * (sampler.target_radius_au * AU_KM * 1e5) ** 2
        return self.density_gev_cm3 * GEV_G * area_cm2 * sampler.mean_speed_km_s * 1e5 * YEAR_S

    def needed(self, threshold: float, mass_g: Floats) -> Floats:
        """The merit at the base mass with which a PBH of each mass reaches the threshold."""
        return threshold * self.base_mass_g / mass_g


def log_grid(low: float, high: float) -> Floats:
    """Points evenly spaced in the logarithm, both ends among them."""
    count = max(math.ceil(PER_DECADE * math.log10(high / low) - 1e-9), 1)
    return np.geomspace(low, high, count + 1)
