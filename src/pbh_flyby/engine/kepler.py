"""Closed-form two-body orbits about a mass at the origin.

Each function handles a batch of orbits. States have shape (flyby, 6), in au and au/d, and vectors
have shape (flyby, 3). `gm` is the GM of the central mass in au³/d².
"""

import numpy as np

from pbh_flyby.arrays import Floats, dot

# An orbit counts as a parabola if its distance is below this fraction of its semi-major axis.
_PARABOLIC = 1e-8


def pericentre(states: Floats, gm: float) -> tuple[Floats, Floats]:
    """Return each orbit's pericentre distance, and the time until its nearest pericentre passage.

    The time is negative if that passage is in the past.
    """
    x, v = states[:, :3], states[:, 3:]
    r, radial = np.linalg.norm(x, axis=1), np.vecdot(x, v)
    excess = np.vecdot(v, v) - 2 * gm / r  # v∞², negative if bound
    momentum2 = (np.cross(x, v) ** 2).sum(1)
    e = np.sqrt(np.abs(1 + excess * momentum2 / gm**2))
    speed = np.sqrt(np.abs(excess))
    sine = radial * speed / gm  # e sinh H, or e sin E
    # The branch for a hyperbola is evaluated for a circle too, so it must not divide by e = 0.
    hyperbolic = np.arcsinh(sine / e.clip(0.5))
    anomaly = np.where(excess > 0, hyperbolic, np.arctan2(sine, 1 + r * excess / gm))
    distance = momentum2 / (gm * (1 + e))
    # Kepler's equation loses its digits near a parabola, where Barker's equation takes its place.
    barker_d = -radial / gm * (distance + radial**2 / (6 * gm))
    is_conic = np.abs(r * excess / gm) > _PARABOLIC
    return distance, np.divide((anomaly - sine) * gm, speed * excess, barker_d, where=is_conic)


def asymptote(states: Floats, gm: float) -> tuple[Floats, Floats]:
    """Return the velocity and the impact vector of each unbound orbit's incoming asymptote."""
    x, v = states[:, :3], states[:, 3:]
    r = np.linalg.norm(x, axis=1, keepdims=True)
    speed = np.sqrt(np.vecdot(v, v)[:, None] - 2 * gm / r)
    momentum = np.cross(x, v)
    apse = np.cross(v, momentum) / gm - x / r
    heading = (apse + speed / gm * np.cross(momentum, apse)) / np.vecdot(apse, apse)[:, None]
    return speed * heading, np.cross(heading, momentum) / speed


def from_asymptote(velocity: Floats, impact: Floats, pericentre_d: Floats, gm: float) -> Floats:
    """Return the states at t = 0 of hyperbolic orbits, given their incoming asymptotes.

    `velocity` is the velocity at infinity, `impact` is the impact vector, and `pericentre_d` is the
    time of pericentre.
    """
    speed = np.linalg.norm(velocity, axis=1, keepdims=True)
    heading, a = velocity / speed, gm / speed**2
    b2 = np.vecdot(impact, impact)[:, None]
    c = np.sqrt(a**2 + b2)  # a e
    to_pericentre = (a * heading + impact) / c
    sideways = (b2 * heading - a * impact) / c  # its length is b
    anomaly = _hyperbolic_anomaly(-pericentre_d[:, None] * speed / a, c / a)
    sinh, cosh = np.sinh(anomaly), np.cosh(anomaly)
    rate = speed / (c * cosh - a)
    x = (c - a * cosh) * to_pericentre + sinh * sideways
    return np.hstack([x, rate * (cosh * sideways - a * sinh * to_pericentre)])


def through_point(
    velocity: Floats, point: Floats, gm: float, far_side: bool = False
) -> tuple[Floats, Floats]:
    """Return the impact vector of the hyperbola through `point`, and the time of arrival there.

    `velocity` is the incoming velocity at infinity, and the time is counted from pericentre. Two
    hyperbolas with this velocity pass through the point. `far_side` selects the one that swings
    round the far side of the central mass.
    """
    speed = np.sqrt(dot(velocity, velocity))
    along, a = dot(point, velocity) / speed, gm / speed**2
    aside = point - (along / speed)[:, None] * velocity
    aside2 = dot(aside, aside)
    root = np.sqrt(1 + 4 * a / (np.sqrt(along**2 + aside2) - along).clip(1e-12))
    widening = (1 - root if far_side else 1 + root) / 2
    b2 = widening**2 * aside2 + 1e-24
    c = np.sqrt(a**2 + b2)
    sinh = (along - a * widening * aside2 / b2) / c
    return widening[:, None] * aside, (c * sinh - a * np.arcsinh(sinh)) / speed


def elements_of(states: Floats, gm: float) -> Floats:
    """Return the elements q, e, i, Ω and ω of each orbit.

    The states may be anywhere on their orbits. This inverts `ephemeris.elements.at_pericentre`.
    """
    x, v = states[:, :3], states[:, 3:]
    momentum = np.cross(x, v)
    apse = np.cross(v, momentum) / gm - x / np.linalg.norm(x, axis=1, keepdims=True)
    e, size = np.linalg.norm(apse, axis=1), np.linalg.norm(momentum, axis=1)
    tilt = np.arctan2(np.hypot(momentum[:, 0], momentum[:, 1]), momentum[:, 2])
    node = np.arctan2(momentum[:, 0], -momentum[:, 1])
    ascending = np.column_stack([np.cos(node), np.sin(node), np.zeros_like(node)])
    argument = np.arctan2(dot(apse, np.cross(momentum, ascending)) / size, dot(apse, ascending))
    return np.column_stack([size**2 / (gm * (1 + e)), e, *np.degrees([tilt, node, argument]) % 360])


def _hyperbolic_anomaly(mean: Floats, e: Floats) -> Floats:
    """Return the solution H of Kepler's equation e sinh H − H = M, for the mean anomaly M.

    Newton's method starts from an upper bound on |H|, so it cannot overshoot.
    """
    size = np.abs(mean)
    anomaly = np.arcsinh((size + np.cbrt(6 * size)) / e)
    for _ in range(8):
        anomaly -= (e * np.sinh(anomaly) - anomaly - size) / (e * np.cosh(anomaly) - 1)
    return np.asarray(np.copysign(anomaly, mean))
