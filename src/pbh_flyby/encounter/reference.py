"""The reference run of an encounter, which is its direct N-body integration with IAS15."""

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import GRAM
from pbh_flyby.encounter.results import MOST_DEPARTURE, Reference
from pbh_flyby.engine.direct import FAINT_M, DirectEngine
from pbh_flyby.engine.flybys import state_of
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.settings import Flyby, Start
from pbh_flyby.engine.transport import as_start
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.links import named_ends_of


def reference_run(snapshot: Snapshot, schedule: Schedule, flyby: Flyby) -> Reference:
    """Integrate a flyby with IAS15, and return its δr per gram and its closest approaches.

    If the flyby is too massive for δr to be linear, the result also holds δr at the flyby's own
    mass, and the closest approaches are those of a PBH of that mass.
    """
    start = as_start(snapshot, flyby)
    engine, state = DirectEngine.for_flyby(snapshot, schedule, start), state_of(start)
    residual, path = engine.linear_residual(state)
    nonlinear, gm = _nonlinear_residual(engine, start, start.mass_g * residual), snapshot.gm[0]
    if nonlinear is not None:
        _, path = engine.difference(state, start.mass_g, start.mass_g)
        gm += start.mass_g * GRAM
    perihelion, perihelion_time = path.perihelion(gm)
    closest = {
        name: path.closest_approach(body)
        for body, name in enumerate(snapshot.names)
        if name in named_ends_of(schedule.links)
    }
    return Reference(
        start=start,
        residual_m_g=tuple(residual.tolist()),
        perihelion_au=perihelion,
        perihelion_time_d=perihelion_time,
        nearest_sun_time_d=path.closest_approach(0)[1],
        closest_approach_au={name: distance for name, (distance, _) in closest.items()},
        closest_approach_time_d={name: time for name, (_, time) in closest.items()},
        nonlinear_m=None if nonlinear is None else tuple(nonlinear.tolist()),
    )


def departure(schedule: Schedule, direct_m: Floats, linear_m: Floats) -> float:
    """Return the largest difference of a direct run from linear δr, as a fraction of a link's peak.

    A peak counts as at least FAINT_M, so that round-off is not mistaken for nonlinearity.
    """
    peaks = schedule.peaks(linear_m).clip(FAINT_M)
    return float((schedule.peaks(direct_m - linear_m) / peaks).max())


def reference_residual(reference: Reference) -> Floats:
    """Return the reference run's δr in metres, at the flyby's mass."""
    if reference.nonlinear_m:
        return np.array(reference.nonlinear_m)
    return np.asarray(reference.start.mass_g * np.array(reference.residual_m_g))


def repeated_residual(engine: DirectEngine, reference: Reference) -> Floats:
    """Return the δr in metres that another direct engine finds, by the reference run's method."""
    state, mass = state_of(reference.start), reference.start.mass_g
    if reference.nonlinear_m:
        return engine.difference(state, mass)[0]
    return mass * engine.linear_residual(state)[0]


def _nonlinear_residual(engine: DirectEngine, start: Start, linear_m: Floats) -> Floats | None:
    """Return δr in metres at the flyby's mass, or None if its linear limit `linear_m` will do.

    A flyby that changes no range by as much as FAINT_M is linear, and needs no run.
    """
    if np.abs(linear_m).max() < FAINT_M:
        return None
    direct_m, _ = engine.difference(state_of(start), start.mass_g)
    return direct_m if departure(engine.schedule, direct_m, linear_m) > MOST_DEPARTURE else None
