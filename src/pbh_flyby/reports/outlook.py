"""States a forecast in sentences that can be quoted out of context.

Each number comes from one row of forecast.csv, and its sentence names the mass of that row. A
forecast is good to a factor of three, so counts and gains have one digit. The mass of a row has two
digits, which is enough to find that row.
"""

from collections.abc import Iterator

import pandas as pd

from pbh_flyby.constants import OPEN_MASSES_G
from pbh_flyby.notation import number
from pbh_flyby.statistics.counts import largest_resolved, too_few_samples
from pbh_flyby.statistics.forecast import BEST_RANGING, best_ranging_counts, is_reliable
from pbh_flyby.statistics.limits import EXCLUDED

NEAR_PEAK = 0.8  # masses with this fraction of the largest count are taken to be as good
SETTLED = 0.07  # with a larger relative sampling error there, chance decides which masses they are
ACCELERATIONS = (
    "The refit also allows for unknown accelerations. A gain in every range and every prior "
    "assumes that they shrink by the same factor, and a gain in the ranges alone leaves them as "
    "they are."
)


def outlook(
    forecast: pd.DataFrame, with_belt: bool, density_gev_cm3: float, radius_au: float = 0.0
) -> str:
    """Return what the ranging can and cannot detect, as one paragraph."""
    return " ".join(outlook_paragraphs(forecast, with_belt, density_gev_cm3, radius_au))


def outlook_paragraphs(
    forecast: pd.DataFrame, with_belt: bool, density_gev_cm3: float, radius_au: float = 0.0
) -> list[str]:
    """Return the answer at the first threshold, and then the paragraphs that qualify it.

    If `radius_au` is not 0, the forecast is for clumps of that radius, and the text says so.
    """
    paragraphs = _paragraphs(forecast, with_belt, density_gev_cm3, bool(radius_au))
    if not radius_au:
        return paragraphs
    answer, *rest = (each.replace("PBHs", "clumps") for each in paragraphs)
    return [f"{answer} The clumps have a radius of {number(radius_au, 3)} au.", *rest]


def _paragraphs(
    forecast: pd.DataFrame, with_belt: bool, density_gev_cm3: float, are_clumps: bool
) -> list[str]:
    rows = forecast[forecast["threshold"] == forecast["threshold"].iloc[0]]
    assumptions = (
        f"A detection is a flyby with a signal-to-noise ratio of at least "
        f"{rows['threshold'].iloc[0]:g} after an ephemeris refit "
        f"{'with' if with_belt else 'without'} the asteroid belt. The PBHs all have one mass, and "
        f"the density of dark matter is {number(density_gev_cm3, 3)} GeV/cm³."
    )
    if not rows["detections"].max() > 0:
        answer = (
            "No sampled flyby is detected at any of these masses, so this ranging limits nothing."
        )
        return [answer, assumptions]
    best = rows.loc[rows["detections"].idxmax()]
    peak = rows[rows["detections"] >= NEAR_PEAK * best["detections"]]
    error = (peak["detections_error"] / peak["detections"]).max()
    if too_few_samples(rows)[best.name]:
        answer = (
            "Too few samples decide this forecast: its largest count rests on fewer than ten "
            "effective samples, so it names no count and no mass; raise `samples`."
        )
        return [answer, assumptions]
    if error > SETTLED:
        answer = (
            f"Too few samples decide this forecast: its sampling error reaches {100 * error:.0f} "
            "%, so it names no mass; raise `samples`. If PBHs are all of the dark matter, this "
            f"campaign expects roughly {_count(best)} detections at most."
        )
        return [answer, assumptions]
    paragraphs = [
        f"If PBHs are all of the dark matter, this campaign expects about {_count(best)} "
        f"detections. That is the largest count at any mass, and it is for PBHs of {_mass(best)}.",
        " ".join([*_peak(rows, best, peak), assumptions]),
        "" if are_clumps else _open_masses(rows),  # those limits are for black holes
    ]
    if best["detections"] < EXCLUDED:
        paragraphs.append(" ".join(_gains(rows[~rows["flybys_overlap"]], peak, with_belt)))
    return [each for each in paragraphs if each]


