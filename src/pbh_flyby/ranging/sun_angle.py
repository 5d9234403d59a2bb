"""Removes the rows of a residual table whose target was too close to the Sun on the sky."""

import logging

import numpy as np
import pandas as pd

from pbh_flyby.engine.baseline import sun_angles_deg
from pbh_flyby.engine.schedule import Schedule, end_indices
from pbh_flyby.ephemeris.nbody import propagate, simulation, states_at
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError
from pbh_flyby.links import links_in
from pbh_flyby.ranging.columns import link_names, without_default_observer

_log = logging.getLogger(__name__)


def away_from_sun(table: pd.DataFrame, snapshot: Snapshot, least_deg: float | None) -> pd.DataFrame:
    """Return the rows whose target is at least `least_deg` degrees from the Sun.

    The angle is the one that the observer sees. If `least_deg` is None or 0, the whole table is
    returned. Raise UserError if no row is left.
    """
    if not least_deg:
        return table
    rows = table.sort_values("jd_tdb")
    system, link = propagate(snapshot, float(rows["jd_tdb"].min())), link_names(rows)
    time_d = rows["jd_tdb"].to_numpy() - system.epoch_jd
    ends = end_indices(links_in(rows), system.names)
    schedule = Schedule(time_d, ends, system.names, link.to_numpy(str))
    angle = sun_angles_deg(schedule, states_at(simulation(system.gm, system.state), time_d))
    near = angle < least_deg
    if near.all():
        cause = f"leaves no row; the farthest from the Sun is at {angle.max():.1f}°"
        raise UserError(f"min_sun_angle_deg: {least_deg:g} {cause}")
    for name in np.setdiff1d(link[near], link[~near]):
        _log.warning("min_sun_angle_deg: %g leaves out every range to %s", least_deg, name)
    _log.info("%d of %d rows are within %g° of the Sun", near.sum(), len(near), least_deg)
    return without_default_observer(table.drop(rows.index[near]).reset_index(drop=True))
