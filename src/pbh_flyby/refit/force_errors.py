"""Computes how precisely a campaign can measure the size of each force."""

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

# A warning names a parameter only if it accounts for more than this fraction of a force's signal.
_LEAST_NAMED_FRACTION = 1e-3
_MOST_NAMES = 6  # the most parameters that one warning names


def force_errors(model: CampaignModel, forces: Sequence[ForceSignal]) -> pd.DataFrame:
    """Return the rows of forces.csv: the 1σ error with which each force's size can be measured.

    The error is 1 / SNR, where SNR is the post-fit signal-to-noise ratio of the force at size 1. If
    the refit leaves only round-off of the signal, the error is infinite and a warning says why.

    The projection that removes the refit's states, masses and biases is computed only once. The
    refit's other forces are then projected out separately for each force that is measured.
    """
    noise, parameters = model.refit_noise(is_cut=False), model.parameters
    unit = np.ones(len(model.response.schedule))
    rest = parameters.bodies + parameters.belt
    refitted = Projection.of(rest.with_columns(noise.whiten(rest.columns)), unit)
    is_lost = partial(is_round_off, response=model.response, whiten=noise.whiten)
    rows = []
    for force in forces:
        others = besides(parameters.forces, force)
        white = noise.whiten(np.column_stack([force.range_m, others.columns])).T
        left = refitted(white)
        # If only round-off is left of another force, that remainder is meaningless and is not
        # fitted.
        has_shape = [not is_lost(*each) for each in zip(left[1:], white[1:], strict=True)]
        other_forces = others.with_columns(left[1:].T).select(np.array(has_shape, dtype=bool))
        remainder = Projection.of(other_forces, np.ones(left.shape[1]))(left[0])
        if is_lost(remainder, white[0]):
            warn_unmeasured(force, parameters.bodies + others, noise.sigma_m)
            rows.append((force.name, force.unit, np.inf))
        else:
            rows.append((force.name, force.unit, 1 / float(np.linalg.norm(remainder))))
    return pd.DataFrame(rows, columns=["force", "unit", "error"]).astype({"error": float})


def warn_unmeasured(force: ForceSignal, parameters: Nuisance, sigma_m: Floats) -> None:
    """Warn that the refit leaves only round-off of a force, and name what absorbs the force."""
    if not force.range_m.any():
        return  # such a force has already had its own warning
    names = _degenerate_parameters(force.range_m / sigma_m, parameters, sigma_m)
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = [f"{len(names) - _MOST_NAMES} more"]
    logging.getLogger(__name__).warning(
        "the force %s cannot be told apart from %s: the refit leaves only round-off of its signal, "
        "so its error is infinite. Take the others out of the refit or give them priors, or "
        "subtract from the force the part that they imitate.",
        force.name,
        ", ".join(names) or "the refit's parameters",
    )


def _degenerate_parameters(signal: Floats, parameters: Nuisance, sigma_m: Floats) -> list[str]:
    """Return the names of the free parameters that reproduce a signal, the most important first.

    `signal` is in units of σ. Parameters that have a prior are not considered.
    """
    free = parameters.select(np.isinf(parameters.prior))
    design = free.columns / sigma_m[:, None]
    design /= np.linalg.norm(design, axis=0).clip(1e-300)
    # Nearly degenerate combinations of the parameters are left out. They would otherwise get large
    # coefficients from fitting the signal's round-off.
    parts = np.abs(np.linalg.lstsq(design, signal / np.linalg.norm(signal), NULL**0.5)[0])
    return list(
        dict.fromkeys(free.names[k] for k in np.argsort(-parts) if parts[k] > _LEAST_NAMED_FRACTION)
    )
