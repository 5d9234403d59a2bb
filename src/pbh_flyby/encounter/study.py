"""Computes the residuals and the summary of one named flyby."""

import logging

import pandas as pd

from pbh_flyby.constants import SUN_RADIUS_AU
from pbh_flyby.encounter.reference import departure, reference_residual
from pbh_flyby.encounter.results import Reference, Summary
from pbh_flyby.engine.direct import DirectEngine, reference_mass_g
from pbh_flyby.engine.flybys import state_of
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.refit.model import CampaignModel


def study_encounter(
    snapshot: Snapshot, model: CampaignModel, reference: Reference
) -> tuple[pd.DataFrame, Summary]:
    """Return the table of a flyby's residuals δr (Eq. 15 of the paper), and its summary.

    The residuals come from the linear engine, unless the flyby is too massive to be linear. They
    are then those of the direct run `reference`. The detection statistics are computed from the
    residuals that are returned. The perihelion and the closest approaches come from `reference`.
    """
    schedule, state, mass = model.engine.schedule, state_of(reference.start), reference.start.mass_g
    direct = DirectEngine.for_flyby(snapshot, schedule, reference.start)
    engine = LinearEngine(model.engine.response.uncompressed())
    linear = engine.signals(state[None], direct.radius_au)[0]
    perihelion_time = reference.perihelion_time_d

    if reference.nonlinear_m:
        residual_m = reference_residual(reference)
        per_gram, nonlinearity = residual_m / mass, departure(schedule, residual_m, linear * mass)
    else:
        # A direct run cannot resolve a very light PBH, so the run uses a larger mass if necessary.
        # The relative departure from linearity is proportional to the mass, and is scaled down.
        run_mass = max(mass, reference_mass_g(state, direct.radius_au))
        exact, _ = direct.difference(state, run_mass)
        nonlinearity = departure(schedule, exact, linear * run_mass) * mass / run_mass
        residual_m, per_gram = linear * mass, linear
    warnings = []
    if not 0 <= perihelion_time <= schedule.time_d[-1]:
        warnings.append(
            f"the perihelion, on day {perihelion_time:.0f}, is outside the observations"
        )
    merits = model.statistics(per_gram[None], mass)
    if merits.snr[0] and not merits.snr_post_fit[0]:
        warnings.append("the refit leaves only round-off of this flyby, so snr_post_fit is 0")
    for warning in warnings:
        logging.getLogger(__name__).warning(warning)

    largest = schedule.peaks(residual_m).tolist()
    summary = Summary(
        encounter=reference.start,
        mass_g=mass,
        perihelion_au=reference.perihelion_au,
        perihelion_time_d=perihelion_time,
        nearest_sun_time_d=reference.nearest_sun_time_d,
        inside_sun=reference.perihelion_au < SUN_RADIUS_AU,
        q_fom=float(merits.q_fom[0]),
        snr=float(merits.snr[0]),
        snr_post_fit=float(merits.snr_post_fit[0]),
        closest_approach_au=reference.closest_approach_au,
        closest_approach_time_d=reference.closest_approach_time_d,
        largest_residual_m={
            it.name: peak for it, peak in zip(schedule.links, largest, strict=True)
        },
        nonlinearity=nonlinearity,
        warnings=tuple(warnings),
    )
    table = {"time_d": schedule.time_d, **schedule.labels, "residual_m": residual_m}
    return pd.DataFrame(table), summary
