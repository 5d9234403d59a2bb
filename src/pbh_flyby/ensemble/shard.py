"""Simulates the flybys of one shard, and makes a table with a row for each flyby."""

import logging

import numpy as np

from pbh_flyby.arrays import Columns, Floats, Ints
from pbh_flyby.constants import SUN_RADIUS_AU
from pbh_flyby.engine.flybys import Engine, states_from_parameters
from pbh_flyby.engine.linear import batches
from pbh_flyby.engine.response import Response
from pbh_flyby.engine.settings import PARAMETERS, EngineName
from pbh_flyby.ensemble.samplers import Draw, draw_flybys
from pbh_flyby.ensemble.settings import ShardSettings
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.progress import logged
from pbh_flyby.refit.merit import DetectionStatistics, Merits
from pbh_flyby.refit.model import CampaignModel

_COLUMNS = (
    "sample", *PARAMETERS, "impact_au", "perihelion_au", "perihelion_time_d", "weight",
    *Merits._fields, "nearest_body_au", "inside_sun",
)  # fmt: skip
_GEOMETRY = ("perihelion_au", "perihelion_time_d", "nearest_body_au")


def run_shard(
    snapshot: Snapshot, model: CampaignModel, sample: Ints, settings: ShardSettings
) -> Columns:
    """Draw and simulate the flybys whose Sobol indices are in `sample`, and return their rows."""
    draw = draw_samples(model.response, sample, settings)
    states = states_from_parameters(draw.parameters)
    engine, groups = _engine(settings.engine, snapshot, model, states)
    mass_g = np.full(len(states), settings.base_mass_g)
    radius_au = np.full(len(states), settings.radius_au or 0.0)
    rows = score(engine, model.statistics, states, mass_g, radius_au, groups)
    rows |= {"sample": sample, "impact_au": draw.impact_au, "weight": draw.weight}
    rows |= dict(zip(PARAMETERS, draw.parameters.T, strict=True))
    of_clumps = {"radius_au": radius_au} if settings.radius_au else {}
    return {name: rows[name] for name in _COLUMNS} | of_clumps


def draw_samples(response: Response, sample: Ints, settings: ShardSettings) -> Draw:
    return draw_flybys(settings.sampling, sobol_points(sample, settings.seed), response)


def score(
    engine: Engine,
    statistics: DetectionStatistics,
    states: Floats,
    mass_g: Floats,
    radius_au: Floats,
    groups: list[Ints],
) -> Columns:
    """Simulate flybys, and return the columns of their merits and closest approaches.

    `states` has the shape (flyby, 6), and `mass_g` and `radius_au` have a value for each flyby.
    Each array in `groups` lists the rows of `states` that the engine simulates as one batch.
    """
    names = (*Merits._fields, *_GEOMETRY)
    found = np.empty((len(names), len(states)))
    for rows in logged(groups, f"{len(states)} flybys"):
        passage = engine.fly(states[rows], radius_au[rows])
        merits = statistics(passage.signals, mass_g[rows])
        found[:, rows] = [*merits, *(getattr(passage, name) for name in _GEOMETRY)]
    columns: Columns = dict(zip(names, found, strict=True))
    if np.all(columns["snr_post_fit"] == 0) and np.any(columns["snr"]):
        message = "the refit leaves only round-off of all %d flybys, so their snr_post_fit is 0"
        logging.getLogger(__name__).warning(message, len(states))
    return columns | {"inside_sun": columns["perihelion_au"] < SUN_RADIUS_AU}


def _engine(
    name: EngineName, snapshot: Snapshot, model: CampaignModel, states: Floats
) -> tuple[Engine, list[Ints]]:
    """Return the engine of this name, and the rows of `states` in each of its batches."""
    if name == "linear":
        return model.engine, batches(states, len(model.engine.response.basis))
    from pbh_flyby.engine.direct import DirectEngine  # noqa: PLC0415 (slow to import)

    engine = DirectEngine(snapshot, model.response.schedule, name)
    return engine, list(np.arange(len(states))[:, None])
