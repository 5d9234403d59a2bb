"""Repeats a few of an ensemble's flybys with IAS15."""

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
from pbh_flyby.refit.merit import Merits
from pbh_flyby.refit.model import CampaignModel

COUNT = 16
CARRIERS = 4
CARRIES = "carries the forecast"
TOLERANCE = 1e-3
GRAZING_TOLERANCE = 1e-2
POST_FIT_TOLERANCE = 1e-2
# A refit may leave nothing, so the error of what it leaves is taken against at least this share
# of `snr`. The floor is far lower for the flybys that carry the forecast.
FLOOR, CARRIER_FLOOR = 1e-2, 1e-5


def audit(
    snapshot: Snapshot, model: CampaignModel, column: Column, base_mass_g: float, origin: str
) -> pd.DataFrame:
    """The table's merits beside the direct ones. Fails if any is out of tolerance."""
    reasons = _choose(column, _outside_planets(column, model.response.schedule))
    rows = sorted(reasons)
    stored = {name: column(name)[rows] for name in ("sample", *Merits._fields)}
    states = states_of(column, rows)
    passage = DirectEngine(snapshot, model.response.schedule).fly(states)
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
    report["post_fit_error"] = apart / np.maximum(direct.snr_post_fit, floor)
    report["post_fit_tolerance"] = POST_FIT_TOLERANCE
    _check(report, origin)
    return report


def _check(report: pd.DataFrame, origin: str) -> None:
    sound = report["error"] <= report["tolerance"]
    failed = report[~(sound & (report["post_fit_error"] <= report["post_fit_tolerance"]))]
    if len(failed):
        first = failed.iloc[0]
        ours, direct = (
            ", ".join(f"{first[name + suffix]:.6g}" for name in Merits._fields)
            for suffix in ("", "_direct")
        )
        raise UserError(
            f"{origin}: the audit failed for {len(failed)} of {len(report)} flybys. Sample "
            f"{first['sample']} has q_fom, snr and snr_post_fit {ours}, but IAS15 gives {direct} "
            f"(tolerance {first['tolerance']:g}, and {POST_FIT_TOLERANCE:g} after the refit). "
            "Use `engine: ias15` for these settings."
        )


def _outside_planets(column: Column, schedule: Schedule) -> Flags:
    """Return which flybys pass outside the planets, and outside the Sun's softened centre.

    Some aimed flybys go through a planet, where a point mass is no model of it.
    """
    radius_km = max(RADIUS_KM.get(name, 0.0) for name in ("Earth", *schedule.targets))
    nearest, perihelion = column("nearest_body_au"), column("perihelion_au")
    outside = (nearest > radius_km / AU_KM) | (nearest > 0.9 * perihelion)
    return np.asarray(outside & (np.minimum(nearest, perihelion) > SOFTENED_AU))


def _choose(column: Column, outside: Flags) -> dict[int, str]:
    """Those that carry the forecast, the extremes, and then the first, which are spread evenly."""
    reasons = dict.fromkeys(_carriers(column), CARRIES)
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


def _carriers(column: Column) -> list[int]:
    """At even steps through the flux that is detected at the best mass, down to the faintest."""
    survival = Survival(column("snr_post_fit"), column("weight"))
    shares = survival(np.array(survival.q_peak)) * np.arange(1, CARRIERS + 1) / CARRIERS
    return [int(row) for row in survival.order[survival.count(survival.threshold(shares)) - 1]]
