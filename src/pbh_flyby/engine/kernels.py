"""The linear engine's compiled loops, which integrate the PBH's path and the moments of its pull.

docs/method/engine.md explains the method. Lengths are in au and times are in days. A pull is the
acceleration that a PBH with GM = 1 gives to a body. A `Vector` holds the values of one quantity at
the Gauss nodes of one step. Several functions share these arguments:

- `track`, with shape (flyby, TRACK_COLUMNS), holds each flyby's state and closest approaches.
  `rows` selects the flybys to work on.
- `bodies` holds the x, y and z of each of the N bodies in turn. Its shape is (3N, node) for the
  nodes of a step, or (3N,) for a single time.
- `gm` holds each body's GM, and `speeds` holds each body's greatest orbital speed.
- `start` and `length` are the panel's start time and duration, and `sun` is the Sun's state at that
  start.
- `orders` holds the number of Legendre moments of each feature.
- `sweeps` is the number of iterations of a step that include the gravity of every body.
"""

import numpy as np
from numpy.polynomial import legendre

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.engine.compiled import compiled, inlined
from pbh_flyby.engine.quadrature import gauss
from pbh_flyby.engine.vectors import NODES, Vector, lesser, load, root, same, store

# The highest degree of the tidal expansion
DEGREE = 5
# The number of its terms. Degrees 0 and 1 are left out, because they exert no tidal force.
HARMONICS = (DEGREE + 1) ** 2 - 4
# The upper limit on GM × step² / distance³ for any body, so that a path bends little in one step.
BENDING = 0.03
# The number of iterations with the Sun's gravity alone that begin each step. Each one multiplies
# the error of the path by BENDING / 6 or less.
PREDICTIONS = 2
# The number of extra iterations for an object that orbits the Sun, whose errors build up for years.
ORBIT_SWEEPS = 2
# The square of the softening length of 150 m, which limits the number of steps of a head-on pass.
SOFTENING_AU2 = 1e-18
# A path is given up after this many steps in one panel. A head-on pass takes a few hundred, so only
# a particle that is trapped in a tiny orbit about a body needs more.
MOST_STEPS = 20_000
# A kernel returns this in place of (flyby, body) if it followed every path to the end.
FINISHED = (-1, -1)

# The columns of `track`. Columns 0 to 5 hold the flyby's current state. NEAREST is the square of
# its least distance from any body so far. SUNWARD_TIME is the start of the panel at which it was
# nearest to the Sun, and the six columns from SUNWARD on hold its heliocentric state at that time.
# RADIUS is the Plummer radius of a clump, and is 0 for a point mass.
NEAREST, RADIUS, SUNWARD_TIME, SUNWARD, TRACK_COLUMNS = 6, 7, 8, 9, 15
# The columns of `zone`, which describes each body's exclusion zone. ALONG and ACROSS are the
# half-axes of an ellipse, along and across the PBH's path, in units of the distance travelled
# during a panel. SPEED is the body's speed, which is added to the PBH's speed to find that
# distance. LEAST_TRAVEL is a lower limit on that distance, in au. FLOOR is the closest that the
# path may come to the body, in au. RADII is another such limit, in units of a clump's radius.
ALONG, ACROSS, SPEED, LEAST_TRAVEL, FLOOR, RADII, ZONE_COLUMNS = range(7)

