"""Two-body orbits in closed form, for batches of states (flyby, 6) in au and au/d."""

import numpy as np

from pbh_flyby.arrays import Floats, dot


def pericentre(states: Floats, gm: float) -> tuple[Floats, Floats]:
    """The pericentre distance, and the time until the nearest pericentre passage."""
    x, v = states[:, :3], states[:, 3:]
    r, radial = np.linalg.norm(x, axis=1), np.vecdot(x, v)
    excess = np.vecdot(v, v) - 2 * gm / r  # v∞², negative if bound
    momentum2 = (np.cross(x, v) ** 2).sum(1)
    e = np.sqrt(np.abs(1 + excess * momentum2 / gm**2))
    speed = np.sqrt(np.abs(excess))
    sine = radial * speed / gm  # e sinh H, or e sin E
    anomaly = np.where(excess > 0, np.arcsinh(sine / e), np.arctan2(sine, 1 + r * excess / gm))
    return momentum2 / (gm * (1 + e)), (anomaly - sine) * gm / (speed * excess)


def asymptote(states: Floats, gm: float) -> tuple[Floats, Floats]:
    """The velocity and the impact vector of the incoming asymptote of unbound orbits."""
    x, v = states[:, :3], states[:, 3:]
    r = np.linalg.norm(x, axis=1, keepdims=True)
    speed = np.sqrt(np.vecdot(v, v)[:, None] - 2 * gm / r)
    momentum = np.cross(x, v)
    apse = np.cross(v, momentum) / gm - x / r
    heading = (apse + speed / gm * np.cross(momentum, apse)) / np.vecdot(apse, apse)[:, None]
    return speed * heading, np.cross(heading, momentum) / speed


def from_asymptote(velocity: Floats, impact: Floats, pericentre_d: Floats, gm: float) -> Floats:
    """The states at t = 0 of hyperbolas with these incoming asymptotes and pericentre times."""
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
    """The impact vector that leads through a point, and how long after pericentre it does.

    Two hyperbolas with this velocity at infinity do so. One swings round the far side of the mass.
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


def at_pericentre(elements: Floats, gm: float) -> Floats:
    """The states at pericentre, from rows of q, e, and i, Ω and ω in degrees."""
    distance, e = elements.T[:2, :, None]
    tilt, node, argument = np.radians(elements.T[2:, :, None])
    ascending = np.hstack([np.cos(node), np.sin(node), np.zeros_like(node)])
    ahead = np.hstack([-np.sin(node) * np.cos(tilt), np.cos(node) * np.cos(tilt), np.sin(tilt)])
    out = np.cos(argument) * ascending + np.sin(argument) * ahead
    along = np.cos(argument) * ahead - np.sin(argument) * ascending
    return np.hstack([distance * out, np.sqrt(gm * (1 + e) / distance) * along])


def elements_of(states: Floats, gm: float) -> Floats:
    """The inverse of `at_pericentre`, for states anywhere on their orbits."""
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
    """Solve e sinh H − H = M. From an upper bound on |H|, Newton's method cannot overshoot."""
    size = np.abs(mean)
    anomaly = np.arcsinh((size + np.cbrt(6 * size)) / e)
    for _ in range(8):
        anomaly -= (e * np.sinh(anomaly) - anomaly - size) / (e * np.cosh(anomaly) - 1)
    return np.asarray(np.copysign(anomaly, mean))
