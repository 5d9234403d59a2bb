"""How long the panels are, which moments they keep, and how near a PBH may come in each.

All of it follows from the bodies' orbits. These constants trade speed against accuracy, and
benchmarks/accuracy.py measures the outcome against IAS15.
"""

import math
from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import Flags, Floats, Ints
from pbh_flyby.constants import KM_S
from pbh_flyby.dynamics import kernels
from pbh_flyby.dynamics.kepler import pericentre
from pbh_flyby.dynamics.schedule import Schedule
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError

LONGEST_STEP_D = 20.0
STEP_RAD = 2.1  # the fastest body turns by at most this in one of the shortest panels
SIZES = (1, 4, 8, 16, 32, 64)  # panel lengths, in shortest panels
SLOW_RAD = 5.0  # a body that turns by more in a panel feels the tidal expansion
TIDAL_RATIO = 14.0  # the expansion is used beyond this many times its bodies' aphelia
TYPICAL_SPEED = 200 * KM_S  # the expansion's reach is laid out for this, and holds for any
REACH = 0.7  # and is at least this share of such a PBH's travel during a panel
# Half-axes of a berth, along and across the path, in units of the travel during a panel. A
# bystander is neither Earth nor a target: it reaches the ranges only through its own pull.
ELLIPSE = (1.1, 1.4)
BYSTANDER_ELLIPSE = (0.8, 0.5)
# Moments of a body's pull, besides one for each radian that it turns. A bystander has one
# fewer for each decade by which its coupling to the observed bodies is below FULL_COUPLING.
MOMENTS = 5
FULL_COUPLING = 3e-4
NEAR_MOMENTS = 2  # more in the shortest panels, where the pull may be a sharp kick
# A harmonic has all of `kernels.NODES` moments at degree 2, less these.
FEWER_BY_E_FOLD = 0.9  # for each factor e by which its degree is weaker
FEWER_IF_ODD = 2
MAX_BYTES = 8e9

# (l, m) of the rows of `kernels.solid_harmonics`
HARMONIC_INDICES = [
    (degree, m)
    for m in range(kernels.DEGREE + 1)
    for _ in range(2 if m else 1)
    for degree in range(max(m, 2), kernels.DEGREE + 1)
]


@dataclass(frozen=True)
class Plan:
    """One level of panels."""

    size: int
    tidal: Flags  # for each body but the Sun: whether it feels the expansion
    orders: Ints
    berth: Floats


def plan_levels(snapshot: Snapshot, schedule: Schedule) -> tuple[float, int, list[Plan]]:
    """The length and number of the shortest panels, and the plan of each level."""
    rates = snapshot.fastest_rates()
    step_d = min(LONGEST_STEP_D, STEP_RAD / float(rates.max()))
    count = max(1, math.ceil(schedule.time_d[-1] / step_d))
    observed = np.isin(np.arange(len(rates)), [0, schedule.earth, *set(schedule.body.tolist())])
    plans = [_plan(snapshot, observed, size, size * step_d) for size in SIZES]
    size = sum(
        8 * p.orders.sum() * (6 * len(rates) * count / p.size + len(schedule)) for p in plans
    )
    if size > MAX_BYTES:
        raise UserError(
            f"ephemeris.bodies: {snapshot.names[1 + int(rates[1:].argmax())]} needs steps of "
            f"{step_d:.2g} d, so the response would fill {size / 1e9:.0f} GB (the limit is "
            f"{MAX_BYTES / 1e9:.0f}); shorten the span, or merge moons with their planets"
        )
    return step_d, count, plans


def _plan(snapshot: Snapshot, observed: Flags, size: int, length: float) -> Plan:
    turn = snapshot.fastest_rates() * length
    perihelion, aphelion, speed = _extremes(snapshot)
    tidal = (turn > SLOW_RAD) & (aphelion > 0)
    travel = TYPICAL_SPEED * length if tidal.any() else 0.0
    radius = max(TIDAL_RATIO * aphelion[tidal].max(initial=0.0), REACH * travel)
    tidal |= observed & (aphelion > 0) & (TIDAL_RATIO * aphelion < radius)

    berth = np.zeros((len(turn), kernels.BERTH_COLUMNS))
    berth[:, :2] = (
        np.where(observed[:, None] & (size > 1), ELLIPSE, BYSTANDER_ELLIPSE) * ~tidal[:, None]
    )
    berth[:, kernels.SPEED] = speed
    berth[:, kernels.FLOOR] = np.cbrt(snapshot.gm * length**2 / kernels.BENDING)
    berth[0, kernels.FLOOR] = max(berth[0, kernels.FLOOR], radius)
    berth[0, kernels.LEAST_TRAVEL] = travel

    gap = np.maximum(perihelion[:, None] - aphelion, perihelion - aphelion[:, None]).clip(1e-9)
    coupling = snapshot.gm / snapshot.gm[0] * ((aphelion / gap)[:, observed] ** 3).max(1)
    direct = (
        MOMENTS + np.log10((coupling / FULL_COUPLING).clip(1e-30, 1)) * ~observed + np.ceil(turn)
    )
    if size == 1:
        direct = direct.clip(1) + NEAR_MOMENTS
    orders = np.append(np.repeat(np.where(tidal, 0, direct)[1:], 3), np.zeros(kernels.HARMONICS))
    if tidal.any():
        orders[-kernels.HARMONICS :] = _tidal_orders(
            radius / min(aphelion[tidal].max(), aphelion[observed].max())
        )
    return Plan(size, tidal[1:], orders.round().clip(0, kernels.NODES).astype(np.int64), berth)


def _tidal_orders(ratio: float) -> Floats:
    """Moments of each harmonic. Each degree is weaker than the last by `ratio`, and terms that
    are odd about the ecliptic mostly tilt orbits, which ranges barely show.
    """
    degree, m = np.array(HARMONIC_INDICES).T
    return np.asarray(
        kernels.NODES
        - FEWER_BY_E_FOLD * (degree - 2) * np.log(ratio)
        - FEWER_IF_ODD * ((degree + m) % 2)
    )


def _extremes(snapshot: Snapshot) -> tuple[Floats, Floats, Floats]:
    """Each body's perihelion, aphelion and greatest speed, on its present orbit."""
    relative, gm = snapshot.state[1:] - snapshot.state[0], snapshot.gm[0]
    distance, speed = np.linalg.norm(relative.reshape(-1, 2, 3), axis=2).T
    perihelion, _ = pericentre(relative, gm)
    binding = 2 * gm / distance - speed**2
    aphelion = np.where(binding > 0, 2 * gm / binding - perihelion, np.inf)
    fastest = np.sqrt(2 * gm / perihelion - binding)
    return np.append(0.0, perihelion), np.append(0.0, aphelion), np.append(0.0, fastest)
