"""Chooses the panels' lengths, the moments that they keep, and how close a PBH may come in each.

A panel is an interval of time that the linear engine crosses in one go, and a level is the set of
all panels of one length. docs/method/engine.md explains panels, features and exclusion zones. In
this module, the observed bodies are the Sun and the ends of the links. Any other body affects the
ranges only through its own gravity.

Every choice follows from the bodies' orbits. The constants below trade speed against accuracy, and
benchmarks/accuracy.py measures the resulting error against IAS15.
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
# The fastest body turns by at most this angle during one of the shortest panels.
STEP_RAD = 2.1
# The length of each level's panels, as a multiple of the shortest panel's length.
SIZES = (1, 4, 8, 16, 32, 64)
# If a body turns by more than this angle during a panel, the PBH's pull on it is computed from the
# tidal expansion, which is the multipole expansion of the PBH's potential about the Sun.
SLOW_RAD = 5.0
# The expansion is used only while the PBH's distance from the Sun exceeds this multiple of the
# aphelion of every body that it is used for.
TIDAL_RATIO = 14.0
# The expansion is that of a point mass. For a clump it is used only beyond this many of the clump's
# radii, since its relative error is about the inverse square of that number.
CLUMP_RADII = 300.0
# The least distance for the expansion is chosen to suit a PBH of this speed. The expansion is valid
# at any speed.
TYPICAL_SPEED = 200 * KM_S
# That least distance is at least this fraction of the distance that such a PBH travels in a panel.
REACH = 0.7
# The half-axes of a body's exclusion zone, along and across the PBH's path, in units of the
# distance travelled during a panel. Bodies that are not observed have the narrower ellipse.
ELLIPSE = (1.1, 1.4)
NARROW_ELLIPSE = (0.8, 0.5)
# The pull on a body has this many moments, plus one for each radian that the body turns during the
# panel. A body that is not observed has one moment fewer for each factor of ten by which its
# coupling to the observed bodies is below FULL_COUPLING. `_decades_weaker` defines the coupling.
MOMENTS = 5
FULL_COUPLING = 3e-4
# The number of extra moments in the shortest panels, where the pull may be a sharp kick.
NEAR_MOMENTS = 2
# A harmonic of the expansion starts from NODES moments. It loses FEWER_BY_E_FOLD moments for each
# factor of e by which its degree is weaker than degree 2. It loses FEWER_IF_ODD more if it is odd
# under reflection in the ecliptic.
FEWER_BY_E_FOLD = 0.9
FEWER_IF_ODD = 2
# The largest response that may be built.
MAX_BYTES = 8e9
# The value that is used as the aphelion of an unbound body.
UNBOUND_AU = 1e4

# The degree l and the order m of each harmonic, in the order of `kernels.solid_harmonics`.
HARMONIC_INDICES = [
    (degree, m)
    for m in range(kernels.DEGREE + 1)
    for _ in range(2 if m else 1)
    for degree in range(max(m, 2), kernels.DEGREE + 1)
]


@dataclass(frozen=True)
class Plan:
    """The layout of one level of panels."""

    # The length of a panel, as a multiple of the shortest panel's length
    size: int
    # For each body except the Sun, whether the pull on it comes from the tidal expansion
    tidal: Flags
    # (feature,): the number of moments of each feature
    orders: Ints
    # (body, 6): each body's exclusion zone, in the columns that `kernels` defines
    zone: Floats


class Orbits(NamedTuple):
    """Each body's heliocentric orbit at the epoch, in au and au/d. The Sun's entries are zero."""

    perihelion: Floats
    aphelion: Floats
    # The speed at perihelion, which is the greatest on the orbit
    speed: Floats


def shortest_panel_d(snapshot: Snapshot) -> float:
    return min(LONGEST_STEP_D, STEP_RAD / float(snapshot.fastest_rates().max()))


def plan_levels(snapshot: Snapshot, schedule: Schedule, step_d: float) -> tuple[int, list[Plan]]:
    """Return the number of the shortest panels, which last `step_d`, and the plan of each level.

    Raises UserError if the response would be larger than MAX_BYTES.
    """
    rates = snapshot.fastest_rates()
    count = max(1, math.ceil(schedule.time_d[-1] / step_d))
    observed = np.isin(np.arange(len(rates)), np.append(0, schedule.ends))
    plans = [_plan(snapshot, observed, size, size * step_d) for size in SIZES]
    rows = [6 * len(rates) * count / size + len(schedule) for size in SIZES]
    if (size := 8 * np.dot(rows, [plan.orders.sum() for plan in plans])) > MAX_BYTES:
        raise UserError(
            f"ephemeris.bodies: {snapshot.names[1 + int(rates[1:].argmax())]} needs steps of "
            f"{step_d:.2g} d, so the response would fill {size / 1e9:.0f} GB (the limit is "
            f"{MAX_BYTES / 1e9:.0f}); shorten the span, widen its orbit, or merge moons with their "
            "planets"
        )
    return count, plans


def _plan(snapshot: Snapshot, observed: Flags, size: int, length: float) -> Plan:
    """Return the plan of the level whose panels last `size` shortest panels, or `length` days."""
    turn, orbits = snapshot.fastest_rates() * length, present_orbits(snapshot)
    aphelion = orbits.aphelion
    tidal = (turn > SLOW_RAD) & (aphelion > 0)
    travel = TYPICAL_SPEED * length if tidal.any() else 0.0
    radius = max(TIDAL_RATIO * aphelion[tidal].max(initial=0.0), REACH * travel)
    tidal |= observed & (aphelion > 0) & (TIDAL_RATIO * aphelion < radius)

    # A flyby that needs the shortest panels is not adiabatic, so in those panels the narrower
    # ellipse is accurate enough for every body.
    ellipse = np.where(observed[:, None] & (size > 1), ELLIPSE, NARROW_ELLIPSE)
    zone = np.zeros((len(turn), kernels.ZONE_COLUMNS))
    zone[:, [kernels.ALONG, kernels.ACROSS]] = ellipse * ~tidal[:, None]
    zone[:, kernels.SPEED] = orbits.speed
    zone[:, kernels.FLOOR] = np.cbrt(snapshot.gm * length**2 / kernels.BENDING)
    zone[0, kernels.FLOOR] = max(zone[0, kernels.FLOOR], radius)
    zone[0, kernels.LEAST_TRAVEL] = travel
    zone[0, kernels.RADII] = CLUMP_RADII * tidal.any()

    pulls = MOMENTS + np.ceil(turn) - _decades_weaker(snapshot.gm, orbits, observed)
    if size == 1:
        pulls = pulls.clip(1) + NEAR_MOMENTS
    tides = np.zeros(kernels.HARMONICS)
    if tidal.any():
        tides = _tidal_orders(radius / min(aphelion[tidal].max(), aphelion[observed].max()))
    orders = np.append(np.repeat(np.where(tidal, 0, pulls)[1:], 3), tides)
    return Plan(size, tidal[1:], orders.round().clip(0, NODES).astype(np.int64), zone)


def _decades_weaker(gm: Floats, orbits: Orbits, observed: Flags) -> Floats:
    """Return the number of factors of ten by which each body's coupling is below FULL_COUPLING.

    A body's coupling is the largest tide that it can exert on an observed body, as a fraction of
    the Sun's tide on that body. The result is zero for the observed bodies themselves, and for
    bodies whose coupling is above FULL_COUPLING.
    """
    outside = orbits.perihelion[:, None] - orbits.aphelion
    gap = np.maximum(outside, outside.T).clip(1e-9)
    coupling = gm / gm[0] * ((orbits.aphelion / gap)[:, observed] ** 3).max(1)
    return np.asarray(-np.log10((coupling / FULL_COUPLING).clip(1e-30, 1)) * ~observed)


def _tidal_orders(ratio: float) -> Floats:
    """Return the number of moments of each harmonic, before rounding.

    Each degree of the expansion is weaker than the previous degree by the factor `ratio`. Harmonics
    that are odd about the ecliptic get fewer moments, because they mostly tilt the orbits, and a
    tilt barely changes the ranges.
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
