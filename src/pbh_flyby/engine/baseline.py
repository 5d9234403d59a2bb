"""The baseline: the ranges without a PBH, at the times when a campaign measures them."""

import math

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_M, YEAR_D
from pbh_flyby.engine.followable import resolving_step_d
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.settings import Campaign
from pbh_flyby.ephemeris.nbody import simulation, states_at
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError


def run_baseline(snapshot: Snapshot, campaign: Campaign) -> tuple[Schedule, Floats]:
    """Return the campaign's schedule, and the unperturbed range in metres at each observation.

    These ranges are r_base(t) in Eq. 15 of the paper. An observation is left out if its target is
    closer to the Sun in the sky than the instrument's `min_sun_angle_deg`. Raises UserError if that
    leaves an instrument with fewer than two observations.
    """
    targets = campaign.targets
    times = {
        name: regular_times(t.start_yr * YEAR_D, t.end_yr() * YEAR_D, t.cadence_d)
        for name, t in targets.items()
    }
    planned = Schedule.of(times, snapshot.names, campaign.links)
    resolving_step_d(snapshot, planned)  # this refuses an orbit that the engine cannot follow
    sim = simulation(snapshot.gm, snapshot.state, snapshot.names)
    states = states_at(sim, planned.time_d, names=snapshot.names)
    line, angle = planned.lines_of_sight(states), sun_angles_deg(planned, states)
    kept = angle >= planned.spread({name: t.min_sun_angle_deg for name, t in targets.items()})
    for link, name, rows in planned.series:
        if (kept & rows).sum() < 2:
            raise UserError(
                f"observations.targets.{name}.min_sun_angle_deg: leaves too few observations; "
                f"{link.target} gets at most {angle[rows].max():.1f}° from the Sun, as seen from "
                f"{link.observer}"
            )
    return planned.where(kept), np.linalg.norm(line[kept], axis=1) * AU_M


def sun_angles_deg(schedule: Schedule, states: Floats) -> Floats:
    """Return the angle between the target and the Sun, seen from the observer, for each row.

    `states` holds every body's state at each observation, with shape (observation, body, 6).
    """
    target, observer = schedule.end_positions(states)
    return separation_deg(target - observer, states[:, 0, :3] - observer)


def regular_times(start_d: float, stop_d: float, cadence_d: float) -> Floats:
    """Return the times start, start + cadence, … up to and including the stop.

    A small tolerance keeps round-off from dropping a time that falls exactly on the stop.
    """
    return start_d + cadence_d * np.arange(math.floor((stop_d - start_d) / cadence_d + 1e-9) + 1.0)


def separation_deg(a: Floats, b: Floats) -> Floats:
    """Return the angles between the vectors `a` and `b`, which both have shape (..., 3)."""
    return np.asarray(
        np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.vecdot(a, b)))
    )
