"""How long the panels are, which moments they keep, and how near a PBH may come in each.

All of it follows from the bodies' orbits. These constants trade speed against accuracy, and
benchmarks/accuracy.py measures the outcome against IAS15.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Flags, Floats, Ints
from pbh_flyby.constants import KM_S
from pbh_flyby.engine import kernels
from pbh_flyby.engine.kepler import pericentre
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.vectors import NODES
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError

LONGEST_STEP_D = 20.0
STEP_RAD = 2.1  # the fastest body turns by at most this in one of the shortest panels
SIZES = (1, 4, 8, 16, 32, 64)  # panel lengths, in shortest panels
SLOW_RAD = 5.0  # a body that turns by more in a panel feels the tidal expansion
TIDAL_RATIO = 14.0  # the expansion is used beyond this many times its bodies' aphelia
TYPICAL_SPEED = 200 * KM_S  # the expansion's reach is laid out for this, and holds for any
REACH = 0.7  # and is at least this share of such a PBH's travel during a panel
# Half-axes of an exclusion zone, along and across the path, in units of the travel during a panel.
# A bystander is neither Earth nor a target: it reaches the ranges only through its own pull.
ELLIPSE = (1.1, 1.4)
BYSTANDER_ELLIPSE = (0.8, 0.5)
# Moments of a body's pull, besides one for each radian that it turns. A bystander has one
# fewer for each decade by which its coupling to the observed bodies is below FULL_COUPLING.
MOMENTS = 5
FULL_COUPLING = 3e-4
NEAR_MOMENTS = 2  # more in the shortest panels, where the pull may be a sharp kick
# A harmonic has all of `NODES` moments at degree 2, less these.
FEWER_BY_E_FOLD = 0.9  # for each factor e by which its degree is weaker
FEWER_IF_ODD = 2
MAX_BYTES = 8e9
UNBOUND_AU = 1e4  # stands for the aphelion of a body that has none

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
    zone: Floats


class Orbits(NamedTuple):
    """Each body's present heliocentric orbit. The Sun's entries are zero."""

    perihelion: Floats
    aphelion: Floats
    speed: Floats  # the greatest


def shortest_panel_d(snapshot: Snapshot) -> float:
    return min(LONGEST_STEP_D, STEP_RAD / float(snapshot.fastest_rates().max()))


def plan_levels(snapshot: Snapshot, schedule: Schedule) -> tuple[float, int, list[Plan]]:
    """The length and number of the shortest panels, and the plan of each level."""
    rates = snapshot.fastest_rates()
    step_d = shortest_panel_d(snapshot)
    count = max(1, math.ceil(schedule.time_d[-1] / step_d))
    observed = np.isin(np.arange(len(rates)), [0, schedule.earth, *set(schedule.body.tolist())])
    plans = [_plan(snapshot, observed, size, size * step_d) for size in SIZES]
    rows = [6 * len(rates) * count / size + len(schedule) for size in SIZES]
    if (size := 8 * np.dot(rows, [plan.orders.sum() for plan in plans])) > MAX_BYTES:
        raise UserError(
            f"ephemeris.bodies: {snapshot.names[1 + int(rates[1:].argmax())]} needs steps of "
            f"{step_d:.2g} d, so the response would fill {size / 1e9:.0f} GB (the limit is "
            f"{MAX_BYTES / 1e9:.0f}); shorten the span, or merge moons with their planets"
        )
    return step_d, count, plans


def _plan(snapshot: Snapshot, observed: Flags, size: int, length: float) -> Plan:
    turn, orbits = snapshot.fastest_rates() * length, present_orbits(snapshot)
    aphelion = orbits.aphelion
    tidal = (turn > SLOW_RAD) & (aphelion > 0)
    travel = TYPICAL_SPEED * length if tidal.any() else 0.0
    radius = max(TIDAL_RATIO * aphelion[tidal].max(initial=0.0), REACH * travel)
    tidal |= observed & (aphelion > 0) & (TIDAL_RATIO * aphelion < radius)

    # The shortest panels hold no adiabatic flyby, so there the narrower ellipse does for all.
    ellipse = np.where(observed[:, None] & (size > 1), ELLIPSE, BYSTANDER_ELLIPSE)
    zone = np.zeros((len(turn), kernels.ZONE_COLUMNS))
    zone[:, [kernels.AHEAD, kernels.ABEAM]] = ellipse * ~tidal[:, None]
    zone[:, kernels.SPEED] = orbits.speed
    zone[:, kernels.FLOOR] = np.cbrt(snapshot.gm * length**2 / kernels.BENDING)
    zone[0, kernels.FLOOR] = max(zone[0, kernels.FLOOR], radius)
    zone[0, kernels.LEAST_TRAVEL] = travel

    pulls = MOMENTS + np.ceil(turn) - _decades_weaker(snapshot.gm, orbits, observed)
    if size == 1:
        pulls = pulls.clip(1) + NEAR_MOMENTS
    tides = np.zeros(kernels.HARMONICS)
    if tidal.any():
        tides = _tidal_orders(radius / min(aphelion[tidal].max(), aphelion[observed].max()))
    orders = np.append(np.repeat(np.where(tidal, 0, pulls)[1:], 3), tides)
    return Plan(size, tidal[1:], orders.round().clip(0, NODES).astype(np.int64), zone)


def _decades_weaker(gm: Floats, orbits: Orbits, observed: Flags) -> Floats:
    """How far below FULL_COUPLING a bystander's tide on an observed body is, over the Sun's."""
    outside = orbits.perihelion[:, None] - orbits.aphelion
    gap = np.maximum(outside, outside.T).clip(1e-9)
    coupling = gm / gm[0] * ((orbits.aphelion / gap)[:, observed] ** 3).max(1)
    return np.asarray(-np.log10((coupling / FULL_COUPLING).clip(1e-30, 1)) * ~observed)


def _tidal_orders(ratio: float) -> Floats:
    """Moments of each harmonic, when each degree is weaker than the last by `ratio`.

    Terms that are odd about the ecliptic mostly tilt orbits, which ranges barely show.
    """
    degree, m = np.array(HARMONIC_INDICES).T
    fewer = FEWER_BY_E_FOLD * (degree - 2) * np.log(ratio) + FEWER_IF_ODD * ((degree + m) % 2)
    return np.asarray(NODES - fewer)


def present_orbits(snapshot: Snapshot) -> Orbits:
    relative, gm = snapshot.state[1:] - snapshot.state[0], snapshot.gm[0]
    distance, speed = np.linalg.norm(relative.reshape(-1, 2, 3), axis=2).T
    perihelion, _ = pericentre(relative, gm)
    binding = 2 * gm / distance - speed**2
    aphelion = np.where(binding > 0, 2 * gm / binding - perihelion, UNBOUND_AU)
    fastest = np.sqrt(2 * gm / perihelion - binding)
    return Orbits(*(np.append(0.0, each) for each in (perihelion, aphelion, fastest)))
