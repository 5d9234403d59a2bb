"""Outliers and jumps, which compete with a flyby as explanations of the residuals."""

import numpy as np
from scipy.special import stdtrit

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.ranging.scatter import MEDIAN_SIZE
from pbh_flyby.search.dataset import Dataset, Edit
from pbh_flyby.search.noise import WhiteNoise
from pbh_flyby.search.shapes import Shapes

FEWEST_POINTS = 12  # an instrument needs this many points for its scatter to be measured
FALSE_SHARE = 0.01  # the fraction of clean data sets in which a false outlier or jump is found
# The median of n absolute values measures the scatter as precisely as the rms of this fraction of n
# values.
_MEDIAN_EFFICIENCY = 0.37
_JUMP_SIDE = 2  # a jump has at least this many points before it and from it on


def most_edits(data: Dataset) -> int:
    """Return the largest number of outliers and jumps that may be removed from the data.

    If the data need more, then the noise model is wrong.
    """
    return 4 + len(data.schedule) // 10


class OutliersAndJumps:
    """Every outlier and jump that the data could hold, as shapes to be fitted.

    An outlier shifts one point. A jump shifts one point and all later ones, either of one
    instrument or of all the instruments of one link. The shapes are numbered with the outliers
    first, in the order of the points, and then the jumps.
    """

    def __init__(self, data: Dataset, noise: WhiteNoise) -> None:
        self._noise, schedule = noise, data.schedule
        self._series = [each.rows for each in schedule.series]
        jumping = np.unique([*self._series, *map(schedule.rows, schedule.links)], axis=0)
        starts = [np.flatnonzero(rows)[_JUMP_SIDE : 1 - _JUMP_SIDE] for rows in jumping]
        self._points = np.arange(len(schedule))
        self._groups = np.vstack([np.zeros(len(schedule), bool), jumping])
        self._group = np.repeat(np.arange(len(self._groups)), [len(schedule), *map(len, starts)])
        self._first = np.concatenate([self._points, *starts])
        every = np.arange(len(self._first))
        self.shapes = Shapes("outliers and jumps", noise, self._shifts, every)
        self.trials_penalty = 2 * np.log(len(every))  # the Δχ² of the best of them in pure noise

    def suspects(self, coordinates: Floats, variance: Floats, allowance: Floats) -> Ints:
        """Return the index of each data set's most significant outlier or jump, or −1 for none.

        `coordinates` are the residuals in the noise model's basis, from `noise.coordinates`. They
        and their `variance` have the shape (data set, coordinate). Significance is judged
        against the median score of the instrument's points, because further outliers raise the
        fitted noise but hardly move the median. For each data set, `allowance` is the χ² that
        something else could explain, such as a template's misfit. It is added to the square of the
        threshold.
        """
        scores = np.abs(self.shapes.scores(coordinates, variance))
        tail = FALSE_SHARE / 2 / len(self.shapes)
        threshold = np.full((len(scores), len(self._points)), -stdtrit(np.inf, tail))
        for rows in self._series:
            own = scores[:, : len(rows)][:, rows]
            if (measurable := own.max(0) > 0).sum() >= FEWEST_POINTS:
                scale = np.median(own[:, measurable], axis=1, keepdims=True) / MEDIAN_SIZE
                limit = -stdtrit(_MEDIAN_EFFICIENCY * measurable.sum(), tail)
                threshold[:, rows] = limit * scale.clip(self._noise.least_scale)
        excess = scores**2 / (threshold[:, self._first] ** 2 + allowance[:, None])
        worst = np.where(excess > 1, scores, 0).argmax(1)
        return np.where(excess.max(1) > 1, worst, -1)

    def removed(
        self, coordinates: Floats, chosen: list[int], beside: Floats, variance: Floats
    ) -> tuple[Floats, tuple[Edit, ...]]:
        """Return one data set minus the chosen outliers and jumps, and those as `Edit`s.

        `chosen` holds the indices of the shapes. Their sizes are fitted together with the amplitude
        of `beside`, a flyby's signal in the same basis, which is not subtracted. `variance` is a
        first estimate of the noise. `coordinates`, `beside` and `variance` all have the shape
        (coordinate,).
        """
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
        """Return (shape, observation): 1 at the points that each shape shifts, and 0 elsewhere."""
        first = self._first[which, None]
        later = self._groups[self._group[which]] & (self._points > first)
        return np.asarray(later | (self._points == first), dtype=float)
