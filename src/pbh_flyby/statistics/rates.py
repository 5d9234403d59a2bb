"""The detection rate as a function of the PBH's mass M: Eq. 19 of the paper.

The rate is Γ = (ρ/M) πR² v S(q0 M_base / M). Here ρ is the density of dark matter, R is the target
radius, v is the mean speed, and q0 is the detection threshold. S(q) is the fraction of the flybys
whose merit at the base mass M_base is at least q.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Floats
from pbh_flyby.ensemble.settings import SamplerName
from pbh_flyby.ensemble.survival import Survival, SurvivalFunction
from pbh_flyby.statistics.flux import flow_g_yr, log_grid, needed
from pbh_flyby.statistics.power_law import PowerLaw
from pbh_flyby.statistics.results import TailFit
from pbh_flyby.statistics.settings import RateSettings

COLUMNS = ("q_fom", "weight", "snr_post_fit")


def detection_rates(
    samples: Mapping[str, Floats], fit: TailFit, settings: RateSettings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows of rates.csv and of peaks.csv, for each model of S and each threshold.

    The first table has the rate against mass (Eq. 19 of the paper). The second has two masses for
    each curve, and the rates at those masses. Above M_det every sampled flyby is detected. At
    M_peak the rate is largest, and for the power law M_peak is Eq. 20.
    """
    component = settings.component
    mass, flow, base = (
        log_grid(*settings.mass_range_g),
        flow_g_yr(component),
        component.base_mass_g,
    )
    curves, peaks = [], []
    for name, survival, least, peak in _models(samples, fit, component.sampling.sampler):
        for threshold in settings.snr_thresholds if name == "post_fit" else settings.thresholds:
            label = {"model": name, "threshold": threshold}
            rate = flow / mass * survival(needed(component, threshold, mass))
            curves.append(pd.DataFrame(label | {"mass_g": mass, "rate_per_yr": rate}))
            peak_mass = threshold * base / peak if peak else np.nan
            peaks.append(
                label
                | {
                    "detection_mass_g": threshold * base / least if least else np.nan,
                    "detection_rate_per_yr": flow * least / (threshold * base),
                    "peak_mass_g": peak_mass,
                    "peak_rate_per_yr": flow * peak / (threshold * base) * survival(np.array(peak)),
                }
            )
    return pd.concat(curves, ignore_index=True), pd.DataFrame(peaks)


def survival_table(samples: Mapping[str, Floats]) -> pd.DataFrame:
    """Return the rows of survival.csv: S(q_fom) of the samples, unweighted and weighted by flux."""
    q = log_grid(samples["q_fom"].min(), samples["q_fom"].max())
    empirical = Survival(samples["q_fom"])(q)
    flux = Survival(samples["q_fom"], samples["weight"])(q)
    return pd.DataFrame({"q_fom": q, "empirical": empirical, "flux": flux})


def _models(
    samples: Mapping[str, Floats], fit: TailFit, sampler: SamplerName
) -> Iterator[tuple[str, SurvivalFunction, float, float]]:
    """Yield each model's name, survival function, smallest merit, and merit at the peak rate.

    The models that ignore the weights repeat the paper's method, and so are only for its sampler.
    Without their weights, the halo's samples represent no physical flux.
    """
    if sampler == "paper":
        for name, law in (("published", PowerLaw.published(fit)), ("power_law", PowerLaw.of(fit))):
            yield name, law.survival, law.q_min, law.q_peak
        unweighted = Survival(samples["q_fom"])
        yield "empirical", unweighted, unweighted.merit[-1], unweighted.q_peak
    for name, merit in (("flux", "q_fom"), ("post_fit", "snr_post_fit")):
        survival = Survival(samples[merit], samples["weight"])
        yield name, survival, survival.merit[-1], survival.q_peak
