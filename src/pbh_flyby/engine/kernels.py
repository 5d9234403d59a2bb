"""The linear engine's compiled loops: the PBH's path, and the moments of its pull.

A `Vector` holds a quantity at the nodes of one step. Pulls are for GM = 1, and `bodies` is
(3N, node). docs/method/engine.md derives all of it.
"""

import numpy as np
from numpy.polynomial import legendre

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.engine.compiled import compiled, inlined
from pbh_flyby.engine.quadrature import gauss
from pbh_flyby.engine.vectors import NODES, Vector, lesser, load, root, same, store

DEGREE = 5  # of the last term of the tidal expansion
HARMONICS = (DEGREE + 1) ** 2 - 4  # degrees 0 and 1 raise no tide
BENDING = 0.03  # GM step² / distance³ is at most this
PREDICTIONS = 2  # each gains a factor of BENDING / 6 or better
ORBIT_SWEEPS = 2  # more for a path that circles the Sun, along which errors build up for years
SOFTENING_AU2 = 1e-18  # 150 m: bounds the number of steps of a head-on pass
# A path is given up after this many steps in one panel. A head-on pass takes a few hundred, so only
# a particle that is trapped in a tiny orbit about a body needs more.
MOST_STEPS = 20_000
FINISHED = (-1, -1)  # is returned in place of (flyby, body) if no path was given up

# A flyby's track: its state, then its least distance² from any body, then the time and the
# heliocentric state at which it was seen nearest the Sun.
NEAREST, SUNWARD_TIME, SUNWARD, TRACK_COLUMNS = 6, 7, 8, 14
# A body's exclusion zone: the ellipse's half-axes along and across the path, in units of the travel
# during a panel; the body's speed, which adds to the PBH's; the least travel to reckon with;
# and the floor. The last two are in au.
AHEAD, ABEAM, SPEED, LEAST_TRAVEL, FLOOR, ZONE_COLUMNS = range(6)

