"""The sentences and the table that report a posterior on a search's page."""

from pbh_flyby.constants import SMALL_BODY_SPEED_KM_S
from pbh_flyby.notation import dated, measured, number
from pbh_flyby.posterior.results import Combination, Posterior
from pbh_flyby.reports import markdown

_PRIORS = {
    "abundance": "in which PBHs of mass M arrive at a rate ∝ 1/M",
    "log_uniform": "with a log-uniform distribution of masses",
}


def medians(posterior: Posterior) -> str:
    """Return the sentences that give the medians, their 68 % intervals and the prior."""
    mass, impact, date, speed = (_written(posterior, 68)).values()
    doubt = "" if posterior.converged else " The sampler has not converged."
    return (
        f"Its mass is {mass}, its impact parameter {impact}, its perihelion {date} and its speed "
        f"{speed}. These are medians with 68 % credible intervals. Their prior is the halo's flux, "
        f"{_PRIORS[posterior.mass_prior]}.{doubt}"
    )


def posterior_section(posterior: Posterior, corner: str) -> list[str]:
    """Return the blocks of Markdown in the posterior's section. `corner` shows the corner plot."""
    narrow, wide, count = (
        _written(posterior, 68),
        _written(posterior, 95),
        posterior.effective_samples,
    )
    return [
        "## The posterior",
        "The table gives the median of each quantity, with its 68 % and 95 % credible intervals.",
        markdown.table([{"": name, "68 %": narrow[name], "95 %": wide[name]} for name in narrow]),
        _combination(posterior.combination),
        corner,
        "The time-reversed solution (the twin) of the best fit has a probability of "
        f"{_probability(posterior.twin_probability, count)}. The probability that the flyby is "
        f"faster than the fastest known small body, at {SMALL_BODY_SPEED_KM_S['most']} km/s, is "
        f"{_probability(posterior.fast_probability, count)}. Under the halo's prior alone, without "
        f"the data, that probability is {posterior.fast_prior_probability:.3f}.",
        f"The prior is the halo's flux, {_PRIORS[posterior.mass_prior]}. The {posterior.samples} "
        f"samples in posterior.parquet are worth about {number(count, 1)} independent ones. The "
        f"convergence statistic R̂, which should be close to 1, is {posterior.r_hat:.2f}.",
    ]


def _combination(fixed: Combination | None) -> str:
    if fixed is None:
        return ""
    return (
        "**The data fix only a combination of mass and distance:** "
        f"M × (1 au / b)^{fixed.power:g} = {measured(*fixed.mass_g.with_errors())} g (68 %), "
        "for the mass M and the impact parameter b. A lighter PBH that passes nearer fits about as "
        "well, so the separate intervals of M and b depend on the prior."
    )


def _written(posterior: Posterior, percent: int) -> dict[str, str]:
    """Return each quantity's median and its `percent` % credible interval, as text with units."""
    return {
        "mass": f"{measured(*posterior.mass_g.with_errors(percent))} g",
        "impact parameter": f"{measured(*posterior.impact_au.with_errors(percent))} au",
        "perihelion": dated(*posterior.perihelion_jd_tdb.with_errors(percent)),
        "speed": f"{measured(*posterior.speed_km_s.with_errors(percent))} km/s",
    }


def _probability(share: float, samples: float) -> str:
    """Format a probability that was estimated as the fraction `share` of the samples.

    `samples` is the effective number of samples. A fraction below about 3 / `samples` cannot be
    distinguished from zero, so it is given as a limit. The same holds near one.
    """
    least = max(round(3 / samples, 2), 0.01)
    if share < least:
        return f"under {least:.2f}"
    return f"over {1 - least:.2f}" if share > 1 - least else f"{share:.2f}"
