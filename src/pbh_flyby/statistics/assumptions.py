"""Goes from the paper's rate curve to the realistic one, changing one assumption at a time."""

from collections.abc import Iterator, Mapping

import pandas as pd

from pbh_flyby.arrays import Floats
from pbh_flyby.ensemble.survival import Survival, SurvivalFunction
from pbh_flyby.statistics.flux import flow_g_yr, log_grid, needed
from pbh_flyby.statistics.power_law import PowerLaw
from pbh_flyby.statistics.results import FIRST_BY_SNR, PUBLISHED_STEP, TailFit
from pbh_flyby.statistics.settings import AssumptionSettings, Component

PAPER_COLUMNS = ("q_fom", "weight", "perihelion_time_d")
HALO_COLUMNS = (*PAPER_COLUMNS, "snr", "snr_post_fit")


def walk_assumptions(
    paper: Mapping[str, Floats],
    halo: Mapping[str, Floats],
    fit: TailFit,
    precision: pd.DataFrame,
    settings: AssumptionSettings,
) -> pd.DataFrame:
    """Return the rows of assumptions.csv: the detection rate against mass after each change.

    `paper` and `halo` hold the columns of the ensembles from the two samplers. `fit` is the power
    law for the paper's ensemble. The first steps count a flyby as detected if its q_fom reaches 1,
    and the later steps use the threshold on the signal-to-noise ratio.

    `precision` is the halo's precision.csv. It supplies the rate after a refit without the belt, so
    that the belt can be shown as a step of its own.
    """
    papers, halos = settings.paper, settings.halo
    mass, snr = log_grid(*settings.mass_range_g), settings.snr_threshold

    clumps = "" if halos.radius_au == papers.radius_au else " and this ensemble's radius"

    def rate(component: Component, survival: SurvivalFunction, threshold: float) -> Floats:
        return flow_g_yr(component) / mass * survival(needed(component, threshold, mass))

    def steps() -> Iterator[tuple[str, float, Floats]]:
        """Yield the name, the threshold and the rate curve of each step."""
        yield PUBLISHED_STEP, 1, rate(papers, PowerLaw.published(fit).survival, 1)
        yield "the paper's power law", 1, rate(papers, PowerLaw.of(fit).survival, 1)
        yield "the samples in place of the fit", 1, rate(papers, Survival(paper["q_fom"]), 1)
        yield "weighted by flux", 1, rate(papers, Survival(paper["q_fom"], paper["weight"]), 1)
        times, window = halo["perihelion_time_d"], paper["perihelion_time_d"]
        q_fom, weight = halo["q_fom"], halo["weight"]
        if (same := (times >= window.min()) & (times <= window.max())).any():
            yield f"halo velocities{clumps}", 1, rate(halos, Survival(q_fom[same], weight[same]), 1)
        yield "perihelia at any time", 1, rate(halos, Survival(q_fom, weight), 1)
        yield FIRST_BY_SNR, snr, rate(halos, Survival(halo["snr"], weight), snr)
        post_fit = rate(halos, Survival(halo["snr_post_fit"], weight), snr)
        if precision["belt_scale"].any():
            known = precision.query("belt_scale == 0 and ranging_factor == 1")
            detections = known["detections"][known["threshold"] == snr].to_numpy()
            yield "ephemeris refit", snr, detections / settings.exposure_yr
            yield "asteroid belt", snr, post_fit
        else:
            yield "ephemeris refit", snr, post_fit

    tables = []
    for step, (name, threshold, curve) in enumerate(steps()):
        label = {"step": step, "assumption": name, "threshold": threshold}
        tables.append(pd.DataFrame(label | {"mass_g": mass, "rate_per_yr": curve}))
    return pd.concat(tables, ignore_index=True)
