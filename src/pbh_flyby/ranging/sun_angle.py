"""Removes the rows of a residual table whose target was too close to the Sun on the sky."""

import logging

import numpy as np
import pandas as pd

from pbh_flyby.engine.baseline import sun_angles_deg
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ephemeris.nbody import propagate, simulation, states_at
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError

_log = logging.getLogger(__name__)


def away_from_sun(table: pd.DataFrame, snapshot: Snapshot, least_deg: float | None) -> pd.DataFrame:
    """Return the rows whose target is at least `least_deg` degrees from the Sun, seen from Earth.

    If `least_deg` is None or 0, the whole table is returned. Raise UserError if no row is left.
    """
    if not least_deg:
        return table
    rows = table.sort_values("jd_tdb")
    system, target = propagate(snapshot, float(rows["jd_tdb"].min())), rows["target"]
    time_d, body = rows["jd_tdb"].to_numpy() - system.epoch_jd, target.map(system.names.index)
    schedule = Schedule(time_d, body.to_numpy(int), system.names, target.to_numpy(str))
    angle = sun_angles_deg(schedule, states_at(simulation(system.gm, system.state), time_d))
    near = angle < least_deg
    if near.all():
        cause = f"leaves no row; the farthest from the Sun is at {angle.max():.1f}°"
        raise UserError(f"min_sun_angle_deg: {least_deg:g} {cause}")
    for name in np.setdiff1d(target[near], target[~near]):
        _log.warning("min_sun_angle_deg: %g leaves out every range to %s", least_deg, name)
    _log.info("%d of %d rows are within %g° of the Sun", near.sum(), len(near), least_deg)
    return table.drop(rows.index[near]).reset_index(drop=True)
