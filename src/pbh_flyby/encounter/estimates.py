"""The paper's order-of-magnitude estimates (Section II A)."""

import math
from typing import cast

from pbh_flyby.constants import AU_M, G_SI, GEV_G, YEAR_S
from pbh_flyby.encounter.results import Estimates, Summary
from pbh_flyby.encounter.settings import EstimateSettings

JUPITER_AU = 5.2


def number_within(radius_au: float, mass_g: float, density_gev_cm3: float = 0.4) -> float:
    """The expected number of PBHs in a sphere at any one time, (4π/3) r³ ρ/M.

    Each argument of the four estimates is in the unit that it names, or a Quantity, and may be an
    array. The result is plain, in the unit that the function names.

    Examples
    --------
    >>> round(number_within(5.2, 1e18), 1)
    1.4
    """
    return 4 * math.pi / 3 * (100 * radius_au * AU_M) ** 3 * density_gev_cm3 * GEV_G / mass_g


def impulse_m_s(mass_g: float, impact_au: float, speed_km_s: float) -> float:
    """The velocity kick from a straight flyby, 2GM/(bv).

    Examples
    --------
    >>> f"{impulse_m_s(1e21, 2, 200):.2g}"
    '2.2e-09'
    """
    return 2 * G_SI * (mass_g / 1e3) / (impact_au * AU_M * speed_km_s * 1e3)


def max_impact_au(mass_g: float, time_yr: float, sigma_m: float, speed_km_s: float) -> float:
    """b_max = 2GM Δt/(vσ): the farthest flyby whose kick drifts by σ within the time."""
    return impulse_m_s(mass_g, 1.0, speed_km_s) * time_yr * YEAR_S / sigma_m


def min_time_yr(
    mass_g: float, sigma_m: float, speed_km_s: float, density_gev_cm3: float = 0.4
) -> float:
    """Δt_min = (vσ²/(4πG²Mρ))^⅓: the observing time in which one flyby within b_max is expected."""
    density, mass = density_gev_cm3 * GEV_G * 1e3, mass_g / 1e3
    cube = speed_km_s * 1e3 * sigma_m**2 / (4 * math.pi * G_SI**2 * mass * density)
    return cast(float, cube ** (1 / 3) / YEAR_S)


def encounter_estimates(summary: Summary, settings: EstimateSettings) -> Estimates:
    mass, speed = summary.mass_g, summary.encounter.speed_km_s
    sigma, density = settings.sigma_m, settings.density_gev_cm3
    times = {t: min_time_yr(mass, sigma[t], speed, density) for t in sigma}
    return Estimates(
        number_within_jupiter=number_within(JUPITER_AU, mass, density),
        impulse_m_s={
            t: impulse_m_s(mass, b, speed) for t, b in summary.closest_approach_au.items()
        },
        min_time_yr=times,
        max_impact_au={t: max_impact_au(mass, times[t], sigma[t], speed) for t in sigma},
    )
