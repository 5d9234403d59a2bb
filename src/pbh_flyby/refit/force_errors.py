"""How well a campaign can measure the size of a force."""

import logging
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Floats
from pbh_flyby.forces.results import ForceSignal
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.parameters import besides
from pbh_flyby.refit.projection import NULL, Nuisance, Projection
from pbh_flyby.refit.round_off import is_round_off

_NAMED = 1e-3  # a parameter that imitates a smaller fraction of a force's signal is not named
_MOST_NAMES = 6


def force_errors(model: CampaignModel, forces: Sequence[ForceSignal]) -> pd.DataFrame:
    """Return the rows of forces.csv. An error is 1 / (the SNR that the refit leaves of size 1).

    It is infinite if the refit leaves only round-off, and a warning then says why. The refit's
    states and masses are projected out once, and its other forces for each force in turn.
    """
    noise, parameters, unit = model.noise, model.parameters, np.ones(len(model.response.schedule))
    rest = parameters.bodies + parameters.belt
    refitted = Projection.of(rest.with_columns(noise.whiten(rest.columns)), unit)
    is_lost = partial(is_round_off, response=model.response, whiten=noise.whiten)
    rows = []
    for force in forces:
        others = besides(parameters.forces, force)
        white = noise.whiten(np.column_stack([force.range_m, others.columns])).T
        left = refitted(white)
        # The round-off that is left of another force has no shape that could be fitted.
        has_shape = [not is_lost(*each) for each in zip(left[1:], white[1:], strict=True)]
        rivals = others.with_columns(left[1:].T).select(np.array(has_shape, dtype=bool))
        remainder = Projection.of(rivals, np.ones(left.shape[1]))(left[0])
        if is_lost(remainder, white[0]):
            warn_unmeasured(force, parameters.bodies + others, noise.sigma_m)
            rows.append((force.name, force.unit, np.inf))
        else:
            rows.append((force.name, force.unit, 1 / float(np.linalg.norm(remainder))))
    return pd.DataFrame(rows, columns=["force", "unit", "error"]).astype({"error": float})


def warn_unmeasured(force: ForceSignal, parameters: Nuisance, sigma_m: Floats) -> None:
    """Warn that a refit leaves only round-off of a force, and name what imitates the force."""
    if not force.range_m.any():
        return  # a force that moves no range has a warning of its own
    names = _imitators(force.range_m / sigma_m, parameters, sigma_m)
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = [f"{len(names) - _MOST_NAMES} more"]
    logging.getLogger(__name__).warning(
        "the force %s cannot be told apart from %s: the refit leaves only round-off of its signal, "
        "so its error is infinite. Take the others out of the refit or give them priors, or "
        "subtract from the force the part that they imitate.",
        force.name,
        ", ".join(names) or "the refit's parameters",
    )


def _imitators(signal: Floats, parameters: Nuisance, sigma_m: Floats) -> list[str]:
    """Return the names of the free parameters that make up a signal, the largest part first."""
    free = parameters.select(np.isinf(parameters.prior))
    design = free.columns / sigma_m[:, None]
    design /= np.linalg.norm(design, axis=0).clip(1e-300)
    # Weak directions are left out, or they would fit the signal's round-off with large parts.
    parts = np.abs(np.linalg.lstsq(design, signal / np.linalg.norm(signal), NULL**0.5)[0])
    return list(dict.fromkeys(free.names[k] for k in np.argsort(-parts) if parts[k] > _NAMED))
