"""A fit in the words and units of result.json."""

from typing import Any

from pbh_flyby.constants import KM_S, SMALL_BODY_SPEED_KM_S
from pbh_flyby.dates import calendar_date
from pbh_flyby.search.likelihood import Fits, Likelihood
from pbh_flyby.search.uncertainty import standard_errors


def describe(likelihood: Likelihood, maxima: Fits, free_speed: bool = False) -> dict[str, Any]:
    """The best of the maxima: its mass and its path, each with its 1σ error."""
    path, error = maxima.paths[:1], standard_errors(likelihood, maxima, free_speed)
    perihelion_jd = likelihood.data.start_jd + float(path.time_d[0])
    described: dict[str, Any] = {
        "mass_g": float(maxima.mass_g[0]),
        "mass_error_g": error["mass_g"],
        "impact_au": float(path.impact_au[0]),
        "impact_error_au": error["impact_au"],
        "impact_vector_au": path.impact[0].tolist(),
        "perihelion_jd_tdb": perihelion_jd,
        "perihelion_error_d": error["time_d"],
        "perihelion_date": calendar_date(perihelion_jd),
        "direction": (path.velocity[0] / path.speed[0]).tolist(),
        "speed_km_s": round(float(path.speed[0] / KM_S), 9),
        "inclination_deg": float(path.inclination_deg[0]),
        "inclination_error_deg": error["inclination_deg"],
        "likelihood_ratio": max(likelihood.null_chi2 - float(maxima.chi2[0]), 0.0),
    }
    if free_speed:
        described["speed_error_km_s"] = error["speed"] / KM_S
        described["small_body_speed_km_s"] = SMALL_BODY_SPEED_KM_S
    return described


def verdict(result: dict[str, Any]) -> str:
    """The outcome in one sentence."""
    unmatched = result["p_value"] == 1 / (1 + result["noise_trials"])
    if unmatched and not result["detected"]:
        return f"Undecided: no noise trial does as well, but {result['noise_trials']} are too few."
    if not result["detected"]:
        return (
            "No flyby is detected: noise alone gives a match at least this good with probability "
            f"{result['p_value']:.2g}."
        )
    return (
        f"A candidate flyby of ({result['mass_g']:.4g} ± {result['mass_error_g']:.1g}) g, with "
        f"impact parameter {result['impact_au']:.3g} au and perihelion on "
        f"{result['perihelion_date']}, stands out from the noise "
        f"(p {'≤' if unmatched else '='} {result['p_value']:.2g})."
    )
