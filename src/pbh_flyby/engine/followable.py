"""Chooses a step that resolves the orbit of each body that is given by orbital elements.

The engine describes each step by polynomials. They fail if the tide that a body feels changes
abruptly, as it does in a close pass of a planet or at the perihelion of a very eccentric orbit. The
step is then halved, and an orbit that would need too short a step is refused.
"""

from typing import NamedTuple

import numpy as np

from pbh_flyby.dates import calendar_date
from pbh_flyby.engine.layout import plan_levels, shortest_panel_d
from pbh_flyby.engine.quadrature import gauss
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.vectors import NODES
from pbh_flyby.ephemeris.nbody import simulation, states_at
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError

# A tide GM/d³ is resolved if its last two Legendre coefficients in every step, times the square of
# the step, add up to less than this. benchmarks/missions.py measures the error of δr that remains.
MOST_UNRESOLVED = 1e-5
MOST_HALVINGS = 2  # each halving of the step doubles the size of the response


class _Tide(NamedTuple):
    """The tide of one body on another, during the step that resolves it least well."""

    unresolved: float
    body: str
    source: str
    distance_au: float  # the least distance of the two at a node of that step
    time_d: float


def resolving_step_d(snapshot: Snapshot, schedule: Schedule) -> float:
    """Return the length of the engine's shortest panels, in days.

    Raises UserError if no allowed step resolves the orbit of a body that is given by elements.
    """
    usual_d = shortest_panel_d(snapshot)
    if not snapshot.from_elements:
        return usual_d
    for halvings in range(MOST_HALVINGS + 1):
        step_d = usual_d * 0.5**halvings
        count, _ = plan_levels(snapshot, schedule, step_d)  # this refuses too large a response
        if (worst := _roughest_tide(snapshot, step_d, count)).unresolved < MOST_UNRESOLVED:
            return step_d
    advice = "raise its perihelion" if worst.source == "Sun" else "change its elements"
    raise UserError(
        f"ephemeris.bodies.{worst.body}: comes within {worst.distance_au:.2g} au of {worst.source} "
        f"near {calendar_date(snapshot.epoch_jd + worst.time_d)}, and that pass is too brief for "
        f"the engine to follow accurately in steps of {step_d:.2g} d; {advice}, or end the "
        "observations earlier"
    )


def _roughest_tide(snapshot: Snapshot, step_d: float, count: int) -> _Tide:
    """Return the tide that the first `count` steps resolve least well.

    Only tides on the bodies that are given by orbital elements are considered.
    """
    rule, names, tides = gauss(NODES), snapshot.names, []
    time_d = step_d * (np.arange(count)[:, None] + rule.nodes)
    states = states_at(simulation(snapshot.gm, snapshot.state, names), time_d.ravel(), names=names)
    position = states[..., :3].reshape(count, NODES, -1, 3)
    for name in snapshot.from_elements:
        distance = np.linalg.norm(position - position[:, :, [names.index(name)]], axis=3)
        distance[..., names.index(name)] = np.inf
        unresolved = step_d**2 * np.abs(rule.series[-2:] @ (snapshot.gm / distance**3)).sum(1)
        step, source = divmod(int(unresolved.argmax()), len(names))
        node = distance[step, :, source].argmin()
        where = distance[step, node, source], time_d[step, node]
        tides.append(_Tide(unresolved.max(), name, names[source], *where))
    return max(tides)
