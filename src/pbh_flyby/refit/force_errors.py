"""How well a campaign can measure the size of a force."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pbh_flyby.forces.results import ForceSignal
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.parameters import besides
from pbh_flyby.refit.projection import ABSORBED, Nuisance, Projection


def force_errors(model: CampaignModel, forces: Sequence[ForceSignal]) -> pd.DataFrame:
    """The rows of forces.csv. The error is 1 / (the SNR that the refit leaves of a size of 1).

    The refit's states and masses are projected out once, and its other forces for each in turn.
    """
    noise, parameters, unit = model.noise, model.parameters, np.ones(len(model.response.schedule))
    rest = parameters.bodies + parameters.belt
    refitted = Projection.of(Nuisance(noise.whiten(rest.columns), rest.prior), unit)
    rows = []
    for force in forces:
        others = besides(parameters.forces, force)
        white = noise.whiten(np.column_stack([force.range_m, others.columns]))
        left = refitted(white.T)
        rivals = Nuisance(left[1:].T, others.prior)
        snr = np.linalg.norm(Projection.of(rivals, np.ones(left.shape[1]))(left[0]))
        measured = snr > ABSORBED * np.linalg.norm(white[:, 0])
        rows.append((force.name, force.unit, 1 / snr if measured else np.inf))
    return pd.DataFrame(rows, columns=["force", "unit", "error"]).astype({"error": float})
