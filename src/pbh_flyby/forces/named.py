"""The named (built-in) forces. Each is given as the acceleration for a size of 1.

In the formulas, x and v are a body's heliocentric position and velocity, r = |x|, μ is the Sun's
GM, and c is the speed of light. docs/method/forces.md defines the size of each force.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pbh_flyby import constants as const
from pbh_flyby.arrays import Floats, dot
from pbh_flyby.engine.forcing import Acceleration
from pbh_flyby.engine.response import Response
from pbh_flyby.ephemeris.snapshot import icrf_to_ecliptic

MOON_ID = 301
ASTEROID_RING_AU, KUIPER_RING_AU = 2.8, 44.0
RING_HALF_WIDTH = 0.1  # as a fraction of the ring's radius
_C = const.C_M_S / 1e3 * const.KM_S
_EARTH_GM = const.EARTH_GM_KM3_S2 * const.KM3_S2
_RA, _DEC = np.radians(const.SUN_POLE_DEG)
# The unit vector along the Sun's spin axis, in ecliptic coordinates.
_POLE = icrf_to_ecliptic(np.tile([np.cos(_RA), np.sin(_RA), np.tan(_DEC)], 2) * np.cos(_DEC))[:3]


class Orbiting(NamedTuple):
    """The time, and the heliocentric states of all bodies but the Sun, in au and days.

    Each array has the shape (time, body, 3), or can be broadcast to that shape.
    """

    t: Floats
    x: Floats
    v: Floats
    r: Floats


class NamedForces:
    """The named forces, with one method for each.

    A force's method returns the acceleration of every body but the Sun, in au/d², with the shape
    (time, body, 3). The Sun is not accelerated.
    """

    def __init__(self, names: Sequence[str], gm: Floats, ids: Mapping[str, int | None]) -> None:
        self._names, self._mu, self._gm = list(names[1:]), gm[0], gm[1:]
        self._ids = [ids[name] for name in self._names]

    def acceleration(self, name: str) -> Acceleration:
        """Return the named force as a function of barycentric states, like a user's own force."""

        def barycentric(time_d: Floats, position: Floats, velocity: Floats) -> Floats:
            x, v = (each[:, 1:] - each[:, :1] for each in (position, velocity))
            bodies = Orbiting(time_d[:, None, None], x, v, np.sqrt(dot(x, x))[..., None])
            return np.pad(getattr(self, name)(bodies), ((0, 0), (1, 0), (0, 0)))

        return barycentric

    def solar_j2(self, b: Orbiting) -> Floats:
        """Return the acceleration from the Sun's oblateness, for J₂ = 1.

        It is (3/2) μR²/r⁴ [(5s² − 1) x/r − 2s p]. Here R is the Sun's reference radius, p is the
        unit vector along the Sun's spin axis, and s = p·x/r.
        """
        s = (b.x @ _POLE)[..., None] / b.r
        size = 1.5 * self._mu * (const.J2_RADIUS_KM / const.AU_KM) ** 2 / b.r**4
        return np.asarray(size * ((5 * s**2 - 1) * b.x / b.r - 2 * s * _POLE))

    def solar_gm_rate(self, b: Orbiting) -> Floats:
        """Return −μ t x/r³, the acceleration for (dμ/dt)/μ = 1 per year, where t is in years."""
        return np.asarray(-self._mu * b.t / const.YEAR_D * b.x / b.r**3)

    def asteroid_ring(self, b: Orbiting) -> Floats:
        return self._ring(b, ASTEROID_RING_AU)

    def kuiper_ring(self, b: Orbiting) -> Floats:
        return self._ring(b, KUIPER_RING_AU)

    def ppn_beta(self, b: Orbiting) -> Floats:
        """Return 2μ² x/(c²r⁴), the acceleration for the post-Newtonian parameter β − 1 = 1."""
        return np.asarray(2 * self._mu**2 * b.x / (_C**2 * b.r**4))

    def ppn_gamma(self, b: Orbiting) -> Floats:
        """Return the acceleration for the post-Newtonian parameter γ − 1 = 1.

        It is μ/(c²r³) [(2μ/r − v²) x + 2(x·v) v]. γ also changes the light time of a range, which
        `shapiro_delay_m` computes.
        """
        along = (2 * self._mu / b.r - dot(b.v, b.v)[..., None]) * b.x
        ahead = 2 * dot(b.x, b.v)[..., None] * b.v
        return np.asarray(self._mu / (_C**2 * b.r**3) * (along + ahead))

    def dark_density(self, b: Orbiting) -> Floats:
        """Return −(4π/3) Gρ x, the acceleration from a uniform density ρ = 1 g/cm³."""
        return -4 * math.pi / 3 * const.GRAM * (100 * const.AU_M) ** 3 * b.x

    def lunar_tide(self, b: Orbiting) -> Floats:
        """Return the accelerations that change the Moon's mean motion n at ṅ = 1 arcsec/century².

        The Moon's acceleration relative to Earth is −a ṅ/3 along its orbit, where a is the orbit's
        radius. It is divided between the Moon and Earth so that their total momentum is conserved.
        """
        pair = [self._ids.index(MOON_ID), self._names.index("Earth")]
        x, v = (each[:, pair[0]] - each[:, pair[1]] for each in (b.x, b.v))
        ahead = np.cross(np.cross(x, v), x)
        ahead /= np.linalg.norm(ahead, axis=1, keepdims=True)
        n_dot = math.radians(1 / 3600) / (100 * const.YEAR_D) ** 2
        fractions = self._gm[pair[::-1]] * [1, -1] / self._gm[pair].sum()
        pull = np.zeros_like(b.x)
        pull[:, pair] = fractions[:, None] * ahead[:, None]
        return -const.MOON_DISTANCE_KM / const.AU_KM * n_dot / 3 * pull

    def _ring(self, b: Orbiting, a: float) -> Floats:
        """Return each body's acceleration from a ring of one Earth mass and of radius `a`, in au.

        The ring lies in the ecliptic, and is centred on the Sun. Let ρ and z be a body's
        cylindrical coordinates, M the ring's mass, and K the complete elliptic integral of the
        first kind. The acceleration from a thin ring is the gradient of 2GM K(m)/(πq), with q² = (ρ
        + a)² + z² and m = 4aρ/q².

        That acceleration is infinite on the ring, which a body such as Ceres may cross. So the mass
        is spread over a tube of half-width w. Its density is proportional to (1 − d²/w²)², where d
        is the distance from the central circle. A body inside the tube feels only the mass that is
        closer to the circle than the body is.
        """
        from scipy.special import ellipe, ellipk  # noqa: PLC0415 (slow to import)

        x, y, z = np.moveaxis(b.x, -1, 0)
        rho = np.hypot(x, y)
        far2, near2 = (rho + a) ** 2 + z**2, (rho - a) ** 2 + z**2
        enclosed = 1 - (1 - near2 / (RING_HALF_WIDTH * a) ** 2).clip(0) ** 3
        # These two limits keep the thin ring's pull finite on the circle, where `enclosed` is 0.
        near2, m = near2.clip(1e-30), (4 * a * rho / far2).clip(0, 1 - 1e-15)
        k, e = ellipk(m), ellipe(m)
        outward = ((a**2 - rho**2 + z**2) * e / near2 - k) / rho**2
        pull = np.stack([outward * x, outward * y, -2 * z * e / near2], -1)
        return np.asarray(pull * (enclosed * _EARTH_GM / (math.pi * np.sqrt(far2)))[..., None])


def shapiro_delay_m(response: Response) -> Floats:
    """Return the Shapiro delay that γ − 1 = 1 adds to each range, in metres.

    The delay is (μ/c²) ln[(r₁ + r₂ + ρ)/(r₁ + r₂ − ρ)], where ρ is the range, and r₁ and r₂ are the
    distances of the link's two ends from the Sun. The Sun's Schwarzschild radius is added to the
    numerator and to the denominator, which keeps the delay finite for a ray through the Sun.
    """
    schedule, length = response.schedule, response.gm[0] / _C**2
    sun, ends = response.position(0, schedule.time_d), np.empty((2, len(schedule), 3))
    for body in np.unique(schedule.ends):
        end, row = np.nonzero(body == schedule.ends.T)
        ends[end, row] = response.position(body, schedule.time_d[row])
    target, observer = ends
    r1, r2, rho = np.linalg.norm([observer - sun, target - sun, target - observer], axis=2)
    around = r1 + r2 + 2 * length
    return np.asarray(length * np.log((around + rho) / (around - rho)) * const.AU_M)
