"""Fits of small forces to the residuals, and the test of whether a force imitates a candidate."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.forces.results import FittedForce, ForceSignal
from pbh_flyby.notation import number
from pbh_flyby.refit.force_errors import warn_unmeasured
from pbh_flyby.refit.parameters import besides
from pbh_flyby.refit.projection import Nuisance
from pbh_flyby.refit.round_off import is_round_off
from pbh_flyby.search.dataset import Dataset
from pbh_flyby.search.likelihood import Likelihood
from pbh_flyby.search.noise import WhiteNoise, noise_of
from pbh_flyby.search.results import ImitatingForce
from pbh_flyby.search.settings import Noise

# A warning is given if a force explains more than this fraction of a candidate's likelihood ratio.
WARNING_FRACTION = 0.5


def fit_force(
    data: Dataset, force: ForceSignal, kind: Noise, levels: Floats | None = None
) -> FittedForce:
    """Return the least-squares size of one force, and its 1σ error.

    The force is fitted without a prior, together with the rest of the refit. If the refit absorbs
    the force entirely, a warning is given and the result has no size.

    `levels` are the noise levels. By default they are estimated with the force as a free parameter,
    so that its signal cannot raise them.
    """
    others = besides(data.parameters.forces, force)
    if levels is None:
        levels = _levels(data, others + Nuisance.free(force.range_m[:, None], force.name), kind)
    noise = _noise(data, others, kind)
    if _is_absorbed(data, noise, force):
        warn_unmeasured(force, data.parameters.bodies + others, data.sigma_m)
        return FittedForce(force.name, force.unit)
    both = noise.coordinates(np.stack([force.range_m, data.residual_m]))
    signal, observed = both / np.sqrt(noise.variance(levels))
    power = float(signal @ signal)
    return FittedForce(force.name, force.unit, float(signal @ observed) / power, power**-0.5)


def fitted_forces(
    data: Dataset, candidate_m: Floats | None, kind: Noise
) -> tuple[FittedForce, ...]:
    """Return the fitted size of each force in the refit.

    `candidate_m` is the δr of a detected flyby at each point, or None. If it is given, the flyby's
    mass is a free parameter of each fit.
    """
    if candidate_m is not None:
        bodies = data.parameters.bodies + Nuisance.free(candidate_m[:, None], "the flyby")
        data = replace(data, parameters=replace(data.parameters, bodies=bodies))
    own = data.parameters.forces
    levels = _levels(data, own, kind) if data.forces and np.isinf(own.prior).all() else None
    return tuple(fit_force(data, force, kind, levels) for force in data.forces)


def imitating_force(
    likelihood: Likelihood, candidate_m: Floats, forces: Sequence[ForceSignal]
) -> ImitatingForce | None:
    """Return the force that lowers the candidate's likelihood ratio most if both are fitted.

    `candidate_m` is the candidate's δr at each point. A force that the refit absorbs entirely is
    skipped, since the likelihood ratio already allows for it. That includes any force that is free
    in the refit. The result is None if no force remains.
    """

    def likelihood_ratio(signal: Floats) -> float:
        return max(float(signal @ likelihood.observed), 0) ** 2 / float(signal @ signal + 1e-300)

    flyby, found = likelihood.whiten(candidate_m), []
    for force in forces:
        if not _is_absorbed(likelihood.data, likelihood.noise, force):
            shape = likelihood.whiten(force.range_m)
            left = likelihood_ratio(flyby - shape * (shape @ flyby) / (shape @ shape))
            share = max(1 - left / (likelihood_ratio(flyby) + 1e-300), 0)
            size = float(shape @ likelihood.observed / (shape @ shape))
            found.append(ImitatingForce(force.name, force.unit, size, share))
    return max(found, key=lambda each: each.share, default=None)


def imitation_warnings(force: ImitatingForce | None, likelihood_ratio: float) -> Iterator[str]:
    """Yield a warning if the force explains most of the candidate's likelihood ratio."""
    if force and force.share > WARNING_FRACTION:
        left = np.sqrt((1 - force.share) * likelihood_ratio)
        yield (
            f"The force {force.force} explains {100 * force.share:.0f} % of the candidate, and "
            f"leaves it an SNR of {number(left)}. Search again with it free in refit.forces."
        )


def _is_absorbed(data: Dataset, noise: WhiteNoise, force: ForceSignal) -> bool:
    """Return whether the refit leaves only round-off of a force's signal."""
    left, sigma_m = noise.coordinates(force.range_m[None]), data.sigma_m
    whole = force.range_m / sigma_m
    return is_round_off(left, whole, data.engine.response, lambda it: it / sigma_m[:, None])


def _levels(data: Dataset, forces: Nuisance, kind: Noise) -> Floats:
    """Return the noise levels of the data, with `forces` in place of the refit's forces."""
    noise = _noise(data, forces, kind)
    return noise.estimate(noise.coordinates(data.residual_m[None]) ** 2)


def _noise(data: Dataset, forces: Nuisance, kind: Noise) -> WhiteNoise:
    """Return the noise model of the data, with `forces` in place of the refit's forces."""
    return noise_of(replace(data, parameters=replace(data.parameters, forces=forces)), kind)
