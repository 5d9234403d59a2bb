"""The choice of the paths in a bank, and the storage of their signals."""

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

DRAWN = 3  # the number of paths that are drawn for each template that is kept
COMPARED = 2048  # the most paths that are compared with each other, as one group close in date
COVERED = 0.97  # a path is redundant if its signal overlaps an earlier template's by more than this


@dataclass(frozen=True)
class Templates:
    """The paths of a bank, and their signals if those fit in memory."""

    paths: Paths
    # The signal of each path, or None if signals are computed each time that they are needed.
    kept: list[NDArray[np.float32]] | None = None

    def signals(self, data: Dataset, rows: Ints) -> Floats:
        """Return δr in metres per gram, (template, observation), for the templates in `rows`.

        Stored signals lack the part that the refit's free parameters absorb. That makes no
        difference to their coordinates.
        """
        if self.kept is None:
            return data.signals(self.paths[rows].states(data.gm))
        return np.array([self.kept[row] for row in rows], dtype=float)


def place_templates(data: Dataset, settings: SearchSettings) -> Templates:
    """Return the templates of a bank: the first paths drawn that are not redundant.

    Redundant paths are used only if there are too few others. The choice does not depend on the
    values of the residuals.

    Signals are stored in single precision. That is accurate enough once the large part that the
    refit's free parameters absorb has been subtracted.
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
    """Return whether each unit shape is redundant, given the earlier shapes that are not."""
    single = shapes.astype(np.float32)
    alike, covered = np.abs(single @ single.T) > COVERED, np.zeros(len(shapes), bool)
    for row in range(len(shapes)):
        if not covered[row]:
            covered[row + 1 :] |= alike[row, row + 1 :]
    return covered
