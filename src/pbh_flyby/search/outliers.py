"""Outliers and jumps: the shapes that a flyby has to beat."""

import numpy as np
from scipy.special import stdtrit

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.ranging.scatter import MEDIAN_SIZE
from pbh_flyby.search.dataset import Dataset, Edit
from pbh_flyby.search.noise import WhiteNoise
from pbh_flyby.search.shapes import Shapes

FEWEST_POINTS = 12  # from which an instrument's scatter is told
FALSE_SHARE = 0.01  # of clean data sets, in which something is taken for an outlier or a jump
_MEDIAN_EFFICIENCY = 0.37  # a median of n sizes tells the scatter as well as this times n squares
_JUMP_SIDE = 2  # a jump has at least this many points before it and from it on


def most_edits(data: Dataset) -> int:
    """With more, it is the noise model that is wrong."""
    return 4 + len(data.schedule) // 10


class OutliersAndJumps:
    """An outlier at each point, and then a jump at each, in its instrument or its whole target."""

    def __init__(self, data: Dataset, noise: WhiteNoise) -> None:
        self._noise, schedule = noise, data.schedule
        self._series = [each.rows for each in schedule.series]
        jumping = np.unique([*self._series, *map(schedule.rows, schedule.targets)], axis=0)
        starts = [np.flatnonzero(rows)[_JUMP_SIDE : 1 - _JUMP_SIDE] for rows in jumping]
        self._points = np.arange(len(schedule))
        self._groups = np.vstack([np.zeros(len(schedule), bool), jumping])
        self._group = np.repeat(np.arange(len(self._groups)), [len(schedule), *map(len, starts)])
        self._first = np.concatenate([self._points, *starts])
        every = np.arange(len(self._first))
        self.shapes = Shapes("outliers and jumps", noise, self._shifts, every)
        self.trials_penalty = 2 * np.log(len(every))  # the Δχ² of the best of them in pure noise

    def suspects(self, coordinates: Floats, variance: Floats, allowance: Floats) -> Ints:
        """Each data set's worst outlier or jump, or −1 if none stands out.

        It must stand out from the other points of its instrument, whose median is not swayed by
        further outliers as the fitted noise is. `allowance` is χ² that has another cause.
        """
        scores = np.abs(self.shapes.scores(coordinates, variance))
        tail = FALSE_SHARE / 2 / len(self.shapes)
        bar = np.full((len(scores), len(self._points)), -stdtrit(np.inf, tail))
        for rows in self._series:
            own = scores[:, : len(rows)][:, rows]
            if (told := own.max(0) > 0).sum() >= FEWEST_POINTS:
                scale = np.median(own[:, told], axis=1, keepdims=True) / MEDIAN_SIZE
                limit = -stdtrit(_MEDIAN_EFFICIENCY * told.sum(), tail)
                bar[:, rows] = limit * scale.clip(self._noise.least_scale)
        excess = scores**2 / (bar[:, self._first] ** 2 + allowance[:, None])
        worst = np.where(excess > 1, scores, 0).argmax(1)
        return np.where(excess.max(1) > 1, worst, -1)

    def removed(
        self, coordinates: Floats, chosen: list[int], beside: Floats, variance: Floats
    ) -> tuple[Floats, tuple[Edit, ...]]:
        """One data set less the chosen shapes, which are fitted with the shape `beside`."""
        shifts = self._shifts(np.array(chosen))
        design = np.vstack([self._noise.coordinates(shifts), beside])
        design[-1] /= np.linalg.norm(beside) or 1
        for _ in range(self._noise.rounds):
            weight = variance**-0.5
            sizes = np.linalg.lstsq((design * weight).T, coordinates * weight)[0]
            power = (coordinates - sizes @ design)[None] ** 2
            variance = self._noise.variance(self._noise.estimate(power))[0]
        found = zip(self._first[chosen].tolist(), shifts > 0, sizes.tolist(), strict=False)
        return coordinates - sizes[:-1] @ design[:-1], tuple(Edit(*each) for each in found)

    def _shifts(self, which: Ints) -> Floats:
        first = self._first[which, None]
        later = self._groups[self._group[which]] & (self._points > first)
        return np.asarray(later | (self._points == first), dtype=float)
