"""Chooses a step that resolves the orbit of each body that a user adds.

The engine describes each step by polynomials. They fail if the tide that a body feels changes
abruptly, as it does in a close pass of a planet or at the perihelion of a very eccentric orbit. The
step is then halved, and an orbit that would need too short a step is refused.
"""

from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.dates import calendar_date
from pbh_flyby.engine.layout import plan_levels, present_orbits, shortest_panel_d
from pbh_flyby.engine.quadrature import gauss
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.vectors import NODES
from pbh_flyby.ephemeris.bundled import bundled_snapshot
from pbh_flyby.ephemeris.nbody import simulation, states_at
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError

# A tide GM/d³ is resolved if its last two Legendre coefficients in every step, times the square of
# the step, add up to less than this. benchmarks/missions.py measures the error of δr that remains.
MOST_UNRESOLVED = 1e-5
MOST_HALVINGS = 2  # each halving of the step doubles the size of the response
# A body is a default body if it has that body's name, and if its perihelion and aphelion are within
# this fraction of that body's. The default bodies never pass close to one another.
_SAME_ORBIT = 0.05


class _Pass(NamedTuple):
    """The first pass of two bodies that the steps do not resolve."""

    body: str
    source: str
    distance_au: float  # the least distance of the two at a node
    time_d: float
    step_d: float
    start_d: float  # every step that ends before this time is resolved
    end_d: float | None  # every later step is resolved; None if another pass follows


def resolving_step_d(snapshot: Snapshot, schedule: Schedule) -> float:
    """Return the length of the engine's shortest panels, in days.

    Raises UserError if no allowed step resolves the orbit of a body that the user has added.
    """
    usual_d, added = shortest_panel_d(snapshot), _added_bodies(snapshot)
    if not added:
        return usual_d
    try:
        count, _ = plan_levels(snapshot, schedule, usual_d)  # this refuses too large a response
    except UserError:
        fastest = snapshot.fastest_rates()
        for name in snapshot.from_elements:
            if fastest[snapshot.names.index(name)] == fastest[1:].max():
                _refuse_orbiter(snapshot, name)
        raise
    step_d = usual_d
    while rough := _first_rough_pass(snapshot, added, step_d, count):
        step_d /= 2
        if step_d < usual_d / 2**MOST_HALVINGS or not (count := _count(snapshot, schedule, step_d)):
            _refuse_orbiter(snapshot, rough.body, rough.source)
            raise UserError(
                f"ephemeris.bodies.{rough.body}: comes within {rough.distance_au:.2g} au of "
                f"{rough.source} near {calendar_date(snapshot.epoch_jd + rough.time_d)}, and that "
                f"pass is too brief for the engine to follow accurately in steps of "
                f"{rough.step_d:.2g} d; {_advice(snapshot, schedule, rough)}"
            )
    return step_d


def _count(snapshot: Snapshot, schedule: Schedule, step_d: float) -> int:
    """Return the number of steps of this length, or 0 if the response would be too large."""
    try:
        return plan_levels(snapshot, schedule, step_d)[0]
    except UserError:
        return 0


def _added_bodies(snapshot: Snapshot) -> list[str]:
    """Return the names of the bodies other than the default bodies and Earth's Moon.

    A snapshot holds no ids, and any id may be given a default body's name. So a body is recognised
    by its orbit as well as by its name.
    """
    usual = bundled_snapshot()
    expected = dict(zip(usual.names, np.transpose(present_orbits(usual)[:2]), strict=True))
    apsides = np.transpose(present_orbits(snapshot)[:2])

    def is_usual(name: str, own: Floats) -> bool:
        if name == "Moon":
            return _planet_of(snapshot, name) == "Earth"
        return name in expected and np.allclose(own, expected[name], rtol=_SAME_ORBIT)

    return [
        name
        for name, own in zip(snapshot.names[1:], apsides[1:], strict=True)
        if name in snapshot.from_elements or not is_usual(name, own)
    ]


