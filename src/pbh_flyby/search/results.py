"""A fit in the words and units of result.json."""

from typing import Any

import numpy as np

from pbh_flyby.constants import KM_S, SMALL_BODY_SPEED_KM_S
from pbh_flyby.dates import calendar_date
from pbh_flyby.search.likelihood import NUDGE, Likelihood, Solution


def describe(likelihood: Likelihood, solution: Solution) -> dict[str, Any]:
    """The mass and the path, each with its 1σ error."""
    path, covariance = solution.path, likelihood.covariance(solution)
    nudged = path.moved(NUDGE * np.eye(len(covariance) - 1))

    def error(name: str) -> float:
        slope = (getattr(nudged, name) - getattr(path, name)) / NUDGE
        return float(np.sqrt(slope @ covariance[1:, 1:] @ slope))

    perihelion_jd = likelihood.data.start_jd + float(path.time_d[0])
    described = {
        "mass_g": solution.mass_g,
        "mass_error_g": float(np.sqrt(covariance[0, 0])),
        "impact_au": float(path.impact_au[0]),
        "impact_error_au": error("impact_au"),
        "impact_vector_au": path.impact[0].tolist(),
        "perihelion_jd_tdb": perihelion_jd,
        "perihelion_error_d": error("time_d"),
        "perihelion_date": calendar_date(perihelion_jd),
        "direction": (path.velocity[0] / path.speed[0]).tolist(),
        "speed_km_s": float(path.speed[0] / KM_S),
        "inclination_deg": float(path.inclination_deg[0]),
        "inclination_error_deg": error("inclination_deg"),
        "likelihood_ratio": max(likelihood.null_chi2 - solution.chi2, 0.0),
    }
    if solution.free_speed:
        described["speed_error_km_s"] = error("speed") / KM_S
        described["small_body_speed_km_s"] = SMALL_BODY_SPEED_KM_S
    return described


def verdict(result: dict[str, Any]) -> str:
    """The outcome in one sentence."""
    if not result["detected"]:
        trials = result["noise_trials"]
        if 1 / (1 + trials) > result["detection_p_value"] >= result["p_value"] - 1 / (1 + trials):
            return f"Undecided: no noise trial matches as well, but {trials} trials are too few."
        return (
            f"No flyby is detected: noise alone gives a match at least this good with probability "
            f"{result['p_value']:.2g}."
        )
    floor = result["p_value"] * (1 + result["noise_trials"]) < 1.5
    return (
        f"A candidate flyby of ({result['mass_g']:.4g} ± {result['mass_error_g']:.1g}) g, with "
        f"impact parameter {result['impact_au']:.3g} au and perihelion on "
        f"{result['perihelion_date']}, stands out from the noise "
        f"(p {'≤' if floor else '='} {result['p_value']:.2g})."
    )