# The nodes and weights of Gauss quadrature on [0, 1].
AT, WEIGHT = gauss(NODES).nodes, gauss(NODES).weights
# TWICE[j, k] is the weight of the value at node j in the double integral from 0 to node k.
TWICE = gauss(NODES).integral(AT, times=2).T.copy()
# MOMENT[j, n] is the weight of the value at node j in the Legendre moment of order n.
MOMENT = (legendre.legvander(2 * AT - 1, NODES - 1) * WEIGHT[:, None]).copy()
# The weight of node j in the mean over [0, t] is the sum over n of P_n(2t − 1) MEAN[n, j], where
# P_n is the Legendre polynomial of degree n.
MEAN = gauss(NODES).series @ (gauss(NODES).integral(AT) / AT[:, None])
PARITY = np.tile([1.0, -1.0], NODES // 2)


@compiled
def clearance(track: Floats, rows: Ints, middle: Floats, zone: Floats, length: float) -> Floats:
    """Return a margin for each flyby, which is negative if it is too close to a body in this panel.

    Only the sign of the margin has a meaning. The path is approximated by a straight line, and
    `middle`, with shape (body, 3), holds the bodies' positions half way through the panel.

    The pull on a body is smooth enough if two conditions hold. The body must lie outside an ellipse
    that is centred on the middle of the path, and the nearest point of the path must be farther
    from the body than the zone's FLOOR and RADII.
    """
    count = len(rows)
    state, pace, margin = np.empty((6, count)), np.empty(count), np.empty(count)
    radius = np.empty(count)
    for i in range(count):
        for c in range(6):
            state[c, i] = track[rows[i], c]
        pace[i] = np.sqrt(state[3, i] ** 2 + state[4, i] ** 2 + state[5, i] ** 2)
        radius[i], margin[i] = track[rows[i], RADIUS], np.inf
    for b in range(len(zone)):
        axis_along, axis_across = zone[b, ALONG], zone[b, ACROSS]
        speed, least, floor = zone[b, SPEED], zone[b, LEAST_TRAVEL], zone[b, FLOOR]
        bx, by, bz, radii = middle[b, 0], middle[b, 1], middle[b, 2], zone[b, RADII]
        for i in range(count):
            dx = state[0, i] + length / 2 * state[3, i] - bx
            dy = state[1, i] + length / 2 * state[4, i] - by
            dz = state[2, i] + length / 2 * state[5, i] - bz
            along = (dx * state[3, i] + dy * state[4, i] + dz * state[5, i]) / pace[i]
            across2 = dx**2 + dy**2 + dz**2 - along**2
            travel = max((pace[i] + speed) * length, least)
            ellipse = (
                (along * axis_across) ** 2
                + across2 * axis_along**2
                - (axis_along * axis_across * travel) ** 2
            )
            nearest2 = max(abs(along) - pace[i] * length / 2, 0.0) ** 2 + across2
            margin[i] = min(margin[i], ellipse, nearest2 - max(floor, radii * radius[i]) ** 2)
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
    """Advance each flyby across a panel in one step, and write the moments of its features.

    The features are the three components of the pull on each body minus the pull on the Sun,
    followed by the harmonics of the tidal expansion. `moments` is a flat array, which is filled
    with the moments of one flyby after another.

    All NODES moments of a feature are written at once, and the next feature overwrites those that
    are not wanted. `moments` must therefore have NODES spare elements at its end.
    """
    width = 3 * (len(gm) - 1)
    force, features = np.empty((4, NODES)), np.empty((len(orders), NODES))
    weights, filled = np.empty((NODES, NODES)), 0
    for j in range(NODES):
        store(weights[j], length * load(MOMENT[j]))
    for flyby in range(len(rows)):
        state = track[rows[flyby]]
        _record_nearest_sun(state, sun, start)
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
    """Advance each flyby across one of the shortest panels, in steps that shrink near a body.

    `orbits`, with shape (term, 3N), is the Legendre series of the bodies' positions over the panel.
    `stops` holds the times of the panel's observations, counted from `start`. `within`, with shape
    (observation, input), converts moments into δr at those observations. An input is one moment of
    one feature.

    The results are written into two arrays. `moments`, with shape (flyby, input), receives the
    moments over the whole panel. `seen`, with shape (flyby, observation), receives the δr that the
    pull causes between the start of the panel and each observation.

    Returns FINISHED, or else the first flyby that needs too many steps and the body nearest to it.
    """
    width = 3 * (len(gm) - 1)
    force, pulls, sums = np.empty((4, NODES)), np.empty((width, NODES)), np.empty((width, NODES))
    now, bodies = np.empty(3 * len(gm)), np.empty((3 * len(gm), NODES))
    series, moment = np.empty((NODES, NODES)), np.empty((NODES, NODES))
    for flyby in range(len(rows)):
        state = track[rows[flyby]]
        _record_nearest_sun(state, sun, start)
        time, stop, steps, sums[:] = 0.0, 0, 0, 0.0
        while time < length:
            _body_positions(orbits, time / length, series, now)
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
                seen[flyby, stop] = _residual_so_far(
                    within[stop], orders, sums, pulls, series, weights, force
                )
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
    radius: Floats,
    starts: Floats,
    stops: Floats,
    first: int,
    orbits: Floats,
    gm: Floats,
    speeds: Floats,
    length: float,
) -> tuple[int, int]:
    """Move test particles in place, each from its time in `starts` to its time in `stops`.

    `states` has shape (flyby, 6), and `radius` holds each particle's Plummer radius. A stop may be
    earlier or later than its start. `orbits` holds the Legendre series of the bodies' positions for
    panels of duration `length`, beginning with the panel numbered `first`. Panel 0 starts at time
    zero.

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
        state[RADIUS], time, end = radius[flyby], starts[flyby], stops[flyby]
        steps, counted_from = 0, time
        while abs(end - time) > 0:
            panel, part = divmod(time / length, 1.0)
            _body_positions(orbits[int(panel) - first], part, series, now)
            step = min(_safe_step(state, now, gm, speeds), abs(end - time))
            if abs(time - counted_from) > length:
                steps, counted_from = 0, time
            steps += 1
            if steps > MOST_STEPS or not step > 0:
                return flyby, _nearest_body(state, now)
            step *= np.sign(end - time)
            for j in range(NODES):
                panel, part = divmod((time + step * AT[j]) / length, 1.0)
                _body_positions(orbits[int(panel) - first], part, series, now)
                for k in range(len(now)):
                    bodies[k, j] = now[k]
            _advance(state, bodies, gm, step, 2 + ORBIT_SWEEPS, force, pulls)
            time = end if step == end - time else time + step
        for c in range(6):
            states[flyby, c] = state[c]
    return FINISHED


@compiled
def solid_harmonics(points: Floats) -> Floats:
    """Return the solid harmonics that `_harmonics` defines, with shape (point, harmonic, node).

    `points` holds the positions at which to evaluate them, with shape (point, 3, node).
    """
    values = np.empty((len(points), HARMONICS, NODES))
    for k in range(len(points)):
        _harmonics(load(points[k, 0]), load(points[k, 1]), load(points[k, 2]), same(1), values[k])
    return values


@inlined
def _harmonics(x: Vector, y: Vector, z: Vector, scale: Vector, out: Floats) -> None:
    """Fill `out` with scale × r^l P_l^m(cos θ) (cos mφ, sin mφ) / (l + m)!, for 2 ≤ l ≤ DEGREE.

    Here r, θ and φ are the spherical coordinates of (x, y, z). The rows of `out` are ordered first
    by m, then with the cosine before the sine, and then by l.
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
    """Advance a test particle by one Gauss collocation step, and return its x, y, z at the nodes.

    `state` is a row of `track`, and is updated in place. `pulls` is filled with the pull on each
    body other than the Sun, minus the pull on the Sun. `work` is scratch space.

    The path is found by iteration. The first PREDICTIONS iterations use the Sun's gravity alone,
    and `sweeps` more use every body. The same pulls serve for the path and for the moments, because
    a body's acceleration of the PBH is the PBH's pull on that body times −GM of the body.
    """
    coast, nearest = step * load(AT), same(state[NEAREST])
    x = y = z = same(0)
    radius2 = state[RADIUS] ** 2
    for sweep in range(PREDICTIONS + sweeps):
        x = state[0] + coast * state[3]
        y = state[1] + coast * state[4]
        z = state[2] + coast * state[5]
        if sweep:
            bx, by, bz = _product(work, 0, TWICE)
            x, y, z = x + step**2 * bx, y + step**2 * by, z + step**2 * bz
        sx, sy, sz, square = _pull(x, y, z, radius2, bodies, 0)
        fx, fy, fz = -gm[0] * sx, -gm[0] * sy, -gm[0] * sz
        if sweep >= PREDICTIONS:
            nearest = lesser(square, nearest)
            for b in range(1, len(gm)):
                px, py, pz, square = _pull(x, y, z, radius2, bodies, b)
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
    x: Vector, y: Vector, z: Vector, radius2: float, bodies: Floats, b: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """Return the three components of the PBH's pull on body `b`, and their squared distance.

    `radius2` is the square of a clump's Plummer radius, which softens the pull.
    """
    dx, dy, dz = x - load(bodies[3 * b]), y - load(bodies[3 * b + 1]), z - load(bodies[3 * b + 2])
    square = dx * dx + dy * dy + dz * dz + SOFTENING_AU2
    softened = square + radius2
    cube = 1 / (softened * root(softened))
    return dx * cube, dy * cube, dz * cube, square


