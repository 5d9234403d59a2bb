"""The paper's order-of-magnitude estimates (Section II A)."""

import logging
import math
from typing import cast

from pbh_flyby.constants import AU_M, G_SI, GEV_G, YEAR_S
from pbh_flyby.encounter.results import POINT_ESTIMATES, Estimates, Summary
from pbh_flyby.encounter.settings import EstimateSettings

JUPITER_AU = 5.2


def number_within(radius_au: float, mass_g: float, density_gev_cm3: float = 0.4) -> float:
    """Return the expected number of PBHs within a sphere at any one time (Section II A).

    The number is (4π/3) r³ ρ/M, for the sphere's radius r, the density ρ of dark matter, and the
    PBH's mass M.

    The following holds for this function, `impulse_m_s`, `max_impact_au` and `min_time_yr`. Each
    argument is a number or an array in the unit that ends its name, or an astropy Quantity. The
    result is never a Quantity. If it has a unit, that unit ends the function's name.

    Examples
    --------
    >>> round(number_within(5.2, 1e18), 1)
    1.4
    """
    return 4 * math.pi / 3 * (100 * radius_au * AU_M) ** 3 * density_gev_cm3 * GEV_G / mass_g


def impulse_m_s(mass_g: float, impact_au: float, speed_km_s: float) -> float:
    """Return the velocity kick from a straight flyby, 2GM/(bv): Eq. 2 of the paper.

    M is the PBH's mass, v is its speed, and b is its impact parameter relative to the kicked body.

    Examples
    --------
    >>> f"{impulse_m_s(1e21, 2, 200):.2g}"
    '2.2e-09'
    """
    return 2 * G_SI * (mass_g / 1e3) / (impact_au * AU_M * speed_km_s * 1e3)


def max_impact_au(mass_g: float, time_yr: float, sigma_m: float, speed_km_s: float) -> float:
    """Return the largest impact parameter of a detectable flyby: Eq. 3 of the paper.

    It is b_max = 2GM Δt/(vσ), for a PBH of mass M and speed v. The kick from a flyby at this
    distance displaces a body by the ranging error σ within the time Δt.
    """
    return impulse_m_s(mass_g, 1.0, speed_km_s) * time_yr * YEAR_S / sigma_m


def min_time_yr(
    mass_g: float, sigma_m: float, speed_km_s: float, density_gev_cm3: float = 0.4
) -> float:
    """Return the observing time in which one detectable flyby is expected: Eq. 4 of the paper.

    It is Δt_min = (vσ²/(4πG²Mρ))^⅓, for PBHs of mass M, speed v and total density ρ, and the
    ranging error σ. A flyby counts as detectable if it passes within `max_impact_au`.
    """
    density, mass = density_gev_cm3 * GEV_G * 1e3, mass_g / 1e3
    cube = speed_km_s * 1e3 * sigma_m**2 / (4 * math.pi * G_SI**2 * mass * density)
    return cast(float, cube ** (1 / 3) / YEAR_S)


def encounter_estimates(summary: Summary, settings: EstimateSettings) -> Estimates:
    """Return the four estimates for one encounter's mass and speed.

    Each body's impulse uses the PBH's closest approach to that body as the impact parameter. Each
    link's `max_impact_au` is evaluated at the time Δt_min, which gives Eq. 5 of the paper.

    These estimates are for a point mass, so a clump gets a warning.
    """
    if summary.encounter.radius_au:
        logging.getLogger(__name__).warning(POINT_ESTIMATES)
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
