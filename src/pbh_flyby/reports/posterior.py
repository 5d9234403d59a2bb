"""A posterior in words."""

from pbh_flyby.constants import SMALL_BODY_SPEED_KM_S
from pbh_flyby.notation import dated, measured, number
from pbh_flyby.posterior.results import Combination, Posterior
from pbh_flyby.reports import markdown

_PRIORS = {
    "abundance": "in which PBHs of mass M arrive at a rate ∝ 1/M",
    "log_uniform": "and log-uniform in mass",
}


def medians(posterior: Posterior) -> str:
    mass, impact, date, speed = (_written(posterior, 68)).values()
    doubt = "" if posterior.converged else " The sampler has not converged."
    return (
        f"Its mass is {mass}, its impact parameter {impact}, its perihelion {date} and its speed "
        f"{speed} (medians, with 68 % credible intervals).{doubt}"
    )


def posterior_section(posterior: Posterior, corner: str) -> list[str]:
    narrow, wide, count = (
        _written(posterior, 68),
        _written(posterior, 95),
        posterior.effective_samples,
    )
    return [
        "## The posterior",
        markdown.table([{"": name, "68 %": narrow[name], "95 %": wide[name]} for name in narrow]),
        _combination(posterior.combination),
        corner,
        "The time-reversed solution (the twin) of the best fit has a probability of "
        f"{_probability(posterior.twin_probability, count)}. The speed is beyond every known small "
        f"body's, {SMALL_BODY_SPEED_KM_S['most']} km/s, with a probability of "
        f"{_probability(posterior.fast_probability, count)}; the halo's prior alone gives "
        f"{posterior.fast_prior_probability:.3f}.",
        f"The prior is the halo's flux, {_PRIORS[posterior.mass_prior]}. The {posterior.samples} "
        f"samples in posterior.parquet are worth about {number(count, 1)} independent ones, and R̂ "
        f"is {posterior.r_hat:.2f}.",
    ]


def _combination(fixed: Combination | None) -> str:
    if fixed is None:
        return ""
    return (
        "**The data fix only a combination of mass and distance:** "
        f"M × (1 au / b)^{fixed.power:g} = {measured(*fixed.mass_g.with_errors())} g, for the "
        "impact parameter b. A lighter PBH that passes nearer fits about as well, so the prior "
        "shapes the interval of each."
    )


def _written(posterior: Posterior, percent: int) -> dict[str, str]:
    return {
        "mass": f"{measured(*posterior.mass_g.with_errors(percent))} g",
        "impact parameter": f"{measured(*posterior.impact_au.with_errors(percent))} au",
        "perihelion": dated(*posterior.perihelion_jd_tdb.with_errors(percent)),
        "speed": f"{measured(*posterior.speed_km_s.with_errors(percent))} km/s",
    }


def _probability(share: float, samples: float) -> str:
    """Samples cannot tell a share of less than a few in their number from none."""
    least = max(round(3 / samples, 2), 0.01)
    if share < least:
        return f"under {least:.2f}"
    return f"over {1 - least:.2f}" if share > 1 - least else f"{share:.2f}"