AT, WEIGHT = gauss(NODES).nodes, gauss(NODES).weights
# Row j of these is what the value at node j adds to the double integral up to each node, and to
# each Legendre moment.
TWICE = gauss(NODES).integral(AT, times=2).T.copy()
MOMENT = (legendre.legvander(2 * AT - 1, NODES - 1) * WEIGHT[:, None]).copy()
# Row n of this is what P_n(t) adds to each node's weight in the mean from 0 to t.
MEAN = gauss(NODES).series @ (gauss(NODES).integral(AT) / AT[:, None])
PARITY = np.tile([1.0, -1.0], NODES // 2)


@compiled
def clearance(track: Floats, rows: Ints, middle: Floats, zone: Floats, length: float) -> Floats:
    """Negative unless a flyby, on a straight line, stays outside every body's exclusion zone.

    The pull is smooth enough if the body lies outside an ellipse about the middle of the path,
    and the nearest point of the path lies beyond a floor.
    """
    count = len(rows)
    state, pace, margin = np.empty((6, count)), np.empty(count), np.empty(count)
    for i in range(count):
        for c in range(6):
            state[c, i] = track[rows[i], c]
        pace[i] = np.sqrt(state[3, i] ** 2 + state[4, i] ** 2 + state[5, i] ** 2)
        margin[i] = np.inf
    for b in range(len(zone)):
        ahead, abeam = zone[b, AHEAD], zone[b, ABEAM]
        speed, least, floor = zone[b, SPEED], zone[b, LEAST_TRAVEL], zone[b, FLOOR]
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
    return margin


@compiled
def cross_far(
    track: Floats,
    rows: Ints,
    bodies: Floats,
    sun: Floats,
    gm: Floats,
    orders: Ints,
    start: float,
    length: float,
    sweeps: int,
    moments: Floats,
) -> None:
    """Cross a panel in one step, and fill in the features' moments, flyby after flyby.

    The features are the pull on each body less that on the Sun, then the harmonics. `orders`
    says how many moments each has. All twelve are written, and the next feature's overwrite
    the surplus, so `moments` needs that much room to spare.
    """
    width = 3 * (len(gm) - 1)
    force, features = np.empty((4, NODES)), np.empty((len(orders), NODES))
    weights, filled = np.empty((NODES, NODES)), 0
    for j in range(NODES):
        store(weights[j], length * load(MOMENT[j]))
    for flyby in range(len(rows)):
        state = track[rows[flyby]]
        _note_sun(state, sun, start)
        x, y, z = _advance(state, bodies, gm, length, sweeps, force, features)
        if orders[width]:
            # The irregular harmonics of the heliocentric path X are those of X/|X|², over |X|.
            x, y, z = x - load(bodies[0]), y - load(bodies[1]), z - load(bodies[2])
            inverse = 1 / (x * x + y * y + z * z)
            _harmonics(x * inverse, y * inverse, z * inverse, root(inverse), features[width:])
        for f in range(len(orders)):
            if orders[f]:
                store(moments[filled:], _moments(features[f], weights))
                filled += orders[f]


@compiled
def cross_near(
    track: Floats,
    rows: Ints,
    orbits: Floats,
    sun: Floats,
    gm: Floats,
    orders: Ints,
    speeds: Floats,
    start: float,
    length: float,
    stops: Floats,
    within: Floats,
    sweeps: int,
    moments: Floats,
    seen: Floats,
) -> tuple[int, int]:
    """Cross the shortest kind of panel in steps that shrink near a body.

    `orbits` is the Legendre series of the bodies' positions over the panel, and `stops` are
    the times of its observations since `start`. Fills in the moments, (flyby, input), and what
    the pull up to each observation adds to it, (flyby, observation).

    Returns FINISHED, or else the first flyby that needs too many steps and the body nearest to it.
    """
    width = 3 * (len(gm) - 1)
    force, pulls, sums = np.empty((4, NODES)), np.empty((width, NODES)), np.empty((width, NODES))
    now, bodies = np.empty(3 * len(gm)), np.empty((3 * len(gm), NODES))
    series, moment = np.empty((NODES, NODES)), np.empty((NODES, NODES))
    for flyby in range(len(rows)):
        state = track[rows[flyby]]
        _note_sun(state, sun, start)
        time, stop, steps, sums[:] = 0.0, 0, 0, 0.0
        while time < length:
            _place(orbits, time / length, series, now)
            step = min(_safe_step(state, now, gm, speeds), length - time)
            steps += 1
            if steps > MOST_STEPS or not step > 0:
                return flyby, _nearest_body(state, now)
            _legendre((time + step * load(AT)) / length, series)
            for k in range(0, len(bodies), 3):
                x, y, z = _product(orbits.T, k, series)
                _store(bodies, k, x, y, z)
            _advance(state, bodies, gm, step, sweeps, force, pulls)
            end = length if step == length - time else time + step
            while stop < len(stops) and (stops[stop] <= end or end == length):
                begun = stops[stop] - time
                weights = begun * _mean_weights(begun / step, moment)
                seen[flyby, stop] = _seen(within[stop], orders, sums, pulls, series, weights, force)
                stop += 1
            for j in range(NODES):
                for order in range(NODES):
                    moment[j, order] = step * WEIGHT[j] * series[order, j]
            for f in range(0, width, 3):
                x, y, z = _product(pulls, f, moment)
                _store(sums, f, load(sums[f]) + x, load(sums[f + 1]) + y, load(sums[f + 2]) + z)
            time = end
        row = 0
        for f in range(width):
            for order in range(orders[f]):
                moments[flyby, row] = sums[f, order]
                row += 1
    return FINISHED


@compiled
def carry(
    states: Floats,
    starts: Floats,
    stops: Floats,
    first: int,
    orbits: Floats,
    gm: Floats,
    speeds: Floats,
    length: float,
) -> tuple[int, int]:
    """Move test particles, (flyby, 6), in place, each from its start to its earlier or later stop.

    `orbits` holds the bodies' Legendre series for panels of this length, from panel `first` on.
    Panel 0 starts at time zero.

    Returns FINISHED, or else the first flyby that needs too many steps and the body nearest to it.
    That flyby's state is left as it was given.
    """
    state = np.zeros(TRACK_COLUMNS)
    force, pulls = np.empty((4, NODES)), np.empty((3 * len(gm), NODES))
    now, bodies = np.empty(3 * len(gm)), np.empty((3 * len(gm), NODES))
    series = np.empty((NODES, NODES))
    for flyby in range(len(states)):
        for c in range(6):
            state[c] = states[flyby, c]
        time, end = starts[flyby], stops[flyby]
        steps, counted_from = 0, time
        while abs(end - time) > 0:
            panel, part = divmod(time / length, 1.0)
            _place(orbits[int(panel) - first], part, series, now)
            step = min(_safe_step(state, now, gm, speeds), abs(end - time))
            if abs(time - counted_from) > length:
                steps, counted_from = 0, time
            steps += 1
            if steps > MOST_STEPS or not step > 0:
                return flyby, _nearest_body(state, now)
            step *= np.sign(end - time)
            for j in range(NODES):
                panel, part = divmod((time + step * AT[j]) / length, 1.0)
                _place(orbits[int(panel) - first], part, series, now)
                for k in range(len(now)):
                    bodies[k, j] = now[k]
            _advance(state, bodies, gm, step, 2 + ORBIT_SWEEPS, force, pulls)
            time = end if step == end - time else time + step
        for c in range(6):
            states[flyby, c] = state[c]
    return FINISHED


@compiled
def solid_harmonics(points: Floats) -> Floats:
    """(point, 3, node) → (point, harmonic, node)."""
    values = np.empty((len(points), HARMONICS, NODES))
    for k in range(len(points)):
        _harmonics(load(points[k, 0]), load(points[k, 1]), load(points[k, 2]), same(1), values[k])
    return values


@inlined
def _harmonics(x: Vector, y: Vector, z: Vector, scale: Vector, out: Floats) -> None:
    """Fill `out` with scale × r^l P_l^m(cos θ) (cos mφ, sin mφ) / (l + m)!, for l ≥ 2.

    Rows run over m, then cosine and sine, then l.
    """
    square, cosine, sine, row = x * x + y * y + z * z, scale, same(0), 0
    for m in range(DEGREE + 1):
        for part in range(2 if m else 1):
            last, before = sine if part else cosine, same(0)
            for degree in range(m, DEGREE + 1):
                if degree >= 2:
                    store(out[row], last)
                    row += 1
                share = 1 / ((degree + 1) ** 2 - m**2)
                last, before = ((2 * degree + 1) * z * last - square * before) * share, last
        half = 0.5 / (m + 1)
        cosine, sine = (x * cosine - y * sine) * half, (x * sine + y * cosine) * half


@inlined
def _advance(
    state: Floats, bodies: Floats, gm: Floats, step: float, sweeps: int, work: Floats, pulls: Floats
) -> tuple[Vector, Vector, Vector]:
    """One Gauss collocation step of a test particle. Gives its path, and fills in `pulls`.

    A few sweeps with the Sun alone predict the path, and `sweeps` with every body correct it.
    The PBH's pull on a body is, but for a factor −GM, also that body's pull on the PBH.
    `pulls` ends with the pull on each other body less that on the Sun.
    """
    coast, nearest = step * load(AT), same(state[NEAREST])
    x = y = z = same(0)
    for sweep in range(PREDICTIONS + sweeps):
        x = state[0] + coast * state[3]
        y = state[1] + coast * state[4]
        z = state[2] + coast * state[5]
        if sweep:
            bx, by, bz = _product(work, 0, TWICE)
            x, y, z = x + step**2 * bx, y + step**2 * by, z + step**2 * bz
        sx, sy, sz, square = _pull(x, y, z, bodies, 0)
        fx, fy, fz = -gm[0] * sx, -gm[0] * sy, -gm[0] * sz
        if sweep >= PREDICTIONS:
            nearest = lesser(square, nearest)
            for b in range(1, len(gm)):
                px, py, pz, square = _pull(x, y, z, bodies, b)
                fx, fy, fz = fx - gm[b] * px, fy - gm[b] * py, fz - gm[b] * pz
                nearest = lesser(square, nearest)
                _store(pulls, 3 * b - 3, px - sx, py - sy, pz - sz)
        _store(work, 0, fx, fy, fz)
    store(work[3], nearest)
    for j in range(NODES):
        state[NEAREST] = min(state[NEAREST], work[3, j])
    for c in range(3):
        kick, drift = 0.0, 0.0
        for j in range(NODES):
            kick += WEIGHT[j] * work[c, j]
            drift += WEIGHT[j] * (1 - AT[j]) * work[c, j]
        state[c] += step * (state[3 + c] + step * drift)
        state[3 + c] += step * kick
    return x, y, z


@inlined
def _pull(
    x: Vector, y: Vector, z: Vector, bodies: Floats, b: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """The PBH's pull on one body, and the square of their distance."""
    dx, dy, dz = x - load(bodies[3 * b]), y - load(bodies[3 * b + 1]), z - load(bodies[3 * b + 2])
    square = dx * dx + dy * dy + dz * dz + SOFTENING_AU2
    cube = 1 / (square * root(square))
    return dx * cube, dy * cube, dz * cube, square


@inlined
def _product(values: Floats, first: int, matrix: Floats) -> tuple[Vector, Vector, Vector]:
    """values[first : first + 3] @ matrix."""
    x = y = z = same(0)
    for j in range(NODES):
        row = load(matrix[j])
        x = x + values[first, j] * row
        y = y + values[first + 1, j] * row
        z = z + values[first + 2, j] * row
    return x, y, z


@inlined
def _moments(values: Floats, weights: Floats) -> Vector:
    """The nodes pair off about the middle, where each polynomial is even or odd."""
    total = same(0)
    for j in range(NODES // 2):
        total = total + (values[j] + load(PARITY) * values[NODES - 1 - j]) * load(weights[j])
    return total


@inlined
def _mean_weights(fraction: float, work: Floats) -> Vector:
    """Each node's weight in the mean over the first part of a step."""
    _legendre(same(fraction), work)
    weights = same(0)
    for n in range(NODES):
        weights = weights + load(work[n]) * load(MEAN[n])
    return weights


@inlined
def _seen(
    within: Floats,
    orders: Ints,
    sums: Floats,
    pulls: Floats,
    series: Floats,
    weights: Vector,
    work: Floats,
) -> float:
    """δr from the moments of the earlier steps, and from this step's pull under these weights."""
    row, total, effect = 0, 0.0, same(0)
    for f in range(len(sums)):
        earlier, kernel = 0.0, same(0)
        for order in range(orders[f]):
            earlier += within[row] * sums[f, order]
            kernel = kernel + within[row] * load(series[order])
            row += 1
        total, effect = total + earlier, effect + kernel * load(pulls[f])
    store(work[0], effect * weights)
    for j in range(NODES):
        total += work[0, j]
    return total


@inlined
def _store(rows: Floats, first: int, x: Vector, y: Vector, z: Vector) -> None:
    store(rows[first], x)
    store(rows[first + 1], y)
    store(rows[first + 2], z)


@inlined
def _safe_step(state: Floats, bodies: Floats, gm: Floats, speeds: Floats) -> float:
    """The step in which a flyby covers at most 0.6 of its distance from any body."""
    pace = np.sqrt(state[3] ** 2 + state[4] ** 2 + state[5] ** 2)
    step = np.inf
    for b in range(len(gm)):
        square = SOFTENING_AU2
        for c in range(3):
            square += (state[c] - bodies[3 * b + c]) ** 2
        room = 0.6 * np.sqrt(square)
        step = min(step, room / (pace + speeds[b]), np.sqrt(BENDING * room**3 / gm[b]))
    return max(step, 1e-13)


@inlined
def _nearest_body(state: Floats, bodies: Floats) -> int:
    """Return the index of the body that is nearest to a flyby."""
    nearest, least = 0, np.inf
    for b in range(len(bodies) // 3):
        square = 0.0
        for c in range(3):
            square += (state[c] - bodies[3 * b + c]) ** 2
        if square < least:
            nearest, least = b, square
    return nearest


@inlined
def _place(orbits: Floats, fraction: float, series: Floats, bodies: Floats) -> None:
    """Fill in the bodies' positions at one time within a panel."""
    _legendre(same(fraction), series)
    for k in range(len(bodies)):
        total = 0.0
        for n in range(NODES):
            total += series[n, 0] * orbits[n, k]
        bodies[k] = total


@inlined
def _legendre(fractions: Vector, series: Floats) -> None:
    """Fill in the polynomials, (degree, node), at times within a panel."""
    u, last, before = 2 * fractions - 1, same(1), same(0)
    for n in range(NODES):
        store(series[n], last)
        last, before = ((2 * n + 1) * u * last - n * before) * (1 / (n + 1)), last


@inlined
def _note_sun(state: Floats, sun: Floats, time: float) -> None:
    """Keep the heliocentric state if it is the nearest to the Sun so far."""
    now, best = 0.0, 0.0
    for c in range(3):
        now += (state[c] - sun[c]) ** 2
        best += state[SUNWARD + c] ** 2
    if now < best:
        state[SUNWARD_TIME] = time
        for c in range(6):
            state[SUNWARD + c] = state[c] - sun[c]