@inlined
def _product(values: Floats, first: int, matrix: Floats) -> tuple[Vector, Vector, Vector]:
    """Return the three rows of values[first : first + 3] @ matrix."""
    x = y = z = same(0)
    for j in range(NODES):
        row = load(matrix[j])
        x = x + values[first, j] * row
        y = y + values[first + 1, j] * row
        z = z + values[first + 2, j] * row
    return x, y, z


@inlined
def _moments(values: Floats, weights: Floats) -> Vector:
    """Return the Legendre moments of a quantity, given its `values` at the nodes.

    The nodes lie in symmetric pairs about the middle of the step, and each polynomial is even or
    odd about that middle. The sum therefore needs only one term for each pair.
    """
    total = same(0)
    for j in range(NODES // 2):
        total = total + (values[j] + load(PARITY) * values[NODES - 1 - j]) * load(weights[j])
    return total


@inlined
def _mean_weights(fraction: float, work: Floats) -> Vector:
    """Return each node's weight in the mean of a quantity over the first `fraction` of a step."""
    _legendre(same(fraction), work)
    weights = same(0)
    for n in range(NODES):
        weights = weights + load(work[n]) * load(MEAN[n])
    return weights


@inlined
def _residual_so_far(
    within: Floats,
    orders: Ints,
    sums: Floats,
    pulls: Floats,
    series: Floats,
    weights: Vector,
    work: Floats,
) -> float:
    """Return the δr at one observation that the pull has caused since the start of the panel.

    `within` converts moments into δr at this observation. `sums` holds the moments of the earlier
    steps. `pulls` and `series` hold the pull and the panel's Legendre polynomials at the nodes of
    the current step, and `weights` integrate from the start of that step to the observation.
    """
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
    """Return the longest step in which a flyby covers at most 0.6 of its distance from any body.

    The step is also kept short enough to satisfy the limit BENDING.
    """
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
def _body_positions(orbits: Floats, fraction: float, series: Floats, bodies: Floats) -> None:
    """Fill `bodies` with the bodies' positions at the given fraction of the way through a panel."""
    _legendre(same(fraction), series)
    for k in range(len(bodies)):
        total = 0.0
        for n in range(NODES):
            total += series[n, 0] * orbits[n, k]
        bodies[k] = total


@inlined
def _legendre(fractions: Vector, series: Floats) -> None:
    """Fill `series` with the Legendre polynomials at the given fractions of a panel.

    `series` has shape (degree, node).
    """
    u, last, before = 2 * fractions - 1, same(1), same(0)
    for n in range(NODES):
        store(series[n], last)
        last, before = ((2 * n + 1) * u * last - n * before) * (1 / (n + 1)), last


@inlined
def _record_nearest_sun(state: Floats, sun: Floats, time: float) -> None:
    """Record the flyby's heliocentric state and the time, if it is nearer the Sun than before."""
    now, best = 0.0, 0.0
    for c in range(3):
        now += (state[c] - sun[c]) ** 2
        best += state[SUNWARD + c] ** 2
    if now < best:
        state[SUNWARD_TIME] = time
        for c in range(6):
            state[SUNWARD + c] = state[c] - sun[c]