def _first_rough_pass(
    snapshot: Snapshot, added: list[str], step_d: float, count: int
) -> _Pass | None:
    """Return the first pass that `count` steps do not resolve, or None if they resolve all.

    Only the tides between an `added` body and another body are considered. The tide of a pair is
    that of their total mass, since each of the two pulls the other.
    """
    rule, names = gauss(NODES), snapshot.names
    time_d = step_d * (np.arange(count)[:, None] + rule.nodes)
    states = states_at(simulation(snapshot.gm, snapshot.state, names), time_d.ravel(), names=names)
    position = states[..., :3].reshape(count, NODES, -1, 3)
    bodies = [names.index(name) for name in added]

    def distances(body: int) -> Floats:
        distance = np.linalg.norm(position - position[:, :, [body]], axis=3)
        distance[..., body] = np.inf
        return np.asarray(distance)

    tides = ((snapshot.gm + snapshot.gm[body]) / distances(body) ** 3 for body in bodies)
    # The shape is (step, added body, other body).
    unresolved = step_d**2 * np.stack([np.abs(rule.series[-2:] @ it).sum(1) for it in tides], 1)
    steps = np.flatnonzero(unresolved.max((1, 2)) >= MOST_UNRESOLVED)
    if not len(steps):
        return None
    first, *later = np.split(steps, np.flatnonzero(np.diff(steps) > 2) + 1)
    during = unresolved[first]
    step, own, source = np.unravel_index(during.argmax(), during.shape)
    distance = distances(bodies[own])[first[step], :, source]
    return _Pass(
        added[own],
        names[source],
        distance.min(),
        time_d[first[step], distance.argmin()],
        step_d,
        start_d=first[0] * step_d,
        end_d=None if later else (first[-1] + 2) * step_d,
    )


def _advice(snapshot: Snapshot, schedule: Schedule, rough: _Pass) -> str:
    """Return those ways to avoid a pass that can work for this campaign."""
    ways, epoch_jd = [], snapshot.epoch_jd
    if all((schedule.time_d[rows] < rough.start_d).sum() > 1 for *_, rows in schedule.series):
        ways.append(f"end the observations before {calendar_date(epoch_jd + rough.start_d)}")
    if rough.end_d is not None and rough.end_d < schedule.time_d[-1]:
        date = calendar_date(epoch_jd + rough.end_d + 1)
        ways.append(f"start after the pass, by setting ephemeris.epoch to {date}")
    if snapshot.names.index(rough.body) not in schedule.ends:
        ways.append("remove the body, which is not ranged")
    elif rough.body in snapshot.from_elements and rough.source == "Sun":
        ways.append("raise its perihelion")
    elif rough.body in snapshot.from_elements and rough.start_d > 0:
        ways.append("change its elements so that it passes farther away")
    return ", or ".join(ways) or "range another body"


def _refuse_orbiter(snapshot: Snapshot, name: str, source: str | None = None) -> None:
    """Raise UserError if a body orbits a planet. If `source` is given, it must be that planet."""
    if (planet := _planet_of(snapshot, name)) and source in (None, planet):
        raise UserError(
            f"ephemeris.bodies.{name}: orbits {planet}, too fast for the engine to follow; remove "
            f"it and range {planet} itself, which is what an orbiter's ranges measure"
        )


def _planet_of(snapshot: Snapshot, name: str) -> str | None:
    """Return the heaviest body other than the Sun to which a lighter body is bound, or None."""
    body, gm = snapshot.names.index(name), snapshot.gm
    relative = (snapshot.state - snapshot.state[body]).reshape(-1, 2, 3)
    distance, speed = np.linalg.norm(relative, axis=2).T
    hill = distance[0] * np.cbrt(gm / (3 * gm[0]))
    holds = (speed**2 * distance < 2 * (gm + gm[body])) & (distance < hill) & (gm > gm[body])
    holds[0] = False
    return snapshot.names[int((gm * holds).argmax())] if holds.any() else None
