"""The flux of PBHs through the target area, and the scaling of a threshold with their mass."""

import math

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_KM, GEV_G, YEAR_S
from pbh_flyby.ensemble.velocities import mean_speed_km_s
from pbh_flyby.statistics.settings import Component

PER_DECADE = 20  # the number of grid points for each factor of ten


def flow_g_yr(component: Component) -> float:
    """Return ρ π R² ⟨v⟩, the mass of dark matter that crosses the target area, in grams per year.

    ρ is the density of dark matter, R is the target radius, and ⟨v⟩ is the mean speed. Dividing by
    the PBH's mass gives the rate of all flybys, detected or not. That is the factor in front of S
    in Eq. 19 of the paper.
    """
    area_cm2 = math.pi * (component.sampling.target_radius_au * AU_KM * 1e5) ** 2
    speed_km_s = mean_speed_km_s(component.sampling)
    return component.density_gev_cm3 * GEV_G * area_cm2 * speed_km_s * 1e5 * YEAR_S


def needed(component: Component, threshold: float, mass_g: Floats) -> Floats:
    """Return the merit that a flyby needs at the base mass to reach `threshold` at each `mass_g`.

    A merit, such as q_fom, is proportional to the mass M. So the result is threshold × M_base / M,
    which is the argument of S in Eq. 19 of the paper.
    """
    return threshold * component.base_mass_g / mass_g


def log_grid(low: float, high: float) -> Floats:
    """Return points from `low` to `high` inclusive, evenly spaced in the logarithm."""
    count = max(math.ceil(PER_DECADE * math.log10(high / low) - 1e-9), 1)
    return np.geomspace(low, high, count + 1)
