"""The linear engine's compiled loops: the PBH's path, and the moments of its pull.

The flyby is the last axis of every array and the innermost loop, which makes the loops run on
vector instructions. Pulls are for GM = 1, and `bodies` is (3N, time). docs/engine.md derives
all of it.
"""

from functools import cache

import numba
import numpy as np
from numpy.polynomial import legendre

from pbh_flyby.arrays import Flags, Floats, Ints
from pbh_flyby.engine.compiled import compiled
from pbh_flyby.engine.quadrature import gauss

NODES = 12  # of a step along the PBH's path
DEGREE = 5  # of the last term of the tidal expansion
HARMONICS = (DEGREE + 1) ** 2 - 4  # degrees 0 and 1 raise no tide
BENDING = 0.03  # GM step² / distance³ is at most this
PREDICTIONS = 2  # each gains a factor of BENDING / 6 or better
ORBIT_SWEEPS = 2  # more for a path that circles the Sun, along which errors build up for years
SOFTENING_AU2 = 1e-18  # 150 m: bounds the number of steps of a head-on pass
LANES = 32  # flybys that are worked on together, to stay in the processor's cache

# A flyby's track: its state, then its least distance² from any body, then the time and the
# heliocentric state at which it was seen nearest the Sun.
NEAREST, SUNWARD_TIME, SUNWARD, TRACK_ROWS = 6, 7, 8, 14
# A tableau: the Gauss nodes, their weights, the matrix that integrates twice up to each node,
# and the matrix that turns values at the nodes into Legendre moments.
AT, WEIGHT, TWICE, MOMENT = 0, 1, 2, 2 + NODES
# A body's berth: the ellipse's half-axes along and across the path, in units of the travel
# during a panel; the body's speed, which adds to the PBH's; the least travel to reckon with;
# and the floor. The last two are in au.
AHEAD, ABEAM, SPEED, LEAST_TRAVEL, FLOOR, BERTH_COLUMNS = range(6)


@cache
def gauss_tableau() -> Floats:
    rule = gauss(NODES)
    moment = legendre.legvander(2 * rule.nodes - 1, NODES - 1).T * rule.weights
    return np.vstack([rule.nodes, rule.weights, rule.integral(rule.nodes, times=2), moment])


@compiled
def solid_harmonics(point: Floats, scale: Floats, out: Floats) -> None:
    """Fill `out` with scale × r^l P_l^m(cos θ) (cos mφ, sin mφ) / (l + m)!, for l ≥ 2.

    Rows run over m, then cosine and sine, then l.
    """
    count = len(scale)
    x, y, z = point[0], point[1], point[2]
    work = np.zeros((5, count))
    cosine, sine, last, before, square = work[0], work[1], work[2], work[3], work[4]
    for i in range(count):
        cosine[i] = scale[i]
        square[i] = x[i] ** 2 + y[i] ** 2 + z[i] ** 2
    row = 0
    for m in range(DEGREE + 1):
        for part in range(2 if m else 1):
            for i in range(count):
                last[i], before[i] = work[part, i], 0.0
            for degree in range(m, DEGREE + 1):
                if degree >= 2:
                    for i in range(count):
                        out[row, i] = last[i]
                    row += 1
                if degree < DEGREE:
                    share = 1 / ((degree + 1) ** 2 - m**2)
                    for i in range(count):
                        new = ((2 * degree + 1) * z[i] * last[i] - square[i] * before[i]) * share
                        last[i], before[i] = new, last[i]
        half = 0.5 / (m + 1)
        for i in range(count):
            c, s = cosine[i], sine[i]
            cosine[i], sine[i] = (x[i] * c - y[i] * s) * half, (x[i] * s + y[i] * c) * half


