"""The rows of one shard."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.constants import SUN_RADIUS_AU
from pbh_flyby.dynamics.flybys import PARAMETERS, Engine, states_from_parameters
from pbh_flyby.dynamics.linear import LinearEngine, batches
from pbh_flyby.dynamics.merit import Judge, Merits
from pbh_flyby.dynamics.response import Response
from pbh_flyby.ensemble.samplers import make_sampler
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.progress import logged

_GEOMETRY = ("perihelion_au", "perihelion_time_d", "nearest_body_au")


def run_shard(
    snapshot: Snapshot, response: Response, sample: Ints, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Fly the samples with these numbers. `settings` are those of `config.stages.shard`."""
    sampler = make_sampler(settings["sampling"])
    draw = sampler.draw(sobol_points(sample, settings["seed"]), snapshot.gm.sum())
    states = states_from_parameters(draw.parameters)
    engine, groups = _engine(settings["engine"], snapshot, response, states)
    judge = Judge(response, settings["sigma_m"], settings["refit"])
    found = np.empty((len(_GEOMETRY) + len(Merits._fields), len(sample)))
    for rows in logged(groups, f"{len(sample)} flybys"):
        passage = engine.fly(states[rows])
        merits = judge(passage.residual_m_g, settings["base_mass_g"])
        found[:, rows] = [*(getattr(passage, name) for name in _GEOMETRY), *merits]
    perihelion, perihelion_time, nearest, *merit_columns = found
    return {
        "sample": sample,
        **dict(zip(PARAMETERS, draw.parameters.T, strict=True)),
        "impact_au": draw.impact_au,
        "perihelion_au": perihelion,
        "perihelion_time_d": perihelion_time,
        "weight": draw.weight,
        **dict(zip(Merits._fields, merit_columns, strict=True)),
        "nearest_body_au": nearest,
        "inside_sun": perihelion < SUN_RADIUS_AU,
    }


def _engine(
    name: Any, snapshot: Snapshot, response: Response, states: Floats
) -> tuple[Engine, list[Ints]]:
    """The engine, and the groups of flybys to give it at a time."""
    if name == "linear":
        return LinearEngine(response), batches(states, len(response.schedule))
    from pbh_flyby.dynamics.direct import DirectEngine  # noqa: PLC0415 (slow to import)

    return DirectEngine(snapshot, response.schedule, name), list(np.arange(len(states))[:, None])
