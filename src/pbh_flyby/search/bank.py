"""A bank of templates, and the statistic that every p-value rests on."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from pbh_flyby.arrays import BLOCK_VALUES, Floats, Ints
from pbh_flyby.notation import number
from pbh_flyby.progress import logged
from pbh_flyby.search.dataset import Dataset, Edit
from pbh_flyby.search.noise import FittedNoise, WhiteNoise
from pbh_flyby.search.outliers import OutliersAndJumps, most_edits
from pbh_flyby.search.placement import Templates
from pbh_flyby.search.reduced import ReducedShapes, template_shapes
from pbh_flyby.search.shapes import Shapes

DETECTION_P = 0.01
_BATCH_VALUES = BLOCK_VALUES // 4  # of trials, since matching holds some thirty arrays of this size
MISSED = 3.0  # times the threshold; in noise, refining the best template gains far less
BANK_MISMATCH = 0.2  # the share of a flyby's χ² that its nearest template may leave


@dataclass(frozen=True)
class Match:
    """The best template for each of several data sets."""

    snr: Floats  # the root of its likelihood ratio, over noise with or without one outlier or jump
    template: Floats  # (data set, coordinate)
    flyby: Floats  # the template at its best mass; zero unless it clearly beats every edit
    left: Floats  # the data less that, and less what is set aside
    variance: Floats  # the noise as it was estimated without the template
    null_levels: Floats  # and its levels if there is no flyby
    suspect: Ints  # a further outlier or jump that stands out, or −1


class Bank:
    def __init__(
        self, data: Dataset, noise: WhiteNoise, placed: Templates, mismatch: float = BANK_MISMATCH
    ) -> None:
        self.data, self.noise, self.placed, self._mismatch = data, noise, placed, mismatch
        self.templates = self._templates(data.residual_m)
        self.outliers = OutliersAndJumps(data, noise)

    def suited_to(self, ranges_m: Floats) -> "Bank":
        """For ranges that are not the data, and whose noise may have another spectrum."""
        bank = copy(self)
        if isinstance(self.noise, FittedNoise) and isinstance(self.templates, ReducedShapes):
            bank.templates = self._templates(ranges_m)
        return bank

    def _templates(self, like_m: Floats) -> Shapes:
        signals, order = partial(self.placed.signals, self.data), self.placed.paths.time_d.argsort()
        return template_shapes(self.noise, like_m, signals, order)

    def match(self, coordinates: Floats) -> Match:
        return self.screen(coordinates)[0]

    def screen(self, coordinates: Floats) -> tuple[Match, list[tuple[Edit, ...]]]:
        """Set each data set's outliers and jumps aside, the worst first, and match what remains."""
        match = self._compare(coordinates)
        chosen: list[list[int]] = [[] for _ in coordinates]
        aside: list[tuple[Edit, ...]] = [() for _ in coordinates]
        for _ in range(most_edits(self.data) - len(self.data.edits)):
            sets = [k for k, worst in enumerate(match.suspect) if worst not in (-1, *chosen[k])]
            if not sets:
                break
            cleaned = np.empty((len(sets), coordinates.shape[1]))
            for row, k in enumerate(sets):
                chosen[k].append(match.suspect[k])
                cleaned[row], aside[k] = self.outliers.removed(
                    coordinates[k], chosen[k], match.flyby[k], match.variance[k]
                )
            again = self._compare(cleaned)
            for field in fields(Match):
                getattr(match, field.name)[sets] = getattr(again, field.name)
        return match, aside

    def _compare(self, coordinates: Floats) -> Match:
        """The best flyby against the best outlier or jump, with the noise fitted under each.

        A flyby at the very end of the data is just like an outlier, so a near tie is an outlier.
        """
        noise, outliers = self.noise, self.outliers
        levels = noise.estimate(coordinates**2)
        variance = noise.variance(levels)
        flyby, rival = (
            each.fit(coordinates, variance) for each in (self.templates, outliers.shapes)
        )
        null = np.minimum(
            noise.deviance(coordinates**2, variance), rival.deviance + outliers.trials_penalty
        )
        wins = (flyby.deviance + outliers.trials_penalty < rival.deviance)[:, None]
        fitted, without = flyby.fitted * wins, np.where(wins, flyby.variance, rival.variance)
        allowance = self._mismatch * np.vecdot(fitted / without, fitted)
        return Match(
            snr=np.sqrt((null - flyby.deviance).clip(0)),
            template=flyby.shape,
            flyby=fitted,
            left=coordinates - fitted,
            variance=flyby.variance.copy(),
            null_levels=np.broadcast_to(levels, (len(coordinates), levels.shape[1])).copy(),
            suspect=outliers.suspects(coordinates - fitted, without, allowance),
        )


@dataclass(frozen=True)
class NullDistribution:
    """The bank's best signal-to-noise ratio in the data, beside that in simulated noise."""

    snr: float
    trials: Floats
    variance: Floats  # (1, coordinate): the data's noise, without the best template

    @property
    def p_value(self) -> float:
        """The data count as one more trial, so this is never zero."""
        return (1 + int((self.trials >= self.snr).sum())) / (1 + len(self.trials))

    @property
    def detected(self) -> bool:
        return self.p_value <= DETECTION_P

    @property
    def threshold(self) -> float:
        """Just the signal-to-noise ratios above this are detections, if the trials allow any."""
        allowed = int(DETECTION_P * (1 + len(self.trials)))  # the data are one of them
        return float(np.sort(self.trials)[-max(allowed, 1)])


def calibrate(
    bank: Bank, residual_m: Floats, trials: int, rng: np.random.Generator
) -> NullDistribution:
    """Trials are drawn from the noise as it would be if the data held no flyby.

    Each goes through just what the data do, its own noise estimate and outliers included.
    """
    coordinates = bank.noise.coordinates(residual_m[None])
    data = bank.match(coordinates)
    size = max(_BATCH_VALUES // coordinates.shape[1], 1)
    counts = [min(size, trials - done) for done in range(0, trials, size)]
    found = [
        bank.match(bank.noise.simulate(data.null_levels, rng, count)).snr
        for count in logged(counts, "noise trials")
    ]
    return NullDistribution(float(data.snr[0]), np.concatenate(found), data.variance)


def bank_warnings(likelihood_ratio: float, null: NullDistribution) -> Iterator[str]:
    """Of too few trials, and of a best fit that is loud although no template is."""
    if (least_p := 1 / (1 + len(null.trials))) > DETECTION_P:
        yield (
            f"With {len(null.trials)} noise trials nothing can be detected. The threshold and the "
            f"sensitivity are those of p = {number(least_p)}, and not of {DETECTION_P}."
        )
    if null.snr <= null.threshold and likelihood_ratio >= (MISSED * null.threshold) ** 2:
        yield (
            f"The best fit has a signal-to-noise ratio of {number(likelihood_ratio**0.5)}, but the "
            f"best template only {number(null.snr)}, and the p-value rests on that. A flyby may "
            "have been taken for noise: search again with more templates."
        )
