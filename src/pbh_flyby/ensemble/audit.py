"""Checks an ensemble by simulating a few of its flybys again with the N-body integrator IAS15.

A flyby is said to carry the forecast if it is detected at the PBH mass with the most detections.
Such flybys decide the forecast's peak, so their `snr_post_fit` is checked more strictly.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Column, Flags
from pbh_flyby.constants import AU_KM, RADIUS_KM
from pbh_flyby.engine.direct import GRAZING_AU, DirectEngine
from pbh_flyby.engine.path_checks import SOFTENED_AU
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.ensemble.thinning import states_of
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError
from pbh_flyby.links import ends_of
from pbh_flyby.refit.merit import Merits
from pbh_flyby.refit.model import CampaignModel

COUNT = 16  # the number of flybys that are audited
CARRIERS = 4  # how many of them are chosen because they carry the forecast
CARRIES = "carries the forecast"  # the reason that is given for choosing those
TOLERANCE = 1e-3  # the relative error that is allowed in q_fom and snr
GRAZING_TOLERANCE = 1e-2  # the same, for a flyby that passes within GRAZING_AU of a body
POST_FIT_TOLERANCE = 1e-2  # the relative error that is allowed in snr_post_fit
# A refit may leave almost nothing of a signal. The error of `snr_post_fit` is therefore divided by
# `snr_post_fit` or by this fraction of `snr`, whichever is larger. The second, much lower value is
# for the flybys that carry the forecast.
FLOOR, CARRIER_FLOOR = 1e-2, 1e-5
# Round-off limits IAS15 on a link between nearby bodies. So a flyby that exceeds a tolerance is run
# again with half the mass, and IAS15's own error is taken to be up to this many times the change.
DIRECT_MARGIN = 2.0


def audit(
    snapshot: Snapshot,
    model: CampaignModel,
    column: Column,
    base_mass_g: float,
    origin: str,
    radius_au: float = 0.0,
) -> pd.DataFrame:
    """Return the rows of audit.csv: the stored merits of some flybys, beside those from IAS15.

    `column` returns a column of the ensemble's table, and `origin` names that table in messages.
    `radius_au` is the radius of the ensemble's clumps. Raise UserError if any difference exceeds
    its tolerance. If IAS15's own error is larger than a tolerance, that error is the tolerance.
    """
    reasons = _choose(column, _outside_planets(column, model.response.schedule))
    rows = sorted(reasons)
    stored = {name: column(name)[rows] for name in ("sample", *Merits._fields)}
    states = states_of(column, rows)
    engine = DirectEngine(snapshot, model.response.schedule)
    passage = engine.fly(states, radius_au)
    direct = model.statistics(passage.signals, base_mass_g)
    report = pd.DataFrame({"sample": stored["sample"]})
    for name, values in direct._asdict().items():
        report[name], report[f"{name}_direct"] = stored[name], values
    errors = [np.abs(report[name] / report[f"{name}_direct"] - 1) for name in ("q_fom", "snr")]
    report["error"] = np.maximum(*errors)
    report["tolerance"] = np.where(
        passage.nearest_body_au < GRAZING_AU, GRAZING_TOLERANCE, TOLERANCE
    )
    report["chosen_as"] = [reasons[row] for row in rows]
    floor = direct.snr * np.where(report["chosen_as"] == CARRIES, CARRIER_FLOOR, FLOOR)
    apart = np.abs(stored["snr_post_fit"] - direct.snr_post_fit)
    post_fit = np.maximum(direct.snr_post_fit, floor)
    report["post_fit_error"] = apart / post_fit
    report["post_fit_tolerance"] = POST_FIT_TOLERANCE
    for row in np.flatnonzero(_failed(report)):
        again = replace(engine, mass_factor=0.5).fly(states[[row]], radius_au).residual_m_g
        own = model.statistics(again - passage.residual_m_g[row], DIRECT_MARGIN * base_mass_g)
        limits = {
            "tolerance": max(own.q_fom[0] / direct.q_fom[row], own.snr[0] / direct.snr[row]),
            "post_fit_tolerance": own.snr_post_fit[0] / post_fit[row],
        }
        for name, limit in limits.items():
            report.loc[row, name] = max(report.loc[row, name], limit)
    _check(report, origin)
    return report


def _failed(report: pd.DataFrame) -> pd.Series:
    within_tolerance = report["error"] <= report["tolerance"]
    return ~(within_tolerance & (report["post_fit_error"] <= report["post_fit_tolerance"]))


def _check(report: pd.DataFrame, origin: str) -> None:
    failed = report[_failed(report)]
    if len(failed):
        first = failed.iloc[0]
        ours, direct = (
            ", ".join(f"{first[name + suffix]:.6g}" for name in Merits._fields)
            for suffix in ("", "_direct")
        )
        raise UserError(
            f"{origin}: the audit failed for {len(failed)} of {len(report)} flybys. Sample "
            f"{first['sample']} has q_fom, snr and snr_post_fit {ours}, but IAS15 gives {direct} "
            f"(tolerance {first['tolerance']:.2g}, and {first['post_fit_tolerance']:.2g} after the "
            "refit). Use `engine: ias15` for these settings."
        )


def _outside_planets(column: Column, schedule: Schedule) -> Flags:
    """Return a flag for each flyby: whether it stays outside the planets and the Sun's centre.

    Some of the flybys that are aimed at a planet pass through it, and a point mass is a poor model
    for those. The largest radius among the ends of the links is used for every planet. A flyby may
    pass through the Sun, but not so near its centre that the engine's softening of gravity matters.
    """
    radius_km = max(RADIUS_KM.get(name, 0.0) for name in ends_of(schedule.links))
    nearest, perihelion = column("nearest_body_au"), column("perihelion_au")
    outside = (nearest > radius_km / AU_KM) | (nearest > 0.9 * perihelion)
    return np.asarray(outside & (np.minimum(nearest, perihelion) > SOFTENED_AU))


def _choose(column: Column, outside: Flags) -> dict[int, str]:
    """Return the rows to audit, each with the reason why it was chosen.

    The flybys that carry the forecast are chosen first. The strongest flybys follow, and then those
    that pass closest to the Sun or to any body. The rest are the first rows of the table, which the
    Sobol sequence spreads evenly. Apart from the first group, flybys that are not flagged in
    `outside` are avoided.
    """
    reasons = dict.fromkeys(carriers(column), CARRIES)
    for name, sign, count, reason in (
        ("q_fom", -1, 3, "strongest"),
        ("perihelion_au", 1, 2, "closest to the Sun"),
        ("nearest_body_au", 1, 3, "closest to a body"),
    ):
        values = np.where(outside, sign * column(name), np.inf)
        for row in np.argpartition(values, count - 1)[:count].tolist():
            reasons.setdefault(row, reason)
    for row in range(min(2 * COUNT, len(values))):
        if len(reasons) < COUNT and outside[row]:
            reasons.setdefault(row, "typical")
    return reasons


def carriers(column: Column) -> list[int]:
    """Return the rows of CARRIERS flybys that carry the forecast.

    The flybys that are detected at the mass of the peak rate are ordered from strongest to
    faintest. The chosen rows lie at equal steps of cumulative flux in that order, and the last is
    the faintest.
    """
    survival = Survival(column("snr_post_fit"), column("weight"))
    fractions = survival(np.array(survival.q_peak)) * np.arange(1, CARRIERS + 1) / CARRIERS
    return [int(row) for row in survival.order[survival.count(survival.threshold(fractions)) - 1]]
