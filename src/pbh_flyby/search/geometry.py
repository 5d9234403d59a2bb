"""The paths of flybys, in the parameters that a search varies.

A path is a hyperbola about the barycentre. It is given by its incoming asymptote and its time of
perihelion. Wherever `gm` is an argument, it is the total GM of the bodies, in au³/d².
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.spatial.transform import Rotation

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.constants import FASTEST_KM_S, KM_S
from pbh_flyby.engine.aiming import aims_at_planets
from pbh_flyby.engine.flybys import polar_angles, spherical_basis
from pbh_flyby.engine.kepler import asymptote, from_asymptote
from pbh_flyby.engine.response import Response
from pbh_flyby.ensemble.impacts import Impacts, Spread
from pbh_flyby.ensemble.samplers import isotropic
from pbh_flyby.ensemble.velocities import draw_velocities
from pbh_flyby.search.settings import SearchSettings

# Templates are densest within this distance of the Sun, among the orbits of the inner planets,
# because their signals differ most there.
CORE_AU = 0.7
# The fraction of the templates that are aimed close to an end of a link. Such a flyby gives that
# body one sharp kick.
AIMED_SHARE = 0.3
ABOUT_PLANET = Spread(0.1, 1.0)  # how far those templates miss the body: a core and a radius, in au
# The fraction of a bank's templates that have the halo's velocities. The rest all have the speed
# `speed_km_s`.
HALO_SHARE = 0.75
SPEEDS_KM_S = (1.0, FASTEST_KM_S)  # the lowest and the highest speed that a fit may reach
# The six local coordinates in which a path is varied: two turns of its direction, two shifts of its
# impact vector, a delay, and the logarithm of its speed. `Paths.moved` gives their units.
CHART = ("turn_south", "turn_east", "shift_south", "shift_east", "delay", "log_speed")


@dataclass(frozen=True)
class Paths:
    """The paths of several flybys, without their masses."""

    velocity: Floats  # (flyby, 3): the incoming velocity at infinity, in au/d
    impact: Floats  # (flyby, 3): the impact vector in au, perpendicular to the velocity
    time_d: Floats  # (flyby,): the time of perihelion, from the start of the data

    @classmethod
    def from_cube(
        cls, u: Floats, speed_km_s: float, max_impact_au: float, response: Response
    ) -> "Paths":
        """Return paths of one speed from points `u` of the unit cube, one row for each path.

        Column 0 of `u` sets the impact parameter, columns 1 and 2 the direction of motion, column 3
        the time of perihelion, and column 4 the angle of the impact vector.
        """
        return cls._placed(isotropic(u[:, 1], u[:, 2]) * speed_km_s, u, max_impact_au, response)

    @classmethod
    def for_bank(cls, u: Floats, settings: SearchSettings, response: Response) -> "Paths":
        """Return the paths of a bank from points `u` of the six-dimensional unit cube.

        The first five columns are as in `from_cube`. The last one chooses between a velocity from
        the halo and the fixed speed, and also sets the halo's speed.
        """
        direction, share = isotropic(u[:, 1], u[:, 2]), u[:, [5]] / HALO_SHARE
        of_halo, _ = draw_velocities(settings.halo, share[:, 0], direction)
        velocity = np.where(share < 1, of_halo, direction * settings.speed_km_s)
        return cls._placed(velocity, u, settings.max_impact_au, response)

    @classmethod
    def _placed(
        cls, velocity_km_s: Floats, u: Floats, max_impact_au: float, response: Response
    ) -> "Paths":
        """Return paths with these velocities, and with impact vectors and times drawn from `u`."""
        velocity, span_d = velocity_km_s * KM_S, response.schedule.time_d[-1]
        aims = aims_at_planets(response, velocity, u[:, 3] * span_d)
        shares = np.full(aims.stretch.shape, AIMED_SHARE / len(aims.impact))
        impacts = Impacts(Spread(CORE_AU, max_impact_au), ABOUT_PLANET, aims, shares)
        impact = impacts.draw(u[:, 0], u[:, 4], velocity)
        return cls(velocity, impact, u[:, 3] * span_d).within(max_impact_au, span_d)

    @classmethod
    def joined(cls, *parts: "Paths") -> "Paths":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.time_d)

    def __getitem__(self, rows: Ints | list[int] | slice) -> "Paths":
        return Paths(self.velocity[rows], self.impact[rows], self.time_d[rows])

    @property
    def speed(self) -> Floats:
        return np.asarray(np.linalg.norm(self.velocity, axis=1))

    @property
    def direction(self) -> Floats:
        return self.velocity / self.speed[:, None]

    @property
    def impact_au(self) -> Floats:
        return np.asarray(np.linalg.norm(self.impact, axis=1))

    @property
    def inclination_deg(self) -> Floats:
        """The inclination of each orbit to the ecliptic. Above 90° the orbit is retrograde."""
        return np.asarray(np.degrees(polar_angles(np.cross(self.impact, self.velocity))[0]))

    def at_speed(self, speed_km_s: float) -> "Paths":
        scale = speed_km_s * KM_S / self.speed[:, None]
        return Paths(self.velocity * scale, self.impact, self.time_d)

    def states(self, gm: float) -> Floats:
        """Return each PBH's position and velocity at t = 0, (flyby, 6), in au and au/d."""
        return from_asymptote(self.velocity, self.impact, self.time_d, gm)

    def reversed(self, gm: float) -> "Paths":
        """Return the same hyperbolas travelled backwards, with the same times of perihelion."""
        return Paths(*asymptote(self._at_perihelion(gm) * np.repeat([1, -1], 3), gm), self.time_d)

    def turned(self, count: int, gm: float) -> "Paths":
        """Return `count` copies of each hyperbola, rotated in equal steps about its own axis.

        The axis points to the perihelion, so all the copies give the Sun the same kick.
        """
        axis = self._at_perihelion(gm)[:, :3]
        axis /= np.linalg.norm(axis, axis=1, keepdims=True)
        angle = 2 * np.pi * np.arange(count) / count
        turn = Rotation.from_rotvec((axis[:, None] * angle[:, None]).reshape(-1, 3))
        each = self._repeated(count)
        return Paths(turn.apply(each.velocity), turn.apply(each.impact), each.time_d)

    def moved(self, steps: Floats) -> "Paths":
        """Return the paths, each changed by its own row of `steps`.

        The columns of `steps` are the coordinates in `CHART`, and missing last columns count as
        zero. These coordinates are local to each path, so they are not singular at the poles.

        Turns are in radians. Shifts are in units of the impact parameter, or of 1 au if that is
        larger. The delay is in units of the time that the PBH takes to travel that distance.
        """
        step = np.pad(steps, ((0, 0), (0, len(CHART) - steps.shape[1])))
        heading, south, east = spherical_basis(*polar_angles(self.velocity))
        size, speed = self.impact_au.clip(1.0)[:, None], self.speed[:, None]
        heading = heading + step[:, [0]] * south + step[:, [1]] * east
        heading /= np.linalg.norm(heading, axis=1, keepdims=True)
        impact = self.impact + size * (step[:, [2]] * south + step[:, [3]] * east)
        impact -= heading * np.vecdot(heading, impact)[:, None]
        velocity = heading * speed * np.exp(step[:, [5]])
        return Paths(velocity, impact, self.time_d + step[:, 4] * (size / speed)[:, 0])

    def around(self, steps: Floats) -> "Paths":
        """Return every path changed by every row of `steps`, with the first path's copies first."""
        return self._repeated(len(steps)).moved(np.tile(steps, (len(self), 1)))

    def within(self, max_impact_au: float, span_d: float) -> "Paths":
        """Return the paths with speed, impact parameter and time clipped to the searched range."""
        speed = self.speed.clip(*np.multiply(SPEEDS_KM_S, KM_S)) / self.speed
        size = self.impact_au.clip(max=max_impact_au) / self.impact_au
        velocity, impact = self.velocity * speed[:, None], self.impact * size[:, None]
        return Paths(velocity, impact, self.time_d.clip(0, span_d))

    def _at_perihelion(self, gm: float) -> Floats:
        return from_asymptote(self.velocity, self.impact, np.zeros_like(self.time_d), gm)

    def _repeated(self, count: int) -> "Paths":
        return self[np.repeat(np.arange(len(self)), count)]
