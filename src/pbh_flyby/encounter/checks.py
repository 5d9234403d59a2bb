"""Repeats the paper's checks of one encounter, by direct N-body integration."""

from collections.abc import Mapping
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import YEAR_D
from pbh_flyby.encounter.reference import reference_residual, repeated_residual
from pbh_flyby.encounter.results import Reference
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.flybys import state_of
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.settings import Integrator
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.links import ends_of
from pbh_flyby.progress import logged

MASSES_G = [10.0**power for power in range(18, 34)]  # the masses of the linearity check
LATER_YR = 10  # the time after perihelion at which the paper's Figure 4 compares residuals
SMALL = ("Ceres", "Vesta", "Pluto")
GIANTS = ("Jupiter", "Saturn", "Uranus", "Neptune")


def check_linearity(snapshot: Snapshot, schedule: Schedule, reference: Reference) -> pd.DataFrame:
    """Return the rows of linearity.csv, which test whether δr is proportional to the PBH's mass.

    This is the check in Figure 4 of the paper. For each mass and integrator, δr is a run with the
    PBH less a run without it (Eq. 15). It is compared with the linear limit, which is the mass
    times the δr per gram of a light PBH.

    The columns `residual_m` and `linear_m` are those two values ten years after perihelion.
    `departure` is their largest difference over the observations, as a fraction of the link's
    peak residual in the linear limit.
    """
    later, state = reference.nearest_sun_time_d + LATER_YR * YEAR_D, state_of(reference.start)
    times = {it: np.append(schedule.time_d[schedule.rows(it)], later) for it in schedule.links}
    longer = Schedule.of_links(times, schedule.names)
    observed = longer.time_d != later
    engines = {
        name: DirectEngine.for_flyby(snapshot, longer, reference.start, name)
        for name in get_args(Integrator)
    }
    linear, _ = engines["ias15"].linear_residual(state)
    runs = {name: engine.differences(state, MASSES_G) for name, engine in engines.items()}
    rows = []
    for mass in logged(MASSES_G, "masses"):
        for integrator, residuals in runs.items():
            direct = next(residuals)
            errors = longer.where(observed).errors(direct[observed], mass * linear[observed])
            for link, error in zip(longer.links, errors, strict=True):
                row = np.flatnonzero(longer.rows(link) & ~observed)[0]
                label = {"integrator": integrator, "mass_g": mass, **link.labels(longer.links)}
                values = {"residual_m": direct[row], "linear_m": mass * linear[row]}
                rows.append(label | values | {"departure": error})
    return pd.DataFrame(rows)


def check_integrators(
    snapshot: Snapshot, schedule: Schedule, reference: Reference, residual_m: Floats
) -> pd.DataFrame:
    """Return the rows of integrators.csv, which compare WHFast and the linear engine with IAS15.

    `residual_m` is the encounter's δr, in metres at each observation. If the flyby is too massive
    to be linear, that δr is not the linear engine's, and the table has no rows for that engine.
    """
    whfast = DirectEngine.for_flyby(snapshot, schedule, reference.start, "whfast")
    variants = {
        "ias15": reference_residual(reference),
        "whfast": repeated_residual(whfast, reference),
    }
    if not reference.nonlinear_m:
        variants["linear"] = residual_m
    return _against_first(schedule, variants)


def check_bodies(snapshot: Snapshot, schedule: Schedule, reference: Reference) -> pd.DataFrame:
    """Return the rows of bodies.csv, which show how δr changes when bodies are left out.

    Ceres, Vesta and Pluto are left out first, and then the giant planets as well. An end of a link
    is never left out. The remaining bodies are shifted so that their barycentre is at rest at the
    origin.
    """
    times = {link: schedule.time_d[schedule.rows(link)] for link in schedule.links}
    ranged = ends_of(schedule.links)
    variants = {"all bodies": reference_residual(reference)}
    for group in (SMALL, SMALL + GIANTS):
        gone = [name for name in group if name in snapshot.names and name not in ranged]
        if gone:
            fewer = snapshot.without(gone)
            centre = np.average(fewer.state_km, axis=0, weights=fewer.gm)
            fewer = replace(fewer, state_km=fewer.state_km - centre)
            engine = DirectEngine.for_flyby(
                fewer, Schedule.of_links(times, fewer.names), reference.start
            )
            variants[f"without {', '.join(gone)}"] = repeated_residual(engine, reference)
    return _against_first(schedule, variants)


def _against_first(schedule: Schedule, variants: Mapping[str, Floats]) -> pd.DataFrame:
    """Return a table of each variant's δr, with its `difference` from the first variant.

    The difference is a fraction of the link's peak residual in the first variant.
    """
    reference = next(iter(variants.values()))
    peak = schedule.peaks(reference)[schedule.link_index]
    where = {"time_d": schedule.time_d, **schedule.labels}
    tables = [
        pd.DataFrame(
            {"variant": name, **where, "residual_m": each, "difference": (each - reference) / peak}
        )
        for name, each in variants.items()
    ]
    return pd.concat(tables, ignore_index=True)
