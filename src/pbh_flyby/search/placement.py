"""Which paths a bank holds."""

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES, Flags, Floats
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.progress import logged
from pbh_flyby.search.dataset import Dataset
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.noise import WhiteNoise
from pbh_flyby.search.settings import SearchSettings
from pbh_flyby.search.shapes import unit_coordinates

DRAWN = 3  # paths for each that is kept
COMPARED = 2048  # at a time, of those that follow each other in date
COVERED = 0.97  # a path whose signal overlaps a template's this well needs none of its own


def bank_paths(data: Dataset, settings: SearchSettings) -> Paths:
    """The first draws that no earlier template covers. The residuals play no part."""
    points = sobol_points(np.arange(DRAWN * settings.templates), settings.seed)
    paths, noise = Paths.for_bank(points, settings, data.engine.response), WhiteNoise(data)
    states, covered = paths.states(data.gm), np.empty(len(paths), bool)
    size = min(COMPARED, BLOCK_VALUES // len(data.schedule))
    groups = np.array_split(np.argsort(paths.time_d), -(-len(paths) // size))
    for rows in map(np.sort, logged(groups, "placing the templates")):
        covered[rows] = _covered(unit_coordinates(noise, data.signals(states[rows])))
    return paths[np.argsort(covered, kind="stable")[: settings.templates]]


def _covered(shapes: Floats) -> Flags:
    single = shapes.astype(np.float32)
    alike, covered = np.abs(single @ single.T) > COVERED, np.zeros(len(shapes), bool)
    for row in range(len(shapes)):
        if not covered[row]:
            covered[row + 1 :] |= alike[row, row + 1 :]
    return covered
