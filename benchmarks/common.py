"""The default Solar System and campaign, and other helpers that the benchmarks share."""

from functools import cache

import numpy as np

from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config
from pbh_flyby.config.model import Config
from pbh_flyby.constants import KM_S
from pbh_flyby.engine.baseline import run_baseline
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.kepler import asymptote, pericentre
from pbh_flyby.engine.schedule import Schedule, end_indices
from pbh_flyby.engine.transport import Transport
from pbh_flyby.ensemble.impacts import Spread, across
from pbh_flyby.ensemble.samplers import isotropic
from pbh_flyby.ephemeris.nbody import propagate
from pbh_flyby.ephemeris.sources import take_snapshot
from pbh_flyby.files.text import read_bytes
from pbh_flyby.links import links_in
from pbh_flyby.search.geometry import Paths

BARE = {"refit": {"belt": "none", "forces": None}}  # only states and masses are refitted


@cache
def default_system():
    snapshot = take_snapshot(stages.snapshot(Config()))
    schedule, _ = run_baseline(snapshot, stages.campaign(Config()))
    return snapshot, schedule


def reduced(*files, **keys):
    """The residual table of JPL range files, with a search's keys."""
    from pbh_flyby.ranging.reduction import reduce_ranges  # noqa: PLC0415 (an optional extra)

    return reduce_ranges(map(read_bytes, files), reduction_of(files, **keys))


def reduction_of(files, **keys):
    config = build_config([("benchmark", {"searches": {"it": {"jpl_range": files, **keys}}})])
    return stages.reduction(config, "it")


def with_path(snapshot, table, mass_g, path):
    """A table of residuals plus an IAS15 flyby, whose time counts from the first row."""
    start_jd, signal = table["jd_tdb"].min(), np.empty(len(table))
    system, time_d = propagate(snapshot, start_jd), table["jd_tdb"].to_numpy() - start_jd
    ends, order = end_indices(links_in(table), system.names), np.argsort(time_d, kind="stable")
    schedule = Schedule(
        time_d[order], ends[order], system.names, table["target"].to_numpy(str)[order]
    )
    signal[order] = DirectEngine(system, schedule).residual(path.states(system.gm.sum())[0], mass_g)
    return table.assign(residual_m=table["residual_m"] + signal)


def close_pass(snapshot, start_jd, day, body, miss_au, velocity_km_s):
    """The path that is this far from a body, with this velocity, so many days after the start."""
    system, velocity = propagate(snapshot, start_jd), np.multiply(velocity_km_s, KM_S)
    there = propagate(system, start_jd + day).state[system.names.index(body), :3] + miss_au
    state = Transport(system).carry(np.append(there, velocity)[None], day, 0.0)
    return Paths(*asymptote(state, system.gm.sum()), pericentre(state, system.gm.sum())[1])


def sunward_paths(u, max_impact_au, span_d):
    """Paths at 200 km/s from rows of five numbers between 0 and 1, crowded towards the Sun."""
    heading = isotropic(u[:, 1], u[:, 2])
    impact = across(heading, Spread(2.0, max_impact_au).draw(u[:, 0]), u[:, 4])
    return Paths(heading * 200 * KM_S, impact, u[:, 3] * span_d)