@compiled
def is_clear(track: Floats, rows: Ints, middle: Floats, berth: Floats, length: float) -> Flags:
    """Whether each flyby, on a straight line, keeps its berth from every body during a panel.

    The pull is smooth enough if the body lies outside an ellipse about the middle of the path,
    and the nearest point of the path lies beyond a floor.
    """
    count = len(rows)
    state = gather(track[:6], rows)
    pace = np.sqrt(state[3] ** 2 + state[4] ** 2 + state[5] ** 2)
    margin = np.full(count, np.inf)
    for b in range(len(berth)):
        ahead, abeam = berth[b, AHEAD], berth[b, ABEAM]
        speed, least, floor = berth[b, SPEED], berth[b, LEAST_TRAVEL], berth[b, FLOOR]
        bx, by, bz = middle[b, 0], middle[b, 1], middle[b, 2]
        for i in range(count):
            dx = state[0, i] + length / 2 * state[3, i] - bx
            dy = state[1, i] + length / 2 * state[4, i] - by
            dz = state[2, i] + length / 2 * state[5, i] - bz
            along = (dx * state[3, i] + dy * state[4, i] + dz * state[5, i]) / pace[i]
            across2 = dx**2 + dy**2 + dz**2 - along**2
            travel = max((pace[i] + speed) * length, least)
            ellipse = (along * abeam) ** 2 + across2 * ahead**2 - (ahead * abeam * travel) ** 2
            nearest2 = max(abs(along) - pace[i] * length / 2, 0.0) ** 2 + across2
            margin[i] = min(margin[i], ellipse, nearest2 - floor**2)
    return margin >= 0


