"""Sampling of a candidate's posterior from the search's maxima, and the summary of the samples."""

import logging
from collections.abc import Iterator

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM_S, SMALL_BODY_SPEED_KM_S
from pbh_flyby.engine.transport import Transport
from pbh_flyby.posterior.chains import CONVERGED_R_HAT, Chains, walk
from pbh_flyby.posterior.density import Density
from pbh_flyby.posterior.prior import PathPrior
from pbh_flyby.posterior.results import COLUMNS, Combination, Credible, Posterior, Sampled
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.likelihood import Fits, Likelihood
from pbh_flyby.search.results import FittedFlyby
from pbh_flyby.search.settings import SearchSettings
from pbh_flyby.search.uncertainty import template_error

SAMPLES = 4096
FAST = SMALL_BODY_SPEED_KM_S["most"] * KM_S  # au/d: the speed of the fastest known small body
# If the χ² of every sample exceeds the best fit's by more than this, the prior conflicts with the
# data.
UNLIKE_CHI2 = 25.0
LOOSE = 1.5  # the mass is poorly constrained if its 68 % interval spans more than this factor
# A combination of mass and impact parameter is then reported if its 68 % interval is at most this
# fraction as wide as that of the mass, both on a logarithmic scale.
NARROWER = 0.6
_log = logging.getLogger(__name__)


def sample_posterior(
    likelihood: Likelihood, maxima: Paths, fit: FittedFlyby, settings: SearchSettings
) -> Sampled:
    """Return equally weighted samples of a candidate's mass and path, and their summary.

    `maxima` holds the paths that the search found. `fit` is the search's best fit, and is used only
    to decide which samples count as its time reverse.
    """
    data, fits, rng = likelihood.data, likelihood.rank(maxima), np.random.default_rng(settings.seed)
    snr = float(np.sqrt(max(likelihood.null_chi2 - fits.chi2[0], 0)))
    prior = PathPrior(settings.halo, data.span_d, float(fits.paths.time_d[0]))
    tempering = _inverse_temperature(likelihood, fits, snr)
    density = Density(likelihood, prior, settings.mass_prior, tempering)
    chains = walk(density, prior.points(maxima), snr, rng)

    points = chains.thinned(SAMPLES)
    paths, (chi2, mass) = prior.paths(points), density.fitted(points)
    values = (mass.draw(rng), paths.impact_au, data.start_jd + paths.time_d, paths.speed / KM_S)
    elements = Transport(data.system).to_elements(paths.states(data.gm), paths.time_d)
    samples = dict(zip(COLUMNS, (*values, *paths.direction.T, *elements.T), strict=True))
    prior_speeds = prior.paths(prior.draw(2**16, rng)).speed
    summary = Posterior(
        **{name: _credible(samples[name]) for name in COLUMNS[:4]},
        twin_probability=float(np.mean(paths.direction @ towards_reversed(fit, data.gm) > 0)),
        fast_probability=float(np.mean(paths.speed > FAST)),
        fast_prior_probability=float(np.average(prior_speeds > FAST, weights=prior_speeds)),
        samples=len(points),
        effective_samples=min(chains.effective_samples, len(points)),
        r_hat=chains.r_hat,
        converged=chains.converged,
        warnings=tuple(_warnings(chains, chi2.min() - tempering * fits.chi2[0])),
        mass_prior=settings.mass_prior,
        combination=combination(samples["mass_g"], samples["impact_au"]),
    )
    for warning in summary.warnings:
        _log.warning("%s", warning)
    return Sampled(samples, summary)


def _inverse_temperature(likelihood: Likelihood, fits: Fits, snr: float) -> float:
    """Return the factor, at most 1, by which χ² is multiplied to allow for errors of the model.

    The factor widens the noise until the errors of the templates and of the normal points can shift
    no parameter by more than 1σ.
    """
    error = template_error(likelihood, fits)
    return float(1 / (1 + error @ error + (likelihood.data.points.binning_error * snr) ** 2))


def _credible(values: Floats) -> Credible:
    median, *ends = np.quantile(values, [0.5, 0.16, 0.84, 0.025, 0.975]).tolist()
    return Credible(median, (ends[0], ends[1]), (ends[2], ends[3]))


def combination(mass_g: Floats, impact_au: Floats) -> Combination | None:
    """Return the product M / b^power that the samples constrain best, if it is worth reporting.

    Ranges measure little more than the PBH's tidal force, so a light PBH that passes nearby fits as
    well as a heavy one far away. Powers from 0 to 4 are tried. The result is None if the mass M is
    well constrained, or if no product with the impact parameter b is much better constrained.
    """

    def width(power: float) -> float:
        return float(np.ptp(np.log(_credible(mass_g / impact_au**power).interval_68)))

    power = min((np.arange(41) / 10).tolist(), key=width)
    if width(0) < np.log(LOOSE) or width(power) > NARROWER * width(0):
        return None
    return Combination(power, _credible(mass_g / impact_au**power))


def towards_reversed(fit: FittedFlyby, gm: float) -> Floats:
    """Return the incoming direction of the fit's time reverse, minus that of the fit itself.

    A direction that has a positive dot product with this vector is nearer to the time reverse.
    """
    velocity = np.array([fit.direction]) * fit.speed_km_s * KM_S
    path = Paths(velocity, np.array([fit.impact_vector_au]), np.zeros(1))
    return np.asarray(path.reversed(gm).direction[0] - fit.direction)


def _warnings(chains: Chains, excess_chi2: float) -> Iterator[str]:
    if not chains.converged:
        yield (
            f"The sampler has not converged: R̂ is {chains.r_hat:.3f}, and should be below "
            f"{CONVERGED_R_HAT}. Take its intervals as a guide, and compare another `seed`."
        )
    if excess_chi2 > UNLIKE_CHI2:
        yield (
            f"No sample comes within {excess_chi2:.0f} in χ² of the best fit. The candidate is "
            "unlike the halo's flybys, so the prior has shaped its intervals."
        )
