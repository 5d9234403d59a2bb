"""What a campaign can expect to detect, and what it rules out by detecting nothing."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pbh_flyby import __version__
from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.ensemble.survival import RESOLVED, Survival, is_resolved
from pbh_flyby.statistics.counts import TOO_FEW, expected_counts, too_few_samples
from pbh_flyby.statistics.flux import flow_g_yr, log_grid, needed
from pbh_flyby.statistics.limits import EXCLUDED, f_pbh_limit, limit_file
from pbh_flyby.statistics.mass_functions import MONOCHROMATIC, lognormal
from pbh_flyby.statistics.overlap import Overlap, Source
from pbh_flyby.statistics.premises import component_note
from pbh_flyby.statistics.settings import Exposed, ForecastSettings

COLUMNS = ("snr_post_fit", "weight", "impact_au")
# The target radius cuts the count off if over EDGE_SHARE of the detections have impact parameters
# beyond the fraction EDGE of that radius.
EDGE, EDGE_SHARE = 0.8, 0.05
BEST_RANGING = 1e4  # the largest factor by which ranging alone is taken to improve
_LEAST_FOR_REACH = 100  # the reach is taken from at least this many of the loudest samples


def forecast(
    samples: Mapping[str, Floats],
    precision: pd.DataFrame,
    settings: ForecastSettings,
    background: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Return the rows of forecast.csv, whose columns docs/reference/results.md defines.

    `precision` and `background` are the tables of those names. Only a halo has a background.
    """
    component, pbhs = settings.component, Exposed(settings.component, settings.exposure_yr)
    survival = Survival(samples["snr_post_fit"], samples["weight"])
    impact, radius = samples["impact_au"][survival.order], component.sampling.target_radius_au
    beyond = np.append(0.0, np.cumsum(survival.weight * (impact > EDGE * radius)))
    mass, total_g = log_grid(*settings.mass_range_g), flow_g_yr(component) * settings.exposure_yr
    mass_functions = MONOCHROMATIC, lognormal(settings.lognormal_width)
    summed = None
    if background is not None:
        summed = Overlap([Source(pbhs, survival, background)], settings.mass_range_g)

    def cut_off(q: Floats) -> Floats:
        return np.asarray(beyond[survival.count(q)] > EDGE_SHARE * survival(q))

    tables = []
    for threshold in settings.snr_thresholds:
        q = needed(component, threshold, mass)
        single, spread = (
            expected_counts(survival, pbhs, threshold, mass, each) for each in mass_functions
        )
        reach = _reach(impact, survival.weight, survival.count(q), radius)
        enough = survival.threshold(EXCLUDED * mass / total_g)
        is_given = (enough > 0) & survival.resolves(enough)
        if summed is None:
            overlap = total_g / mass * (reach / radius) ** 2 > 1
        else:
            overlap = summed.flags(threshold, mass)
        columns = {
            "threshold": threshold,
            "mass_g": mass,
            "detections": single.detections,
            "detections_error": single.error,
            "f_pbh_limit": f_pbh_limit(single.detections),
            "detections_lognormal": spread.detections,
            "f_pbh_limit_lognormal": f_pbh_limit(spread.detections),
            "improvement_factor": q / np.where(is_given, enough, np.nan),
            "reach_au": reach,
            "flybys_overlap": overlap,
            "cut_by_radius": cut_off(q),
            "improvement_cut_by_radius": np.isnan(enough) | cut_off(enough),
            **_ranging_alone(precision[precision["threshold"] == threshold]),
            "detections_lognormal_error": spread.error,
            "too_few_samples": ~survival.resolves(q),
            "too_few_samples_lognormal": survival.is_too_small
            | ~is_resolved(spread.detections, spread.error),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def is_reliable(table: pd.DataFrame) -> pd.Series:
    """Return which rows of forecast.csv have a count that can be trusted, and so give a limit."""
    return ~(table["flybys_overlap"] | table["cut_by_radius"] | too_few_samples(table))


def best_ranging_counts(table: pd.DataFrame) -> pd.Series:
    """Return `detections_best_ranging` of forecast.csv, with NaN where it has too few samples."""
    counts = table["detections_best_ranging"]
    error = np.asarray(table.get("detections_best_ranging_error", 0.0))  # earlier releases lack it
    return counts.where(is_resolved(counts.to_numpy(), error))


def as_lognormal(table: pd.DataFrame) -> pd.DataFrame:
    """Return forecast.csv with the log-normal count and its error in place of those for one mass.

    A table of an earlier release lacks that error, so the count for one mass decides instead
    whether a row has too few samples.
    """
    return table.assign(
        detections=table["detections_lognormal"],
        detections_error=table.get("detections_lognormal_error", 0.0),
        f_pbh_limit=table["f_pbh_limit_lognormal"],
        too_few_samples=table.get("too_few_samples_lognormal", too_few_samples(table)),
    )


def limit_text(
    table: pd.DataFrame, column: str, mass_function: str, settings: ForecastSettings
) -> str:
    """Return the limit in a column of forecast.csv at the first threshold, as a limit's file."""
    threshold = table["threshold"].iloc[0]
    rows = table[table["threshold"] == threshold]
    rows = as_lognormal(rows) if column == "f_pbh_limit_lognormal" else rows
    doubts = np.select(
        [rows["flybys_overlap"], rows["cut_by_radius"], too_few_samples(rows)],
        ["the flybys overlap", "the target radius cuts the count off", TOO_FEW],
        "",
    )
    notes = forecast_notes(mass_function, threshold)
    notes += [f"Density: {component_note(settings.component)}", settings.belt_note]
    return limit_file(notes, rows["mass_g"], rows[column], doubts.tolist())


def forecast_notes(mass_function: str, threshold: float) -> list[str]:
    """Return the first lines of the header of a limit that is a forecast."""
    return [
        f"Forecast by pbh-flyby {__version__}: 95 % upper limit on f_PBH if ranging detects no "
        "flyby.",
        f"Mass function: {mass_function}. Detection: SNR of {threshold:g} after the refit.",
        "Each row's mass is that at which the mass function peaks.",
    ]


def _ranging_alone(precision: pd.DataFrame) -> dict[str, Floats]:
    """Return the columns on better ranging with unchanged priors, with a value for each mass.

    The gain that gives three detections is interpolated in the logarithms of gain and count. Only
    counts with enough samples are used. If the first of them is already above three, and is not
    the count for today's ranging, the gain lies where the samples cannot tell, and is NaN.
    """
    own = precision[precision["belt_scale"] == precision["belt_scale"].max()]
    sound = own.assign(detections=own["detections"].mask(too_few_samples(own)))
    table = sound.pivot(index="mass_g", columns="ranging_factor", values="detections")
    factors = np.full(len(table), np.nan)
    for row, (_, curve) in enumerate(table.iterrows()):
        if curve.max() >= EXCLUDED:
            found = np.log(curve.dropna())
            gain = np.log(found.index)
            below = np.nan if np.isnan(curve.iloc[0]) else gain[0]
            factors[row] = np.exp(np.interp(math.log(EXCLUDED), found, gain, left=below))
    best = own[own["ranging_factor"] == own["ranging_factor"].max()].sort_values("mass_g")
    best = best.where(best["samples"] >= RESOLVED)
    return {
        "ranging_improvement_factor": factors,
        "detections_best_ranging": best["detections"].to_numpy(),
        "detections_best_ranging_error": best["detections_error"].to_numpy(),
    }


def _reach(impact: Floats, weight: Floats, counts: Ints, radius: float) -> Floats:
    """Return, for each count, the impact parameter that holds 90 % of the detected flux.

    The samples are ordered with the loudest first, and `counts` says how many are detected.
    """
    edges = np.append(0.0, radius * np.geomspace(1e-4, 1, 200))
    histogram, done, reach = np.zeros(len(edges) - 1), 0, []
    for count in counts.clip(_LEAST_FOR_REACH):  # the counts rise with the mass
        histogram += np.histogram(impact[done:count], edges, weights=weight[done:count])[0]
        reach.append(np.interp(0.9, np.append(0, histogram.cumsum()) / histogram.sum(), edges))
        done = count
    return np.array(reach)
