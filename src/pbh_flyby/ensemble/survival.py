"""The empirical survival function: the fraction of the sampled flybys that reach a threshold."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pbh_flyby.arrays import Flags, Floats, Ints

SurvivalFunction = Callable[[Floats], Floats]
RESOLVED = 10  # a fraction of the flux is trusted only if it rests on this many effective samples


def is_resolved(value: Floats | float, error: Floats | float) -> Flags:
    """Return whether a count or a fraction rests on at least RESOLVED effective samples.

    The effective number is (value / error)², where `error` is the sampling error. For a small
    fraction of the flux that equals (Σw)² / Σw² over the weights w of the samples that contribute,
    so one heavy sample among many light ones counts as about one. A value of 0 rests on no sample.
    """
    return np.asarray((value > 0) & (value >= np.sqrt(RESOLVED) * error))


class Survival:
    """The survival function S(q): the weighted fraction of the samples whose merit is at least q.

    A merit is a detection statistic, such as q_fom or snr_post_fit. This class is the empirical
    counterpart of the power law in Eq. 18 of the paper.
    """

    def __init__(self, merit: Floats, weight: Floats | None = None) -> None:
        self.order = np.argsort(-merit, kind="stable")
        self.merit = merit[self.order]  # in descending order
        self.weight = np.ones(len(merit)) if weight is None else weight[self.order]
        self.weight /= self.weight.sum()
        self._cumulative_weight = np.append(0.0, np.cumsum(self.weight))

    def count(self, q: Floats) -> Ints:
        """Return the number of samples whose merit is at least q."""
        return np.asarray(len(self.merit) - np.searchsorted(self.merit[::-1], q))

    def __call__(self, q: Floats) -> Floats:
        return np.asarray(self._cumulative_weight[self.count(q)].clip(max=1))

    @cached_property
    def _effective(self) -> Floats:
        """(Σw)² / Σw² over the loudest one, two, three, … samples, whose weights are w."""
        return np.asarray(self._cumulative_weight[1:] ** 2 / np.cumsum(self.weight**2).clip(1e-300))

    @property
    def is_too_small(self) -> bool:
        """Whether all the samples together are fewer than RESOLVED effective samples.

        Their scatter then says nothing about the error: it is 0 wherever all of them are detected.
        """
        return bool(self._effective[-1] < RESOLVED)

    def resolves(self, q: Floats) -> Flags:
        """Return whether S(q) rests on enough samples to be trusted."""
        return is_resolved(self(q), self.error(q)) & (not self.is_too_small)

    def error(self, q: Floats) -> Floats:
        """Return the standard error of S(q), computed as if the samples were independent.

        The error with Sobol points is at most about this large.
        """
        q = np.asarray(q)[..., None]
        return self.error_of_sum(q, np.ones(q.shape))

    def error_of_sum(self, q: Floats, factors: Floats) -> Floats:
        """Return the standard error of Σ factors × S(q), summed over the last axis.

        `q` must decrease along that axis. A sample whose merit reaches one value of q then reaches
        all the later values too. So all samples with merits between two neighbouring values of q
        contribute the same amount to the sum.
        """
        squares = np.append(0.0, np.cumsum(self.weight**2))
        between = np.diff(squares[self.count(q)], prepend=0.0, append=squares[-1])
        contribution = np.cumsum(factors[..., ::-1], -1)[..., ::-1]
        contribution = np.concatenate([contribution, np.zeros_like(q[..., :1])], -1)
        mean = np.vecdot(factors, self(q))[..., None]
        return np.asarray(np.sqrt(np.vecdot(between, (contribution - mean) ** 2)))

    def threshold(self, fraction: Floats) -> Floats:
        """Return the highest q for which S(q) ≥ `fraction`, or NaN if `fraction` exceeds 1."""
        return np.asarray(
            np.append(self.merit, np.nan)[np.searchsorted(self._cumulative_weight[1:], fraction)]
        )

    @property
    def q_peak(self) -> float:
        """Return the merit q at which q S(q) is largest.

        The detection rate (Eq. 19 of the paper) is proportional to q S(q), where q is the merit at
        the base mass that a flyby needs to be detected. So this q gives the mass of the peak rate.

        Values of q that only a few samples reach are left out, since one chance sample would
        otherwise make the peak.
        """
        is_eligible = self._effective >= min(RESOLVED, self._effective.max())
        return float(self.merit[np.argmax(self.merit * self._cumulative_weight[1:] * is_eligible)])
