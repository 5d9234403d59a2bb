"""How many PBHs cross the target, for any mass."""

import math

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_KM, GEV_G, YEAR_S
from pbh_flyby.ensemble.velocities import mean_speed_km_s
from pbh_flyby.statistics.settings import Population

PER_DECADE = 20


def flow_g_yr(population: Population) -> float:
    """ρ π R² ⟨v⟩: divided by the mass, it is the rate at which every flyby counts."""
    area_cm2 = math.pi * (population.sampling.target_radius_au * AU_KM * 1e5) ** 2
    speed_km_s = mean_speed_km_s(population.sampling)
    return population.density_gev_cm3 * GEV_G * area_cm2 * speed_km_s * 1e5 * YEAR_S


def needed(population: Population, threshold: float, mass_g: Floats) -> Floats:
    """The merit at the base mass with which a PBH of each mass reaches the threshold."""
    return threshold * population.base_mass_g / mass_g


def log_grid(low: float, high: float) -> Floats:
    """Points evenly spaced in the logarithm, both ends among them."""
    count = max(math.ceil(PER_DECADE * math.log10(high / low) - 1e-9), 1)
    return np.geomspace(low, high, count + 1)
