"""Turns orbital elements into a state, for a body that no ephemeris lists, such as a spacecraft."""

import math
from collections.abc import Collection

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM3_S2
from pbh_flyby.ephemeris.nbody import integrate, propagate, read_state, simulation
from pbh_flyby.ephemeris.settings import Body, Elements
from pbh_flyby.ephemeris.snapshot import STATE_KM, Snapshot
from pbh_flyby.ephemeris.twins import check_not_a_twin

# Newton's method solves Kepler's equation to round-off in far fewer steps than this.
_MOST_NEWTON_STEPS = 50
_SERIES_TERMS = 10  # the number of terms of a Stumpff function that reach round-off for |z| < 1


def state_from_elements(
    others: Snapshot, name: str, body: Body, moons: Collection[str] = ()
) -> Floats:
    """Return a body's barycentric state at the epoch of the snapshot `others`, in km and km/s.

    The elements hold at `elements_date`, or else at the date of perihelion. The body is placed
    among the others at that date, and is integrated with them to the epoch. Its heliocentric state
    is then added to the Sun's state in the snapshot, so the other bodies stay where their source
    puts them.

    Raises UserError if the body is one of the others, of which `moons` are planets' moons.
    """
    *shape, perihelion_date = (getattr(body, key) for key in Elements.required())
    date = body.elements_date or perihelion_date
    then, gm = propagate(others, date), (body.gm_km3_s2 or 0.0) * KM3_S2
    since_d = np.array([date - perihelion_date])
    start = then.state[0] + after_pericentre(np.array([shape]), since_d, then.gm[0] + gm)
    check_not_a_twin(name, body.gm_km3_s2 or 0.0, start[0], then.without(moons))
    names = (*others.names, name)
    sim = simulation(np.append(then.gm, gm), np.vstack([then.state, start]), names)
    integrate(sim, others.epoch_jd - date, names)
    sun, *_, own = read_state(sim) / STATE_KM
    return np.asarray(own - sun + others.state_km[0])


def after_pericentre(elements: Floats, since_d: Floats, gm: float) -> Floats:
    """Return the states of two-body orbits, `since_d` days after they pass their pericentres.

    The other arguments and the result are those of `at_pericentre`. Kepler's equation is solved in
    universal variables, so an orbit may be an ellipse, a parabola or a hyperbola.
    """
    start = at_pericentre(elements, gm)
    if not since_d.any():
        return start
    q, e = elements.T[:2]
    inverse_axis = (1 - e) / q
    anomaly = _universal_anomaly(q, e, math.sqrt(gm) * since_d)
    z = inverse_axis * anomaly**2
    c2, c3 = _stumpff(z)
    versine, sine = anomaly**2 * c2, anomaly * (1 - z * c3)
    distance = q + e * versine
    # These are Lagrange's coefficients f and g, and their rates of change.
    f, g = 1 - versine / q, q * sine / math.sqrt(gm)
    f_rate, g_rate = -math.sqrt(gm) * sine / (distance * q), q * (1 - z * c2) / distance
    x, v = start[:, :3].T, start[:, 3:].T
    return np.vstack([f * x + g * v, f_rate * x + g_rate * v]).T


def _universal_anomaly(q: Floats, e: Floats, scaled_time: Floats) -> Floats:
    """Return the solution χ of Kepler's equation q χ + e χ³ c₃(χ²/a) = √GM t.

    Here t is the time since pericentre, a is the semi-major axis, and `scaled_time` is √GM t. Whole
    periods of an ellipse are removed first. The left side is then convex in |χ|, and Newton's
    method starts from an upper bound, so it cannot overshoot.
    """
    inverse_axis = (1 - e) / q
    root = np.sqrt(np.abs(inverse_axis)).clip(1e-30)
    turns = np.where(e < 1, np.round(scaled_time * root**3 / (2 * np.pi)), 0)
    scaled_time = scaled_time - turns * 2 * np.pi / root**3
    size = np.abs(scaled_time)
    mean = size * root**3
    conic = np.where(e < 1, np.pi, np.arcsinh((mean + np.cbrt(6 * mean)) / e.clip(1))) / root
    anomaly = np.min([size / q, np.cbrt(np.pi**2 * size / e.clip(1e-30)), conic], axis=0)
    for _ in range(_MOST_NEWTON_STEPS):
        c2, c3 = _stumpff(inverse_axis * anomaly**2)
        step = (q * anomaly + e * anomaly**3 * c3 - size) / (q + e * anomaly**2 * c2)
        anomaly -= step
        if (np.abs(step) <= 1e-12 * anomaly).all():
            break
    return np.asarray(np.copysign(anomaly, scaled_time))


def _stumpff(z: Floats) -> tuple[Floats, Floats]:
    """Return the Stumpff functions c₂ = (1 − cos √z)/z and c₃ = (√z − sin √z)/√z³, for any z."""
    small = np.abs(z) < 1
    root = np.sqrt(np.where(small, 1, z) + 0j)
    c2, c3 = ((1 - np.cos(root)) / root**2).real, ((root - np.sin(root)) / root**3).real
    for values, order in ((c2, 2), (c3, 3)):
        terms = [1 / math.factorial(order + 2 * k) for k in range(_SERIES_TERMS)]
        values[small] = np.polynomial.polynomial.polyval(-z[small], terms)
    return c2, c3


def at_pericentre(elements: Floats, gm: float) -> Floats:
    """Return the states at pericentre of orbits with the given elements.

    Each row of `elements` holds the pericentre distance q in au, the eccentricity e, and then three
    angles in degrees: the inclination i, the longitude of the node Ω and the argument of pericentre
    ω. `gm` is the central mass's GM in au³/d², and the states are in au and au/d.
    """
    distance, e = elements.T[:2, :, None]
    tilt, node, argument = np.radians(elements.T[2:, :, None])
    ascending = np.hstack([np.cos(node), np.sin(node), np.zeros_like(node)])
    ahead = np.hstack([-np.sin(node) * np.cos(tilt), np.cos(node) * np.cos(tilt), np.sin(tilt)])
    out = np.cos(argument) * ascending + np.sin(argument) * ahead
    along = np.cos(argument) * ahead - np.sin(argument) * ascending
    return np.hstack([distance * out, np.sqrt(gm * (1 + e) / distance) * along])