@compiled
def cross_far(
    track: Floats,
    rows: Ints,
    bodies: Floats,
    sun: Floats,
    gm: Floats,
    orders: Ints,
    tableau: Floats,
    start: float,
    length: float,
    extra_sweeps: int,
) -> Floats:
    """Cross a panel in one step, and give the features' moments, (input, flyby).

    The features are the pull on each body less that on the Sun, then the harmonics. `orders`
    says how many moments each has.
    """
    moments = np.empty((orders.sum(), -(-len(rows) // LANES) * LANES))
    width = 3 * (len(gm) - 1)
    path, features = np.empty((3, NODES, LANES)), np.empty((3 + len(orders), NODES, LANES))
    for first in range(0, len(rows), LANES):
        some = rows[np.minimum(np.arange(first, first + LANES), len(rows) - 1)]
        state = gather(track, some)
        _note_sun(state, sun, start)
        sweeps = 1 if orders[width:].any() else 2  # the planets matter more when nearer
        _advance(state, bodies, gm, tableau, length, sweeps + extra_sweeps, LANES, path, features)
        scatter(state, track, some)
        if orders[width:].any():
            _tidal_terms(path, bodies, features[3 + width :])
        row = 0
        for f in range(len(orders)):
            for order in range(orders[f]):
                out = moments[row, first : first + LANES]
                for i in range(LANES):
                    total = 0.0
                    for j in range(NODES):
                        total += tableau[MOMENT + order, j] * features[3 + f, j, i]
                    out[i] = length * total
                row += 1
    return moments[:, : len(rows)]


@compiled
def cross_near(
    track: Floats,
    rows: Ints,
    orbits: Floats,
    sun: Floats,
    gm: Floats,
    orders: Ints,
    berth: Floats,
    tableau: Floats,
    start: float,
    length: float,
    stops: Floats,
    within: Floats,
    extra_sweeps: int,
) -> tuple[Floats, Floats]:
    """Cross the shortest kind of panel in steps that shrink near a body.

    `orbits` is the Legendre series of the bodies' positions over the panel, and `stops` are
    the times of its observations since `start`. Gives the moments, (input, flyby), and what
    the pull up to each observation adds to it, (observation, flyby).
    """
    moments, seen = np.empty((orders.sum(), len(rows))), np.zeros((len(stops), len(rows)))
    path, features = np.empty((3, NODES, 1)), np.empty((3 * len(gm), NODES, 1))
    now, bodies = np.empty((3 * len(gm), 1)), np.empty((3 * len(gm), NODES))
    series = np.empty((NODES, NODES))
    sums, weighted = np.empty((NODES, 3 * len(gm) - 3)), np.empty((NODES, 3 * len(gm) - 3))
    for flyby in range(len(rows)):
        state = gather(track, rows[flyby : flyby + 1])
        _note_sun(state, sun, start)
        time, sums[:] = 0.0, 0.0
        for stop in range(len(stops) + 1):
            end = stops[stop] if stop < len(stops) else length
            while time < end:
                _place(orbits, np.full(1, time / length), series, now)
                step = min(_safe_step(state, now, gm, berth[:, SPEED]), end - time)
                _place(orbits, (time + step * tableau[AT]) / length, series, bodies)
                _advance(state, bodies, gm, tableau, step, 2 + extra_sweeps, 1, path, features)
                time = end if step == end - time else time + step
                for j in range(NODES):
                    for f in range(sums.shape[1]):
                        weighted[j, f] = step * tableau[WEIGHT, j] * features[3 + f, j, 0]
                for order in range(orders.max()):
                    for f in range(sums.shape[1]):
                        total = 0.0
                        for j in range(NODES):
                            total += series[order, j] * weighted[j, f]
                        sums[order, f] += total
            row = 0
            for f in range(sums.shape[1]):
                for order in range(orders[f]):
                    moments[row, flyby] = sums[order, f]
                    if stop < len(stops):
                        seen[stop, flyby] += within[stop, row] * sums[order, f]
                    row += 1
        scatter(state, track, rows[flyby : flyby + 1])
    return moments, seen


@compiled
def carry(
    states: Floats,
    starts: Floats,
    end: float,
    orbits: Floats,
    gm: Floats,
    speeds: Floats,
    tableau: Floats,
    length: float,
) -> Floats:
    """Take test particles, (flyby, 6), from their own times to one time, earlier or later.

    `orbits` holds the bodies' Legendre series for panels of this length, from time zero on.
    """
    ends, state = np.empty_like(states), np.zeros((TRACK_ROWS, 1))
    path, pulls = np.empty((3, NODES, 1)), np.empty((3 * len(gm), NODES, 1))
    now, bodies = np.empty((3 * len(gm), 1)), np.empty((3 * len(gm), NODES))
    series = np.empty((NODES, 1))
    for flyby in range(len(states)):
        for c in range(6):
            state[c, 0] = states[flyby, c]
        time = starts[flyby]
        while abs(end - time) > 0:
            _place(orbits[int(time / length)], np.full(1, time / length % 1), series, now)
            step = min(_safe_step(state, now, gm, speeds), abs(end - time))
            step *= np.sign(end - time)
            for j in range(NODES):
                at = (time + step * tableau[AT, j]) / length
                _place(orbits[int(at)], np.full(1, at % 1), series, now)
                for k in range(len(now)):
                    bodies[k, j] = now[k, 0]
            _advance(state, bodies, gm, tableau, step, 2 + ORBIT_SWEEPS, 1, path, pulls)
            time = end if step == end - time else time + step
        for c in range(6):
            ends[flyby, c] = state[c, 0]
    return ends


@compiled
def _advance(
    state: Floats,
    bodies: Floats,
    gm: Floats,
    tableau: Floats,
    step: float,
    sweeps: int,
    count: int,
    path: Floats,
    pulls: Floats,
) -> None:
    """One Gauss collocation step of test particles, which also fills `path` and `pulls`.

    A few sweeps with the Sun alone predict the path, and `sweeps` with every body correct it.
    The PBH's pull on a body is, but for a factor −GM, also that body's pull on the PBH.
    `pulls` ends with the pull on the Sun, then that on each other body less the Sun's.
    """
    numba.literally(count)  # compiled once for each count, which halves the loops' overhead
    force, pull, nearest = (
        np.empty((3, NODES, count)),
        np.empty((3, NODES, count)),
        np.empty((NODES, count)),
    )
    for sweep in range(PREDICTIONS + sweeps):
        for c in range(3):
            for j in range(NODES):
                coast = step * tableau[AT, j]
                for i in range(count):
                    bend = 0.0
                    if sweep:
                        for k in range(NODES):
                            bend += tableau[TWICE + j, k] * force[c, k, i]
                    path[c, j, i] = state[c, i] + coast * state[3 + c, i] + step**2 * bend
        force[:] = 0.0
        if sweep <= PREDICTIONS:  # only the corrections count
            nearest[:] = np.inf
        for b in range(len(gm) if sweep >= PREDICTIONS else 1):
            mass = gm[b]
            for j in range(bodies.shape[1]):  # for one flyby, this is the loop that runs on vectors
                bx, by, bz = bodies[3 * b, j], bodies[3 * b + 1, j], bodies[3 * b + 2, j]
                for i in range(count):
                    dx, dy, dz = path[0, j, i] - bx, path[1, j, i] - by, path[2, j, i] - bz
                    square = dx**2 + dy**2 + dz**2 + SOFTENING_AU2
                    nearest[j, i] = min(nearest[j, i], square)
                    cube = 1 / (square * np.sqrt(square))
                    px, py, pz = dx * cube, dy * cube, dz * cube
                    force[0, j, i] -= mass * px
                    force[1, j, i] -= mass * py
                    force[2, j, i] -= mass * pz
                    pull[0, j, i], pull[1, j, i], pull[2, j, i] = px, py, pz
            if sweep + 1 == PREDICTIONS + sweeps:
                for c in range(3):
                    for j in range(NODES):
                        for i in range(count):
                            pulls[3 * b + c, j, i] = pull[c, j, i] - (pulls[c, j, i] if b else 0.0)
    for j in range(NODES):
        for i in range(count):
            state[NEAREST, i] = min(state[NEAREST, i], nearest[j, i])
    for c in range(3):
        for i in range(count):
            kick, drift = 0.0, 0.0
            for j in range(NODES):
                kick += tableau[WEIGHT, j] * force[c, j, i]
                drift += tableau[WEIGHT, j] * (1 - tableau[AT, j]) * force[c, j, i]
            state[c, i] += step * (state[3 + c, i] + step * drift)
            state[3 + c, i] += step * kick


@compiled
def _tidal_terms(path: Floats, bodies: Floats, out: Floats) -> None:
    """The irregular harmonics of the heliocentric path X: the regular ones of X/|X|², over |X|."""
    count = path.shape[2]
    scale = np.empty((NODES, count))
    for j in range(NODES):
        sx, sy, sz = bodies[0, j], bodies[1, j], bodies[2, j]
        for i in range(count):
            x, y, z = path[0, j, i] - sx, path[1, j, i] - sy, path[2, j, i] - sz
            inverse = 1 / (x**2 + y**2 + z**2)
            path[0, j, i], path[1, j, i], path[2, j, i] = x * inverse, y * inverse, z * inverse
            scale[j, i] = np.sqrt(inverse)
    solid_harmonics(path.reshape(3, -1), scale.reshape(-1), out.reshape(HARMONICS, -1))


@compiled
def _safe_step(state: Floats, bodies: Floats, gm: Floats, speeds: Floats) -> float:
    """The step in which one flyby covers at most 0.6 of its distance from any body."""
    pace = np.sqrt(state[3, 0] ** 2 + state[4, 0] ** 2 + state[5, 0] ** 2)
    step = np.inf
    for b in range(len(gm)):
        square = SOFTENING_AU2
        for c in range(3):
            square += (state[c, 0] - bodies[3 * b + c, 0]) ** 2
        room = 0.6 * np.sqrt(square)
        step = min(step, room / (pace + speeds[b]), np.sqrt(BENDING * room**3 / gm[b]))
    return max(step, 1e-13)


@compiled
def _place(orbits: Floats, fractions: Floats, series: Floats, bodies: Floats) -> None:
    """Fill in the Legendre polynomials, and the bodies' positions, at times within a panel."""
    for j in range(len(fractions)):
        series[0, j], series[1, j] = 1.0, 2 * fractions[j] - 1
    for n in range(2, NODES):
        for j in range(len(fractions)):
            rise = (2 * n - 1) * series[1, j] * series[n - 1, j]
            series[n, j] = (rise - (n - 1) * series[n - 2, j]) * (1 / n)
    place = np.empty(len(bodies))
    for j in range(len(fractions)):
        for k in range(len(place)):
            total = 0.0
            for n in range(NODES):
                total += series[n, j] * orbits[n, k]
            place[k] = total
        for k in range(len(place)):
            bodies[k, j] = place[k]


@compiled
def _note_sun(state: Floats, sun: Floats, time: float) -> None:
    """Keep the heliocentric state if it is the nearest to the Sun so far."""
    for i in range(state.shape[1]):
        now, best = 0.0, 0.0
        for c in range(3):
            now += (state[c, i] - sun[c]) ** 2
            best += state[SUNWARD + c, i] ** 2
        if now < best:
            state[SUNWARD_TIME, i] = time
            for c in range(6):
                state[SUNWARD + c, i] = state[c, i] - sun[c]


@compiled
def gather(track: Floats, rows: Ints) -> Floats:
    state = np.empty((len(track), len(rows)))
    for k in range(len(track)):
        for i in range(len(rows)):
            state[k, i] = track[k, rows[i]]
    return state


@compiled
def scatter(state: Floats, track: Floats, rows: Ints) -> None:
    for k in range(len(track)):
        for i in range(len(rows)):
            track[k, rows[i]] = state[k, i]


@compiled
def scatter_sum(a: Floats, b: Floats, track: Floats, rows: Ints) -> None:
    for k in range(len(track)):
        for i in range(len(rows)):
            track[k, rows[i]] = a[k, i] + b[k, i]
