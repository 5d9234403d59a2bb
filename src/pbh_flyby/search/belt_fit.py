"""The corrections that a search fits to the asteroids' masses, and the warnings about them."""

from collections.abc import Iterator

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.notation import measured
from pbh_flyby.search.likelihood import Likelihood
from pbh_flyby.search.noise import BELT_SCALES
from pbh_flyby.search.results import BeltFit, Imitator, MassShift

NAMED = 5  # the number of asteroids that the result lists
# A warning is given if the belt's scale differs from 1 by more than this factor, and also by more
# than 2σ.
FAR_SCALE = 1.5


def belt_fit(likelihood: Likelihood, candidate_m: Floats | None) -> BeltFit | None:
    """Return the asteroids whose masses shift most, and the fitted scale of all their priors.

    The result is None if the refit has no asteroids. `candidate_m` is the δr of a detected flyby at
    each point, or None. If it is given, it is subtracted before the masses and the scale are
    fitted, and the result also names the asteroid whose signal is most like it.

    Let r be the residuals, C the covariance of the noise and the belt together, and a the
    derivatives of the ranges by one asteroid's mass. The posterior mean of the shift in that mass
    is its prior variance times aᵀC⁻¹r.
    """
    data, noise, belt = likelihood.data, likelihood.noise, likelihood.data.belt
    if belt is None or not belt.asteroids:
        return None
    sigma = np.array([each.gm_sigma_km3_s2 for each in belt.asteroids])
    partials = noise.coordinates(belt.partials.T)

    def shifted(row: int, shift: float) -> MassShift:
        asteroid = belt.asteroids[row]
        return MassShift(asteroid.name, asteroid.gm_km3_s2, asteroid.gm_sigma_km3_s2, float(shift))

    left_m, imitator = data.residual_m, None
    if candidate_m is not None:
        signal, white = likelihood.whiten(candidate_m), partials / likelihood.deviation
        along, power = white @ signal, np.vecdot(white, white) + 1e-300
        share = along**2 / (power * (signal @ signal) + 1e-300)
        best = int(share.argmax())
        left_m = left_m - candidate_m
        imitator = Imitator(
            **vars(shifted(best, along[best] / power[best])), share=float(share[best])
        )
    left = noise.coordinates(left_m)
    levels = noise.estimate(left[None] ** 2)
    scale, error = noise.belt_scale(levels)
    pulls = scale**2 * sigma * (partials @ (left / noise.variance(levels)[0]))
    most = np.argsort(-np.abs(pulls), kind="stable")[:NAMED]
    moved = tuple(shifted(k, pulls[k] * sigma[k]) for k in most)
    return BeltFit(len(sigma), moved, imitator, scale, error)


def scale_warnings(belt: BeltFit | None) -> Iterator[str]:
    """Yield a warning if the belt's fitted scale is far from 1, or is at its upper limit."""
    if belt is None:
        return
    if abs(belt.scale - 1) <= 2 * belt.scale_error:
        if belt.scale >= BELT_SCALES[1]:
            yield (
                f"The fit takes the asteroids' masses to be off by {BELT_SCALES[1]:g} times their "
                "priors, the most that it allows, though these data fix that poorly. The belt may "
                "stand in for something that the refit lacks, or for a flyby."
            )
        return
    fact = f"The asteroids' masses are off by {measured(belt.scale, belt.scale_error)} times their"
    if belt.scale > FAR_SCALE:
        yield (
            f"{fact} priors. The search allows for up to {BELT_SCALES[1]:g} times, but the cause "
            "may be something that the refit lacks, or a flyby that the belt imitates."
        )
    elif belt.scale < 1 / FAR_SCALE:
        yield (
            f"{fact} priors, and the fit goes no lower than {BELT_SCALES[0]}. If an ephemeris "
            "was fitted to these ranges, it has absorbed part of any flyby too, and the "
            "sensitivity is optimistic."
        )
