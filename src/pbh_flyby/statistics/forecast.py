"""What a campaign can expect to detect, and what it rules out by detecting nothing."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Flags, Floats, Ints
from pbh_flyby.constants import SUN_MASS_G
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.statistics.population import flow_g_yr, log_grid, needed
from pbh_flyby.statistics.settings import ForecastSettings

COLUMNS = ("snr_post_fit", "weight", "impact_au")
EXCLUDED = -math.log(0.05)  # seeing none excludes this expectation at 95 %
EDGE = 0.8  # of the target radius
EDGE_SHARE = 0.05  # if more of the detections lie beyond the edge, the radius cuts the rate off
BEST_RANGING = 1e4  # the largest factor by which ranging alone is taken to improve
MISLED_SHARE = 0.1  # of the halo's realisations
RESOLVED = 10  # fewer samples cannot place a share
_LEAST_FOR_REACH = 100  # samples from which the reach is taken, however few pass


def forecast(
    samples: Mapping[str, Floats],
    precision: pd.DataFrame,
    settings: ForecastSettings,
    background: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The rows of forecast.csv. docs/reference/results.md defines the columns.

    Only a halo has a `background`.
    """
    population, lognormal_width = settings.population, settings.lognormal_width
    survival = Survival(samples["snr_post_fit"], samples["weight"])
    impact, radius = samples["impact_au"][survival.order], population.sampling.target_radius_au
    beyond = np.append(0.0, np.cumsum(survival.weight * (impact > EDGE * radius)))
    mass, total_g = log_grid(*settings.mass_range_g), flow_g_yr(population) * settings.exposure_yr
    deviates = np.linspace(-6 - lognormal_width, 6, 601)
    gaussian = np.exp(-(deviates**2) / 2)
    spread = mass[:, None] * np.exp(lognormal_width * deviates)

    def cut_off(q: Floats) -> Floats:
        return np.asarray(beyond[survival.count(q)] > EDGE_SHARE * survival(q))

    tables = []
    for threshold in settings.snr_thresholds:
        q = needed(population, threshold, mass)
        detections = total_g / mass * survival(q)
        lognormal = total_g / spread * survival(needed(population, threshold, spread)) @ gaussian
        lognormal /= gaussian.sum()
        reach = _reach(impact, survival.weight, survival.count(q), radius)
        enough = survival.threshold(EXCLUDED * mass / total_g)
        resolved = survival.count(enough) >= RESOLVED
        if background is None:
            overlap = total_g / mass * (reach / radius) ** 2 > 1
        else:
            overlap = _sum_decides(background, threshold, mass)
        columns = {
            "threshold": threshold,
            "mass_g": mass,
            "detections": detections,
            "detections_error": total_g / mass * survival.error(q),
            "f_pbh_limit": _divide(EXCLUDED, detections),
            "detections_lognormal": lognormal,
            "f_pbh_limit_lognormal": _divide(EXCLUDED, lognormal),
            "improvement_factor": np.where(resolved, _divide(q, enough), np.nan),
            "reach_au": reach,
            "flybys_overlap": overlap,
            "cut_by_radius": cut_off(q),
            "improvement_cut_by_radius": np.isnan(enough) | cut_off(enough),
            **_ranging_alone(precision[precision["threshold"] == threshold]),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def limit_text(table: pd.DataFrame, column: str, mass_function: str) -> str:
    """A limit at the first threshold, in the format of the PBHbounds repository."""
    threshold = table["threshold"].iloc[0]
    rows = table[(table["threshold"] == threshold) & table[column].notna()]
    sound = rows[~rows["flybys_overlap"] & ~rows["cut_by_radius"]]["mass_g"] / SUN_MASS_G
    holds = f"from {sound.min():.3g} to {sound.max():.3g} M_sun" if len(sound) else "at no mass"
    notes = [
        "Forecast by pbh-flyby: 95 % upper limit on f_PBH if ranging detects no flyby.",
        f"Mass function: {mass_function}. Detection: SNR of {threshold:g} after the refit.",
        f"For one mass, flybys neither overlap nor are cut off by the target radius {holds}.",
        "Values above 1 are kept; they exclude nothing.",
        "Columns: PBH mass [M_sun], f_PBH",
    ]
    lines = [f"{m / SUN_MASS_G:.8e} {f:.8e}" for m, f in rows[["mass_g", column]].to_numpy()]
    return "\n".join([*(f"# {note}" for note in notes), *lines, ""])


def _sum_decides(background: pd.DataFrame, threshold: float, mass_g: Floats) -> Flags:
    """Where the sum often passes though no single flyby does, at the nearest mass drawn."""
    only_sum = background["snr_post_fit"].ge(threshold) & background["loudest_snr_post_fit"].lt(
        threshold
    )
    share = only_sum.groupby(background["mass_g"]).mean()
    nearest = np.abs(np.log(mass_g[:, None] / share.index.to_numpy())).argmin(1)
    return np.asarray(share.to_numpy()[nearest] > MISLED_SHARE)


def _ranging_alone(precision: pd.DataFrame) -> dict[str, Floats]:
    """At each mass, with the priors as they are. The curve is interpolated in logarithms."""
    own = precision[precision["belt_scale"] == precision["belt_scale"].max()]
    sound = own.assign(detections=own["detections"].where(own["samples"] >= RESOLVED))
    table = sound.pivot(index="mass_g", columns="ranging_factor", values="detections")
    factors = np.full(len(table), np.nan)
    for row, (_, curve) in enumerate(table.iterrows()):
        if curve.max() >= EXCLUDED:
            found = np.log(curve.dropna())
            factors[row] = np.exp(np.interp(math.log(EXCLUDED), found, np.log(found.index)))
    return {
        "ranging_improvement_factor": factors,
        "detections_best_ranging": table.iloc[:, -1].to_numpy(),
    }


def _reach(impact: Floats, weight: Floats, counts: Ints, radius: float) -> Floats:
    """The impact parameter within which 90 % of the flux of the loudest `counts` samples lies."""
    edges = np.append(0.0, radius * np.geomspace(1e-4, 1, 200))
    histogram, done, reach = np.zeros(len(edges) - 1), 0, []
    for count in counts.clip(_LEAST_FOR_REACH):  # they rise with the mass
        histogram += np.histogram(impact[done:count], edges, weights=weight[done:count])[0]
        reach.append(np.interp(0.9, np.append(0, histogram.cumsum()) / histogram.sum(), edges))
        done = count
    return np.array(reach)


def _divide(top: Floats | float, bottom: Floats) -> Floats:
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))
