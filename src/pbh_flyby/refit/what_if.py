"""What a refit would leave of the same flybys with better ranging, or a better known belt."""

from collections.abc import Sequence

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.compression import Signals, Weights
from pbh_flyby.refit.merit import squares
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.projection import Nuisance, Projection

_ROUND_OFF = 1e-14  # of χ², in the subtraction that gives what is left


class WhatIf:
    """All noise is divided by each ranging factor, and the belt's priors are scaled by each scale.

    Only a signal's part within the span of the parameters depends on the priors, so one product
    over the observations serves every case.
    """

    def __init__(
        self, model: CampaignModel, belt_scales: Sequence[float], ranging_factors: Sequence[float]
    ) -> None:
        self._model, self._factors = model, np.array(ranging_factors)[:, None]
        parameters = model.parameters
        basis = model.response.basis
        span, columns = np.linalg.qr(model.noise.whiten(basis.cut(parameters.all.columns.T).T))
        self._span = Weights(model.noise.weigh(span).T, basis)
        of_bodies, of_belt = np.split(columns, [columns.shape[1] - len(parameters.belt.prior)], 1)
        bodies = (parameters.bodies + parameters.forces).with_columns(of_bodies)
        belt = parameters.belt.with_columns(of_belt)
        self._refits = [self._absorbed(bodies + belt.scaled(scale)) for scale in belt_scales]

    def snr_post_fit(self, signals: Signals) -> Floats:
        """Return it for each gram, (scale, factor, flyby), for signals of the linear engine.

        It is 0 where the refit leaves only round-off.
        """
        within = signals.weighted(self._span).T
        _, total = squares(signals, self._model.response.schedule, self._model.noise)
        left = np.array([total - share @ (axes @ within) ** 2 for axes, share in self._refits])
        return np.asarray(self._factors * np.sqrt(np.where(left < _ROUND_OFF * total, 0, left)))

    def _absorbed(self, nuisance: Nuisance) -> tuple[Floats, Floats]:
        """Directions within the span, and the share of each that is lost, (factor, direction).

        Free parameters take all of a signal along them. Of the rest, a direction in which the
        priors allow s times the noise loses the share s² / (1 + s²).
        """
        held, unit = np.isfinite(nuisance.prior), np.ones(len(nuisance.columns))
        free = Projection.of(nuisance.select(~held), unit)
        _, allowed, axes = np.linalg.svd(
            free((nuisance.columns[:, held] * nuisance.prior[held]).T), full_matrices=False
        )
        allowed = np.append(np.full(free.basis.shape[1], np.inf), allowed)
        return np.vstack([free.basis.T, axes]), 1 - 1 / (1 + (self._factors * allowed) ** 2)
