"""The reference run of an encounter, which is its direct N-body integration with IAS15."""

from pbh_flyby.encounter.results import Reference
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.flybys import state_of
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.settings import Flyby
from pbh_flyby.engine.transport import as_start
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.links import named_ends_of


def reference_run(snapshot: Snapshot, schedule: Schedule, flyby: Flyby) -> Reference:
    """Integrate a flyby with IAS15, and return its δr per gram and its closest approaches."""
    start = as_start(snapshot, flyby)
    residual, path = DirectEngine.for_flyby(snapshot, schedule, start).linear_residual(
        state_of(start)
    )
    perihelion, perihelion_time = path.perihelion(snapshot.gm[0])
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
    )
