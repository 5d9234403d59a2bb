"""Which paths a bank holds, and their signals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pbh_flyby.arrays import BLOCK_VALUES, Flags, Floats, Ints
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.progress import logged
from pbh_flyby.refit.projection import Nuisance, Projection
from pbh_flyby.search.dataset import Dataset
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.noise import WhiteNoise
from pbh_flyby.search.settings import SearchSettings
from pbh_flyby.search.shapes import KEPT_VALUES, unit_coordinates

DRAWN = 3  # paths for each that is kept
COMPARED = 2048  # at a time, of those that follow each other in date
COVERED = 0.97  # a path whose signal overlaps a template's this well needs none of its own


@dataclass(frozen=True)
class Templates:
    paths: Paths
    kept: list[NDArray[np.float32]] | None = None  # their signals, unless those would fill memory

    def signals(self, data: Dataset, rows: Ints) -> Floats:
        """δr for each gram, or what the refit's free parameters leave of it."""
        if self.kept is None:
            return data.signals(self.paths[rows].states(data.gm))
        return np.array([self.kept[row] for row in rows], dtype=float)


def place_templates(data: Dataset, settings: SearchSettings) -> Templates:
    """The first draws that no earlier template covers. The residuals play no part.

    Single precision suffices for a signal once the free parameters have taken the bulk of it.
    """
    count, points = settings.templates, len(data.schedule)
    u = sobol_points(np.arange(DRAWN * count), settings.seed)
    paths, noise = Paths.for_bank(u, settings, data.engine.response), WhiteNoise(data)
    states, rank = paths.states(data.gm), np.arange(len(paths))
    free = data.nuisance.columns[:, np.isinf(data.nuisance.prior)]
    refit = Projection.of(Nuisance.free(free), data.sigma_m)
    kept: dict[int, NDArray[np.float32]] = {}
    size = min(COMPARED, BLOCK_VALUES // points)
    groups = np.array_split(np.argsort(paths.time_d), -(-len(paths) // size))
    for rows in map(np.sort, logged(groups, "placing the templates")):
        signals = data.signals(states[rows])
        rank[rows] += len(paths) * _covered(unit_coordinates(noise, signals))
        if 2 * count * points < KEPT_VALUES:
            left = refit(signals) * data.sigma_m
            kept |= {rank[row]: it.astype(np.float32) for row, it in zip(rows, left, strict=True)}
            kept = {place: kept[place] for place in sorted(kept)[:count]}
    return Templates(paths[np.argsort(rank)[:count]], list(kept.values()) or None)


def _covered(shapes: Floats) -> Flags:
    single = shapes.astype(np.float32)
    alike, covered = np.abs(single @ single.T) > COVERED, np.zeros(len(shapes), bool)
    for row in range(len(shapes)):
        if not covered[row]:
            covered[row + 1 :] |= alike[row, row + 1 :]
    return covered
