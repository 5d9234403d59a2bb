"""Which paths a bank holds."""

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.progress import logged
from pbh_flyby.search.dataset import Dataset
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.noise import WhiteNoise
from pbh_flyby.search.settings import SearchSettings
from pbh_flyby.search.shapes import unit_coordinates

DRAWN = 3  # paths for each that is kept
COMPARED = 2048  # at a time, of those that follow each other in date


def bank_paths(data: Dataset, settings: SearchSettings) -> Paths:
    """The drawn paths whose signals are least like that of an earlier draw.

    So they crowd where these ranges tell paths apart. The residuals play no part.
    """
    points = sobol_points(np.arange(DRAWN * settings.templates), settings.seed)
    paths, noise = Paths.for_bank(points, settings, data.engine.response), WhiteNoise(data)
    states, likeness = paths.states(data.gm), np.empty(len(paths))
    size = min(COMPARED, BLOCK_VALUES // len(data.schedule))
    groups = np.array_split(np.argsort(paths.time_d), -(-len(paths) // size))
    for rows in map(np.sort, logged(groups, "placing the templates")):
        shapes = unit_coordinates(noise, data.signals(states[rows])).astype(np.float32)
        overlap = np.abs(np.tril(shapes @ shapes.T, -1)).max(1)
        likeness[rows] = np.where(shapes.any(1), overlap, np.inf)
    return paths[np.sort(np.argsort(likeness, kind="stable")[: settings.templates])]
