"""One named flyby, in full."""

import logging
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pbh_flyby.constants import SUN_RADIUS_AU
from pbh_flyby.dynamics.direct import FAINT_M, DirectEngine, reference_mass_g
from pbh_flyby.dynamics.flybys import state_of
from pbh_flyby.dynamics.linear import LinearEngine
from pbh_flyby.dynamics.merit import Judge
from pbh_flyby.dynamics.response import Response
from pbh_flyby.ephemeris.snapshot import Snapshot

NONLINEAR = 0.01  # a larger departure from linearity, as a share of a target's peak, is warned of


def study_encounter(
    snapshot: Snapshot,
    response: Response,
    encounter: Mapping[str, float],
    sigma_m: Mapping[str, float],
    refit: Mapping[str, Any],
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The linear residuals, and a summary whose geometry comes from a direct run."""
    schedule, state, mass = response.schedule, state_of(encounter), encounter["mass_g"]
    linear = LinearEngine(response).fly(state[None]).residual_m_g[0]
    direct = DirectEngine(snapshot, schedule)
    _, path = direct.linear_residual(state)
    perihelion, perihelion_time = path.perihelion(snapshot.gm[0])
    closest = {name: path.closest_approach(snapshot.names.index(name)) for name in schedule.targets}

    # A mass too small for a direct run to resolve departs in proportion to one that is not.
    probe = max(mass, reference_mass_g(state))
    exact, _ = direct.difference(state, probe)
    peaks = schedule.peaks(linear * probe).clip(FAINT_M)  # round-off is not nonlinearity
    departure = float((schedule.peaks(exact - linear * probe) / peaks).max()) * mass / probe
    warnings = []
    if departure > NONLINEAR:
        warnings.append(
            f"mass_g = {mass:g} is too large for the response to be linear: a direct run differs "
            f"from these residuals by {departure:.1%} of their peak"
        )
    if not 0 <= perihelion_time <= schedule.time_d[-1]:
        warnings.append(
            f"the perihelion, on day {perihelion_time:.0f}, is outside the observations"
        )
    for warning in warnings:
        logging.getLogger(__name__).warning(warning)

    merits = Judge(response, sigma_m, refit)(linear[None], mass)
    summary = {
        "encounter": dict(encounter),
        "mass_g": mass,
        "perihelion_au": perihelion,
        "perihelion_time_d": perihelion_time,
        "nearest_sun_time_d": path.closest_approach(0)[1],  # the same, but kept within the span
        "inside_sun": perihelion < SUN_RADIUS_AU,
        **{name: float(value[0]) for name, value in merits._asdict().items()},
        "closest_approach_au": {name: distance for name, (distance, _) in closest.items()},
        "closest_approach_time_d": {name: time for name, (_, time) in closest.items()},
        "largest_residual_m": dict(
            zip(closest, (mass * schedule.peaks(linear)).tolist(), strict=True)
        ),
        "nonlinearity": departure,
        "warnings": warnings,
    }
    table = {"time_d": schedule.time_d, "target": schedule.target, "residual_m": linear * mass}
    return pd.DataFrame(table), summary