def _peak(rows: pd.DataFrame, best: pd.Series, peak: pd.DataFrame) -> Iterator[str]:
    """Yield the sentences on what the largest count means, and on where it holds."""
    excluded = rows[is_reliable(rows) & (rows["f_pbh_limit"] <= 1)]
    if best["detections"] < EXCLUDED:
        yield "So this ranging cannot test whether PBHs are the dark matter."
    elif len(excluded):
        yield f"Seeing none would exclude PBHs as all of the dark matter {_masses(excluded)}."
    if best["flybys_overlap"]:
        yield f"The count at {_mass(best)} is unreliable, because the flybys' signals overlap."
    elif best["cut_by_radius"]:
        yield f"The count at {_mass(best)} is too low, because `target_radius_au` cuts it off."
    yield f"For PBHs {_masses(peak)}, the count stays above {100 * NEAR_PEAK:.0f} % of its peak."
    yield (
        f"At {_mass(best)}, nine in ten of the detected flybys pass within "
        f"{number(best['reach_au'], 1)} au of the Sun."
    )


def _open_masses(rows: pd.DataFrame) -> str:
    """Return the sentences on the masses that other methods have not excluded."""
    low, high = OPEN_MASSES_G
    window = (
        "Evaporation and microlensing leave open only the masses from "
        f"{number(low, 2)} to {number(high, 2)} g."
    )
    inside = rows[rows["mass_g"].between(low, high)]
    if inside.empty:
        return f"{window} This forecast covers none of them."
    if not (most := inside["detections"].max()) > 0:
        return f"{window} No sampled flyby is detected at those that this forecast covers."
    if (best := largest_resolved(inside)) is None:
        return f"{window} Too few samples are detected at those masses to give a count."
    which = "" if best["detections"] == most else " with enough samples"
    doubt = "" if is_reliable(inside)[best.name] else ", where the forecast is unreliable"
    return (
        f"{window} Among those, the largest count{which} is about {_count(best)}, at "
        f"{_mass(best)}{doubt}."
    )


def _gains(rows: pd.DataFrame, peak: pd.DataFrame, with_belt: bool) -> Iterator[str]:
    """Yield the sentences on how much better the ranging must be to give three detections."""
    if rows["improvement_factor"].isna().all():
        return
    least = rows.loc[rows["improvement_factor"].idxmin()]
    improved = "every range and every asteroid's mass" if with_belt else "every range"
    yield (
        f"To expect three detections, a criterion for discovery, {improved} would have to be about "
        f"{number(least['improvement_factor'], 1)} times more precise, for PBHs of {_mass(least)}. "
        "Every other mass needs more."
    )
    at_peak = rows["improvement_factor"].reindex(peak.index).dropna()
    if least.name not in peak.index and len(at_peak):
        easiest = rows.loc[at_peak.idxmin()]
        yield (
            "The masses with the highest count today need a factor of at least "
            f"{number(easiest['improvement_factor'], 1)}, which is the factor at {_mass(easiest)}."
        )
    if with_belt and "ranging_improvement_factor" in rows:  # a forecast of format 1 may lack it
        yield from _ranging_alone(rows)


def _ranging_alone(rows: pd.DataFrame) -> Iterator[str]:
    if rows["ranging_improvement_factor"].notna().any():
        least = rows.loc[rows["ranging_improvement_factor"].idxmin()]
        yield (
            "With the asteroids' masses known as they are, the ranges alone would have to be about "
            f"{number(least['ranging_improvement_factor'], 1)} times more precise, for PBHs of "
            f"{_mass(least)}."
        )
    elif (counts := best_ranging_counts(rows)).notna().any():
        best = rows.loc[counts.idxmax()]
        most = best["detections_best_ranging"]
        yield (
            f"With the asteroids' masses known as they are, even ranges {number(BEST_RANGING)} "
            f"times more precise give at most {number(most, 1 if most < 1 else 2)} detections, at "
            f"{_mass(best)}."
        )


def _count(row: pd.Series) -> str:
    return number(row["detections"], 1)


def _mass(row: pd.Series) -> str:
    return f"{number(row['mass_g'], 2)} g"


def _masses(rows: pd.DataFrame) -> str:
    return f"from {number(rows['mass_g'].min(), 2)} to {number(rows['mass_g'].max(), 2)} g"
