"""Writes an ensemble's audit and forecast for a page. Each function takes the ensemble's folder."""

from pathlib import Path

import numpy as np
import pandas as pd

from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.records import read_json
from pbh_flyby.notation import number
from pbh_flyby.reports import markdown
from pbh_flyby.reports.markdown import Column
from pbh_flyby.statistics.counts import largest_resolved
from pbh_flyby.statistics.forecast import is_reliable
from pbh_flyby.statistics.results import TailFit

_FORECAST = {
    "mass_g": Column("PBH mass", "g"),
    "detections": Column(
        "Detections",
        meaning="the count that the campaign expects if PBHs of this mass are all of the dark "
        "matter",
        digits=1,
    ),
    "error": Column("Sampling error", "%", "the error of that count from the finite ensemble", 1),
    "f_pbh_limit": Column(
        "Limit on f_PBH",
        meaning="the 95 % upper limit on the PBHs' fraction of the dark matter, if no flyby is "
        "seen. A limit above 1 excludes nothing, and a flagged row has a dash",
        digits=1,
    ),
    "improvement_factor": Column(
        "Gain",
        meaning="the factor by which every ranging error and every prior must shrink for three "
        "detections. There is a dash if fewer than three PBHs pass through the sampled region, so "
        "that no gain suffices, or if the gain would rest on fewer than ten effective samples",
        digits=1,
    ),
    "flagged": Column(
        "Flagged",
        meaning='"yes" where the count is unreliable, so that the row gives no limit: the count '
        "rests on fewer than ten effective samples (its sampling error is over 32 %), the signals "
        "of flybys overlap, or the largest sampled impact parameter cuts the count off",
    ),
}


def audit_sentence(folder: Path) -> str:
    audit, samples = read_csv(folder / "audit.csv"), read_json(folder / "fit.json", TailFit).samples
    worst = audit.filter(["error", "post_fit_error"]).max(axis=None)
    return (
        f"Of the {samples:,} flybys, {len(audit)} were repeated in direct N-body runs, and their "
        f"q_fom and SNR differ by a fraction of {number(worst, 1)} at most."
    )


def forecast_table(folder: Path) -> list[str]:
    """Return the largest count for each threshold, and a table for the first threshold."""
    forecast = read_csv(folder / "forecast.csv")
    by_threshold = forecast[forecast["detections"] > 0].groupby("threshold", sort=False)
    sentences = [_largest_count(rows) for _, rows in by_threshold]
    threshold = forecast["threshold"].iloc[0]
    sentences.append(f"The table is for an SNR of {threshold:g}.")
    rows = forecast[(forecast["threshold"] == threshold) & (forecast["detections"] > 0)]
    if rows.empty:
        return ["No sampled flyby is detected after the refit at any of these masses."]
    rows = rows.groupby(np.floor(np.log10(rows["mass_g"]) + 1e-9)).head(1)  # one for each decade
    rows = rows.assign(
        f_pbh_limit=rows["f_pbh_limit"].where(is_reliable(rows)),
        error=100 * rows["detections_error"] / rows["detections"],
        flagged=np.where(is_reliable(rows), "no", "yes"),
    )
    return [" ".join(sentences), markdown.defined_table(rows, _FORECAST)]


def _largest_count(rows: pd.DataFrame) -> str:
    """Return the sentence on the largest count in the rows of one threshold."""
    threshold, best = rows["threshold"].iloc[0], largest_resolved(rows)
    lead = f"With a signal-to-noise ratio (SNR) of at least {threshold:g} after the refit"
    if best is None:
        return f"{lead}, every count rests on too few samples; raise `samples`."
    which = "" if best["detections"] == rows["detections"].max() else " with enough samples"
    count, mass = number(best["detections"], 1), number(best["mass_g"])
    return f"{lead}, the largest count{which} is about {count}, at {mass} g."
