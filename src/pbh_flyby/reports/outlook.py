"""A forecast in words. It is good to a factor of three, so every figure has one digit."""

import numpy as np
import pandas as pd

from pbh_flyby.notation import number
from pbh_flyby.statistics.forecast import BEST_RANGING, EXCLUDED

FLAT = 0.8  # masses with this share of the most detections are as good as the best
SETTLED = 0.07  # with a larger sampling error among those, chance decides which they are


def outlook(forecast: pd.DataFrame, with_belt: bool) -> str:
    """What the ranging can and cannot see, in two sentences."""
    rows = forecast[forecast["threshold"] == forecast["threshold"].iloc[0]]
    if not (most := rows["detections"].max()) > 0:
        return "No sampled flyby is detected at any of these masses. This ranging limits nothing."
    refit = f"After an ephemeris refit {'with' if with_belt else 'without'} the asteroid belt"
    peak = rows[rows["detections"] >= FLAT * most]
    if (error := (peak["detections_error"] / peak["detections"]).max()) > SETTLED:
        return (
            f"Too few samples decide this forecast: its sampling error reaches {100 * error:.0f} "
            f"%, so it names no mass; raise `samples`. {refit}, roughly {number(most, 1)} "
            "detections are expected at best if PBHs are all the dark matter."
        )
    middle = peak.iloc[np.abs(np.log(peak["mass_g"]) - np.log(peak["mass_g"]).mean()).argmin()]
    can = (
        f"{refit}, this ranging does about equally well for PBHs {_masses(peak)}; at "
        f"{number(middle['mass_g'], 1)} g, nine in ten of those that it detects pass within "
        f"{number(middle['reach_au'], 1)} au of the Sun."
    )
    if most >= EXCLUDED:
        return (
            f"{can} PBHs that are all the dark matter would give up to {number(most, 1)} "
            f"detections, so seeing none would exclude that "
            f"{_masses(rows[rows['f_pbh_limit'] <= 1])}, but cannot at other masses."
        )
    cannot = (
        f"{can} It cannot test whether PBHs are the dark matter: about {number(most, 1)} "
        "detections are expected at best if they are"
    )
    sound = rows[~rows["flybys_overlap"]]
    if pd.isna(factor := sound["improvement_factor"].min()):
        return f"{cannot}."
    discovery = f"{cannot}, and three, a criterion for discovery, would take ranging"
    if not with_belt or "ranging_improvement_factor" not in rows:
        return f"{discovery} {number(factor, 1)} times as precise."
    both = f"and asteroid masses both {number(factor, 1)} times as precise"
    return f"{discovery} {both}{_ranging_alone(sound)}."


def _masses(rows: pd.DataFrame) -> str:
    return f"from {number(rows['mass_g'].min(), 1)} to {number(rows['mass_g'].max(), 1)} g"


def _ranging_alone(rows: pd.DataFrame) -> str:
    if pd.notna(factor := rows["ranging_improvement_factor"].min()):
        return f", or ranging alone at least {number(factor, 1)} times as precise"
    if pd.isna(most := rows["detections_best_ranging"].max()):
        return ""
    return (
        f"; ranging alone, even {number(BEST_RANGING)} times as precise, gives no more than "
        f"{number(most, 1 if most < 1 else 2)}"
    )
