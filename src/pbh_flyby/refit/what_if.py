"""What a refit would leave of the same flybys with better ranging, or a better known belt."""

from collections.abc import Sequence

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.linear import batches
from pbh_flyby.progress import logged
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.projection import Nuisance, Projection


class WhatIf:
    """Only a signal's part within the span of the parameters depends on the priors.

    So each flyby is flown once, and kept as that part and the squared length of the rest.
    """

    def __init__(self, model: CampaignModel, states: Floats) -> None:
        engine, noise, belt = model.engine, model.noise, model.parameters.belt
        bodies = model.parameters.bodies + model.parameters.forces
        span = np.linalg.qr(noise.whiten((bodies + belt).columns)).Q
        self._bodies, self._belt = (
            Nuisance(span.T @ noise.whiten(each.columns), each.prior) for each in (bodies, belt)
        )
        self._within, self._total = np.empty((len(states), span.shape[1])), np.empty(len(states))
        for rows in logged(batches(states, len(span)), f"{len(states)} flybys"):
            white = noise.whiten(engine.fly(states[rows]).residual_m_g.T).T
            self._within[rows], self._total[rows] = white @ span, np.vecdot(white, white)

    def snr_post_fit(self, ranging_factors: Sequence[float], belt_scale: float) -> Floats:
        """For each gram, (factor, flyby): all noise is divided by it, and the belt's priors scaled.

        Free parameters take all of a signal along them. Of the rest, a direction in which the
        priors allow s times the noise loses the share s² / (1 + s²).
        """
        nuisance = self._bodies + self._belt.scaled(belt_scale)
        held = np.isfinite(nuisance.prior)
        unit = np.ones(len(nuisance.columns))
        free = Projection.of(Nuisance.free(nuisance.columns[:, ~held]), unit)
        _, allowed, axes = np.linalg.svd(
            free((nuisance.columns[:, held] * nuisance.prior[held]).T), full_matrices=False
        )
        factors = np.array(ranging_factors)[:, None]
        share = 1 - 1 / (1 + (factors * allowed) ** 2)
        absorbed = ((self._within @ free.basis) ** 2).sum(1) + share @ (axes @ self._within.T) ** 2
        return np.asarray(factors * np.sqrt((self._total - absorbed).clip(0)))
