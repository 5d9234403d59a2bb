"""Turns points of the unit cube into flybys, each with its share of the true flux."""

from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import Flags, Floats
from pbh_flyby.constants import KM_S, YEAR_D
from pbh_flyby.engine.aiming import Aims, aims_at_planets
from pbh_flyby.engine.flybys import parameters_from_states, spherical_basis
from pbh_flyby.engine.kepler import from_asymptote
from pbh_flyby.engine.response import Response
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ensemble.impacts import Impacts, Spread
from pbh_flyby.ensemble.settings import HaloSampling, PaperSampling, Sampling
from pbh_flyby.ensemble.velocities import draw_velocities

LEAST_FLUX = 0.3  # an aim round the Sun's far side gathers little, but also covers the Sun itself
UNRANGED = 0.1  # the worth of a planet that is not ranged both before and after a flyby
ABOUT_PLANET = Spread(1e-4, 0.25)  # the core is about as wide as the aim is true


@dataclass(frozen=True)
class Draw:
    parameters: Floats  # (flyby, 6): `PARAMETERS`
    impact_au: Floats
    weight: Floats  # its expectation is 1


def draw_flybys(sampling: Sampling, u: Floats, response: Response) -> Draw:
    if isinstance(sampling, HaloSampling):
        return draw_from_halo(sampling, u, response)
    return draw_as_paper(sampling, u)


def draw_as_paper(paper: PaperSampling, u: Floats) -> Draw:
    """The weight is 2b/R, times db/du over R, which is 1 to within (R/r0)²."""
    r0, radius = np.interp(u[:, 0], (0, 1), paper.start_distance_au), paper.target_radius_au
    widest = np.arctan(radius / r0)
    theta, phi = np.arccos(1 - 2 * u[:, 1]), 2 * np.pi * u[:, 2]
    alpha, beta = widest * u[:, 3], 2 * np.pi * u[:, 4]
    impact = r0 * np.tan(alpha)
    weight = 2 * impact / radius**2 * r0 * widest / np.cos(alpha) ** 2
    speed = np.full(len(u), paper.speed_km_s)
    return Draw(np.column_stack([r0, theta, phi, alpha, beta, speed]), impact, weight)


def draw_from_halo(halo: HaloSampling, u: Floats, response: Response) -> Draw:
    """Velocities and impact parameters are those at infinity, so the Sun's focusing is included."""
    velocity, speed_weight = draw_velocities(halo, u[:, 5], isotropic(u[:, 1], u[:, 2]))
    time = np.interp(u[:, 3], (0, 1), halo.perihelion_time_yr) * YEAR_D
    radius = halo.target_radius_au
    aims = _aims(halo.aimed_share, response, velocity * KM_S, time)
    impacts = Impacts(Spread(halo.core_impact_au, radius), ABOUT_PLANET, *aims)
    impact = impacts.draw(u[:, 0], u[:, 4], velocity)
    states = from_asymptote(velocity * KM_S, impact, time, response.gm.sum())
    size = np.linalg.norm(impact, axis=1)
    area_weight = (size <= radius) / (np.pi * radius**2 * impacts.density(impact))
    return Draw(parameters_from_states(states), size, area_weight * speed_weight)


def _aims(
    share: float, response: Response, velocity: Floats, time_d: Floats
) -> tuple[Aims, Floats]:
    """At the planets, on either side of the Sun, and each flyby's chance to take each.

    That follows the flux that an aim gathers. It ignores σ, since the belt may hide a kick to the
    planet that is ranged best.
    """
    if not share:
        none = np.empty((0, len(velocity)))
        return Aims(np.empty(0, int), np.empty((0, *velocity.shape)), none), none
    aims = aims_at_planets(response, velocity, time_d, far_sides=(False, True))
    ranged = [_is_ranged(response.schedule, body, time_d) for body in aims.body]
    worth = np.where(ranged, 1, UNRANGED) * aims.stretch.clip(LEAST_FLUX)
    return aims, share * worth / worth.sum(0)


def _is_ranged(schedule: Schedule, body: int, time_d: Floats) -> Flags:
    own = schedule.time_d[(schedule.body == body) | (body == schedule.earth)]
    return np.asarray((own[0] < time_d) & (time_d < own[-1]))


def isotropic(u: Floats, v: Floats) -> Floats:
    return spherical_basis(np.arccos(1 - 2 * u), 2 * np.pi * v)[0]
