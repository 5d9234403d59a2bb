"""Turns points of the unit cube into flybys, weighted so that they represent the true flux."""

from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import Flags, Floats
from pbh_flyby.constants import KM_S, YEAR_D
from pbh_flyby.engine.aiming import Aims, aims_at_planets
from pbh_flyby.engine.flybys import parameters_from_states, spherical_basis
from pbh_flyby.engine.kepler import from_asymptote
from pbh_flyby.engine.response import Response
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ensemble.impacts import Impacts, Spread, across
from pbh_flyby.ensemble.settings import HaloSampling, PaperSampling, Sampling
from pbh_flyby.ensemble.velocities import draw_velocities

# An aim is chosen with a probability that is proportional to the relative flux that it collects,
# but that flux counts as at least this value. An aim that swings round the far side of the Sun
# collects little flux, but it is still useful, because it also samples close passes of the Sun.
LEAST_FLUX = 0.3
# The probability of an aim is multiplied by this factor unless its planet is ranged both before and
# after the flyby.
UNRANGED_FACTOR = 0.1
# The distribution of impact vectors about an aim. Its core is about as wide as the aim's error.
ABOUT_PLANET = Spread(1e-4, 0.25)


@dataclass(frozen=True)
class Draw:
    """A batch of sampled flybys."""

    parameters: Floats  # (flyby, 6): the columns are those that `PARAMETERS` names
    impact_au: Floats  # (flyby,): the impact parameter
    weight: Floats  # (flyby,): the true flux over the sampled density; its expectation is 1


def draw_flybys(sampling: Sampling, u: Floats, response: Response) -> Draw:
    """Return a flyby for each row of `u`, which has the shape (flyby, 6) and values from 0 to 1."""
    if isinstance(sampling, HaloSampling):
        return draw_from_halo(sampling, u, response)
    if sampling.start_distance_au is None:
        return draw_by_perihelion_time(sampling, u, response.gm.sum())
    return draw_as_paper(sampling, u)


def draw_as_paper(paper: PaperSampling, u: Floats) -> Draw:
    """Return flybys drawn as in Section IV of the paper: r0, cos θ, φ, α and β are uniform.

    A true flux is uniform in b², where b is the impact parameter. Each flyby therefore has the
    weight (2b/R) × (db/du)/R, where R is the target radius and u is the uniform number that sets α.
    The second factor differs from 1 only by about (R/r0)².
    """
    distances, radius = np.array(paper.start_distance_au), paper.target_radius_au
    r0 = np.interp(u[:, 0], (0, 1), distances)
    widest = np.arctan(radius / r0)
    theta, phi = np.arccos(1 - 2 * u[:, 1]), 2 * np.pi * u[:, 2]
    alpha, beta = widest * u[:, 3], 2 * np.pi * u[:, 4]
    impact = r0 * np.tan(alpha)
    weight = 2 * impact / radius**2 * r0 * widest / np.cos(alpha) ** 2
    speed = np.full(len(u), paper.speed_km_s)
    return Draw(np.column_stack([r0, theta, phi, alpha, beta, speed]), impact, weight)


def draw_by_perihelion_time(paper: PaperSampling, u: Floats, gm: float) -> Draw:
    """Return flybys drawn as in the paper, but by their time of perihelion in place of r0.

    The paper's angle α gives the impact parameter b only if the flyby starts far outside the target
    radius R. Here the speed and b are those at infinity, so a flyby may be anywhere on its path at
    the epoch. As in the paper, b is uniform, and so each flyby has the weight 2b/R.
    """
    velocity = -paper.speed_km_s * KM_S * isotropic(u[:, 1], u[:, 2])
    time = np.interp(u[:, 0], (0, 1), paper.perihelia_yr) * YEAR_D
    impact = paper.target_radius_au * u[:, 3]
    states = from_asymptote(velocity, across(velocity, impact, u[:, 4]), time, gm)
    return Draw(parameters_from_states(states), impact, 2 * u[:, 3])


def draw_from_halo(halo: HaloSampling, u: Floats, response: Response) -> Draw:
    """Return flybys drawn from the Galaxy's dark halo.

    Velocities and impact parameters are drawn at infinity, so the Sun's gravitational focusing is
    included. Column 0 of `u` sets the centre of the impact vector's distribution and the distance
    from it, and column 4 the angle about that centre. Columns 1 and 2 set the direction of the
    velocity, column 3 the time of perihelion, and column 5 the speed.
    """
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
    fraction: float, response: Response, velocity: Floats, time_d: Floats
) -> tuple[Aims, Floats]:
    """Return the aims at the links' ends, and the probability that each flyby uses each aim.

    Each planet has two aims, one for a path on either side of the Sun. The probabilities have the
    shape (aim, flyby), and add up to `fraction` for each flyby. An aim's probability is
    proportional to the flux that it collects, as adjusted by LEAST_FLUX and UNRANGED_FACTOR. It
    does not depend on the ranging error σ, because the belt may hide a kick to the planet that is
    ranged most precisely.
    """
    if not fraction:
        none = np.empty((0, len(velocity)))
        return Aims(np.empty(0, int), np.empty((0, *velocity.shape)), none), none
    aims = aims_at_planets(response, velocity, time_d, far_sides=(False, True))
    ranged = [_is_ranged(response.schedule, body, time_d) for body in aims.body]
    priority = np.where(ranged, 1, UNRANGED_FACTOR) * aims.stretch.clip(LEAST_FLUX)
    return aims, fraction * priority / priority.sum(0)


def _is_ranged(schedule: Schedule, body: int, time_d: Floats) -> Flags:
    """Return whether the body is an end of some range both before and after each time."""
    own = schedule.time_d[(schedule.ends == body).any(1)]
    return np.asarray((own[0] < time_d) & (time_d < own[-1]))


def isotropic(u: Floats, v: Floats) -> Floats:
    """Return isotropic unit vectors, given two arrays that are uniform between 0 and 1."""
    return spherical_basis(np.arccos(1 - 2 * u), 2 * np.pi * v)[0]
