"""The bank of templates, its detection statistic, and the p-value of that statistic."""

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

DETECTION_P = 0.01  # a p-value of at most this is a detection
# The number of values in one batch of noise trials. It is smaller than the usual block, because
# matching holds about thirty arrays of this size.
_BATCH_VALUES = BLOCK_VALUES // 4
# A warning is given if no template passes the threshold, but the best fit has this many times the
# threshold SNR. In pure noise, refining the best template gains far less.
MISSED = 3.0
BANK_MISMATCH = 0.2  # the fraction of a flyby's χ² that its nearest template may fail to fit


@dataclass(frozen=True)
class Match:
    """The result of comparing each of several data sets with the bank.

    The first axis of every array is the data set. `template`, `flyby`, `left` and `variance` have
    the shape (data set, coordinate).
    """

    # The detection statistic, √(2 Δ ln L) of the best template over the null hypothesis. The null
    # hypothesis is noise, with or without one more outlier or jump.
    snr: Floats
    template: Floats  # the best template, scaled to length one
    # The best template at its best amplitude. It is zero unless the template fits clearly better
    # than every outlier and jump.
    flyby: Floats
    left: Floats  # the data minus `flyby`, and minus any outliers and jumps that were removed
    variance: Floats  # the noise variance, estimated after subtracting the best template
    null_levels: Floats  # (data set, component): the noise levels, estimated assuming no flyby
    suspect: Ints  # the index of a further outlier or jump that is significant, or −1 if none is


class Bank:
    """The templates, outliers and jumps that data sets are compared with, under one noise model.

    `mismatch` is the fraction of a flyby's χ² that the best template may fail to fit. A misfit of
    that size is not taken for an outlier or a jump.
    """

    def __init__(
        self, data: Dataset, noise: WhiteNoise, placed: Templates, mismatch: float = BANK_MISMATCH
    ) -> None:
        self.data, self.noise, self.placed, self._mismatch = data, noise, placed, mismatch
        self.templates = self._templates(data.residual_m)
        self.outliers = OutliersAndJumps(data, noise)

    def suited_to(self, ranges_m: Floats) -> "Bank":
        """Return a copy of the bank for other ranges, whose noise may have another spectrum.

        Only a reduced basis depends on the spectrum, so the templates are rebuilt only if they have
        one and the noise is fitted.
        """
        bank = copy(self)
        if isinstance(self.noise, FittedNoise) and isinstance(self.templates, ReducedShapes):
            bank.templates = self._templates(ranges_m)
        return bank

    def _templates(self, like_m: Floats) -> Shapes:
        signals, order = partial(self.placed.signals, self.data), self.placed.paths.time_d.argsort()
        return template_shapes(self.noise, like_m, signals, order)

    def match(self, coordinates: Floats) -> Match:
        """Return each data set's best template, after its outliers and jumps are removed."""
        return self.screen(coordinates)[0]

    def screen(self, coordinates: Floats) -> tuple[Match, list[tuple[Edit, ...]]]:
        """Return each data set's best template, and the outliers and jumps removed from it.

        `coordinates` has the shape (data set, coordinate). The most significant outlier or jump is
        removed first, and the rest of the data are matched again. This repeats until nothing more
        is significant, or the limit `most_edits` is reached.
        """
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
        """Compare the best template with the best outlier or jump, fitting the noise under each.

        A flyby at the very end of the data looks just like an outlier. So if the two fit about
        equally well, the outlier is preferred.
        """
        noise, outliers = self.noise, self.outliers
        levels = noise.estimate(coordinates**2)
        variance = noise.variance(levels)
        flyby, edit = (
            each.fit(coordinates, variance) for each in (self.templates, outliers.shapes)
        )
        null = np.minimum(
            noise.deviance(coordinates**2, variance), edit.deviance + outliers.trials_penalty
        )
        wins = (flyby.deviance + outliers.trials_penalty < edit.deviance)[:, None]
        fitted, without = flyby.fitted * wins, np.where(wins, flyby.variance, edit.variance)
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
    """The bank's detection statistic for the data, and its values in simulated noise."""

    snr: float  # the statistic for the data
    trials: Floats  # (trial,): the statistic for each trial of simulated noise
    variance: Floats  # (1, coordinate): the data's noise, after subtracting the best template

    @property
    def p_value(self) -> float:
        """The fraction of the trials that reach the data's statistic.

        The data count as one more trial, so the p-value is never zero.
        """
        return (1 + int((self.trials >= self.snr).sum())) / (1 + len(self.trials))

    @property
    def detected(self) -> bool:
        return self.p_value <= DETECTION_P

    @property
    def threshold(self) -> float:
        """The value of the statistic above which a data set is a detection.

        If there are too few trials for any detection, this is the largest value in the trials.
        """
        allowed = int(DETECTION_P * (1 + len(self.trials)))  # the data are one of them
        return float(np.sort(self.trials)[-max(allowed, 1)])


def calibrate(
    bank: Bank, residual_m: Floats, trials: int, rng: np.random.Generator
) -> NullDistribution:
    """Return the detection statistic of `residual_m`, and its distribution in simulated noise.

    The trials are drawn from the noise that fits the data if they hold no flyby. Each trial is
    processed as the data are, with its own noise estimate and its own removal of outliers.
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
    """Yield a warning if the trials are too few, or if the bank may have missed a flyby.

    `likelihood_ratio` is 2 Δ ln L of the refined best fit, which is the square of its SNR.
    """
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
