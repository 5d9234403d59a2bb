"""Conversion of a fit to the keys and units of result.json."""

from pbh_flyby.constants import KM_S, SMALL_BODY_SPEED_KM_S
from pbh_flyby.dates import calendar_date
from pbh_flyby.search.likelihood import Fits, Likelihood
from pbh_flyby.search.results import FittedFlyby, FreedFlyby
from pbh_flyby.search.uncertainty import Quantities, standard_errors


def describe(likelihood: Likelihood, maxima: Fits) -> FittedFlyby:
    """Return the mass and the path of the best maximum, with 1σ errors at a fixed speed."""
    return _fitted(likelihood, maxima, standard_errors(likelihood, maxima, free_speed=False))


def describe_freed(likelihood: Likelihood, maxima: Fits) -> FreedFlyby:
    """Return the mass, path and speed of the best maximum, for a fit whose speed was free."""
    error = standard_errors(likelihood, maxima, free_speed=True)
    return FreedFlyby(
        **vars(_fitted(likelihood, maxima, error)),
        speed_error_km_s=error.speed / KM_S,
        small_body_speed_km_s=SMALL_BODY_SPEED_KM_S,
    )


def _fitted(likelihood: Likelihood, maxima: Fits, error: Quantities) -> FittedFlyby:
    path = maxima.paths[:1]
    perihelion_jd = likelihood.data.start_jd + float(path.time_d[0])
    return FittedFlyby(
        mass_g=float(maxima.mass_g[0]),
        mass_error_g=error.mass_g,
        impact_au=float(path.impact_au[0]),
        impact_error_au=error.impact_au,
        impact_vector_au=tuple(path.impact[0].tolist()),
        perihelion_jd_tdb=perihelion_jd,
        perihelion_error_d=error.time_d,
        perihelion_date=calendar_date(perihelion_jd),
        direction=tuple(path.direction[0].tolist()),
        speed_km_s=round(float(path.speed[0] / KM_S), 9),
        inclination_deg=float(path.inclination_deg[0]),
        inclination_error_deg=error.inclination_deg,
        likelihood_ratio=max(likelihood.null_chi2 - float(maxima.chi2[0]), 0.0),
    )
