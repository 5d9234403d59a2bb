"""A forecast in words."""

import pandas as pd

from pbh_flyby.notation import number
from pbh_flyby.statistics.forecast import BEST_RANGING, EXCLUDED


def outlook(forecast: pd.DataFrame, with_belt: bool) -> str:
    """What the ranging can and cannot see, in two sentences."""
    rows = forecast[forecast["threshold"] == forecast["threshold"].iloc[0]]
    best = rows.loc[rows["detections"].idxmax()]
    if not best["detections"] > 0:
        return "No sampled flyby is detected at any of these masses. This ranging limits nothing."
    refit = "with the asteroid belt" if with_belt else "without the asteroid belt"
    can = (
        f"After an ephemeris refit {refit}, this ranging can detect a PBH of "
        f"{number(best['mass_g'], 1)} g, the most promising mass, but only if it passes within "
        f"about {number(best['reach_au'])} au of the Sun."
    )
    count = number(best["detections"])
    if best["detections"] >= EXCLUDED:
        excluded = rows[rows["f_pbh_limit"] <= 1]["mass_g"]
        return (
            f"{can} PBHs that are all the dark matter would give up to {count} detections, so "
            f"seeing none would exclude that from {number(excluded.min(), 1)} to "
            f"{number(excluded.max(), 1)} g, but cannot at other masses."
        )
    cannot = (
        f"{can} It cannot test whether PBHs are the dark matter: at most {count} detections are "
        "expected if they are, and an exclusion needs 3"
    )
    sound = rows[~rows["flybys_overlap"]]
    if pd.isna(factor := sound["improvement_factor"].min()):
        return f"{cannot}."
    if not with_belt or "ranging_improvement_factor" not in rows:
        return f"{cannot}, which would take ranging {number(factor)} times as precise."
    both = f"ranging and asteroid masses both {number(factor)} times as precise"
    return f"{cannot}, which would take {both}{_ranging_alone(sound)}."


def _ranging_alone(rows: pd.DataFrame) -> str:
    if pd.notna(factor := rows["ranging_improvement_factor"].min()):
        return f", or ranging alone {number(factor)} times as precise"
    if pd.isna(most := rows["detections_best_ranging"].max()):
        return ""
    return (
        f"; better ranging alone does not suffice, and gives {number(most)} even at "
        f"{number(BEST_RANGING)} times the precision"
    )
