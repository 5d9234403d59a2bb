"""Computes the post-fit SNR of flybys if the ranges or the asteroids' masses were more precise."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import qr

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.compression import Signals, Weights
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.refit.merit import squares
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.projection import ABSORBED, Nuisance, Projection

# The χ² outside the span of the refit's columns is found by a subtraction. That is too inaccurate
# if the refit leaves less than this fraction of the total χ², and the squares are then summed.
_CANCELLATION = 1e-13


class WhatIf:
    """The refit of one campaign, for every pair of a belt scale and a ranging factor.

    A ranging factor divides all the noise. A belt scale multiplies the widths of the priors on the
    asteroids' masses. The attribute `engine` is accurate enough for all the factors.
    """

    def __init__(
        self, model: CampaignModel, belt_scales: Sequence[float], ranging_factors: Sequence[float]
    ) -> None:
        model = model.for_better_ranging(max(ranging_factors))
        self.engine = LinearEngine(model.response)
        # Unknown accelerations do not shrink with the noise, so with them each factor has a
        # different covariance. Without them, one decomposition serves all the factors.
        factors = list(ranging_factors)
        groups = [[each] for each in factors] if model.errors.refit.accelerations else [factors]
        self._groups = [_SharedNoise(model, belt_scales, group) for group in groups]

    def snr_post_fit(self, signals: Signals) -> Floats:
        """Return the post-fit SNR per gram of PBH mass, with the shape (scale, factor, flyby).

        `signals` must come from `engine`. The SNR is 0 where the refit leaves only
        round-off.
        """
        return np.concatenate([group.snr_post_fit(signals) for group in self._groups], axis=1)


class _SharedNoise:
    """The refits for ranging factors whose covariances differ only by a constant factor.

    The priors affect only the part of a signal that lies in the span of the refit's columns. Each
    signal is therefore projected onto that span once, and the projection is reused for every pair
    of a belt scale and a ranging factor.
    """

    def __init__(
        self, model: CampaignModel, belt_scales: Sequence[float], ranging_factors: Sequence[float]
    ) -> None:
        self._schedule, self._factors = model.response.schedule, np.array(ranging_factors)[:, None]
        basis, best = model.response.basis, max(ranging_factors)
        self._noise = model.refit_noise(not basis.is_complete, best)
        parameters = model.parameters_for(best)
        every, belt_count = parameters.all, len(parameters.belt.prior)
        del parameters  # each copy of the columns is freed as soon as the next one exists
        every = every.with_columns(basis.cut(every.columns.T).T)
        every = every.with_columns(np.asfortranarray(self._noise.whiten(every.columns)))
        span, columns = qr(every.columns, overwrite_a=True, mode="economic")
        every = every.with_columns(columns)
        self._span, self._weights = span, Weights(self._noise.weigh(span).T, basis)
        in_belt = np.arange(len(every.prior))[::-1] < belt_count
        bodies, belt = every.select(~in_belt), every.select(in_belt)
        self._refits = [self._left_by(bodies + belt.scaled(scale)) for scale in belt_scales]

    def snr_post_fit(self, signals: Signals) -> Floats:
        within = signals.weighted(self._weights).T
        _, total = squares(signals, self._schedule, self._noise)
        outside = total - np.vecdot(within.T, within.T)
        inside = np.array([kept @ (axes @ within) ** 2 for axes, kept in self._refits])
        if len(faint := np.flatnonzero(outside + inside.min((0, 1)) < _CANCELLATION * total)):
            white = self._noise.whiten(signals.select(faint).at_observations().T)
            outside[faint] = ((white - self._span @ within[:, faint]) ** 2).sum(0)
        left = outside + inside
        return np.asarray(self._factors * np.sqrt(np.where(left < ABSORBED**2 * total, 0, left)))

    def _left_by(self, nuisance: Nuisance) -> tuple[Floats, Floats]:
        """Return orthonormal directions in the span, and the fraction of χ² left along each.

        The directions are the rows of the first array. The fractions have the shape
        (ranging factor, direction).

        Parameters without a prior absorb all of a signal along their directions, so those are not
        returned. Along each other direction, the priors allow a change of s times the noise, and
        the refit leaves the fraction 1 / (1 + s²).
        """
        has_prior, unit = np.isfinite(nuisance.prior), np.ones(len(nuisance.columns))
        free = Projection.of(nuisance.select(~has_prior), unit).basis
        others = np.linalg.qr(free, mode="complete").Q[:, free.shape[1] :]
        allowed_by_priors = others.T @ (nuisance.columns[:, has_prior] * nuisance.prior[has_prior])
        axes, allowed, _ = np.linalg.svd(allowed_by_priors)
        allowed = np.pad(allowed, (0, len(axes) - len(allowed)))
        return (others @ axes).T, 1 / (1 + (self._factors * allowed) ** 2)
