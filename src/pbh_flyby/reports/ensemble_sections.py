"""Writes the sections of the pages that are about one ensemble. Each function takes its folder."""

from pathlib import Path

import numpy as np
import pandas as pd

from pbh_flyby.constants import PAPER_GAMMA, PAPER_PEAK_G
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.records import read_json
from pbh_flyby.notation import measured, number
from pbh_flyby.reports import markdown
from pbh_flyby.reports.markdown import Column
from pbh_flyby.statistics.forecast import is_reliable
from pbh_flyby.statistics.results import TailFit

CHAIN = (
    "The paper's steps are: snapshot of the Solar System → baseline run → Sobol flybys → q_fom of "
    "each → power-law fit → rates. A flyby's q_fom is its largest residual in units of the ranging "
    "error, and the paper counts the flyby as detected if q_fom passes a threshold q₀."
)
_MODELS = {
    "power_law": "`power_law` is the paper's, which carries the tail's index down to the faintest "
    "flyby",
    "empirical": "`empirical` uses the samples as drawn, which crowd towards small impact "
    "parameters",
    "flux": "`flux` weights the samples as a real flux would, and is the one to quote",
}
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
        "seen. A limit above 1 excludes nothing",
        digits=1,
    ),
    "improvement_factor": Column(
        "Gain",
        meaning="the factor by which every ranging error and every prior must shrink for three "
        "detections. There is a dash if fewer than three PBHs pass through the sampled region, so "
        "that no gain suffices, or if the gain would rest on fewer than ten sampled flybys",
        digits=1,
    ),
    "flagged": Column(
        "Flagged",
        meaning='"yes" where the count is unreliable for a reason other than its sampling error: '
        "the signals of flybys overlap, or the largest sampled impact parameter cuts the count off",
    ),
}


def papers_answer(folder: Path) -> str:
    """Return the sentence that gives the peak of the paper's rate, at the first threshold."""
    peaks = read_csv(folder / "peaks.csv").groupby("model").first()
    law, flux = peaks.loc["power_law"], peaks.loc["flux"]
    times = "" if law["threshold"] == 1 else f"{law['threshold']:g} times "
    return (
        "If PBHs are all of the dark matter, and a flyby counts once its largest residual passes "
        f"{times}the ranging error, the paper's method gives at most "
        f"{_peak(law)}. Weighted by their true flux, the same flybys give at most {_peak(flux)}."
    )


def papers_fit(folder: Path) -> str:
    """Return the sentences that set the fitted power law beside the paper's."""
    fit = read_json(folder / "fit.json", TailFit)
    return (
        f"The {fit.tail_samples:,} flybys with the largest q_fom follow a power law of index γ = "
        f"{measured(fit.gamma_fitted, fit.gamma_fitted_error)}, and the paper's index is "
        f"{number(PAPER_GAMMA, 3)}. The index depends on where the tail is taken to start. With "
        f"γ = {number(fit.gamma, 3)}, our rate peaks at a mass of {number(fit.peak_mass_g)} g × "
        f"q₀, and the published value is {number(PAPER_PEAK_G)} g × q₀. At a PBH mass of "
        f"{number(fit.base_mass_g, 4)} g, the median q_fom is {number(fit.q_median)} and the "
        f"largest is {number(fit.q_max)}. {_audit(folder)}"
    )


def papers_rate(folder: Path) -> list[str]:
    return [
        f"## What rate does the paper's method give? Ensemble `{folder.name}`",
        "The paper is that of Tran, Geller, Lehmann and Kaiser (arXiv:2312.17217). "
        f"{papers_answer(folder)} These rates are before any ephemeris refit.",
        markdown.figures("figures", folder.name, "rate"),
        CHAIN,
        papers_fit(folder),
    ]


def rates_by_model(folder: Path) -> list[str]:
    return [
        f"## How does that rate depend on the model? Ensemble `{folder.name}`",
        _peaks_table(folder, list(_MODELS)),
        markdown.figures("figures", folder.name, "models", "survival", "tail_index"),
    ]


def papers_forecast(folder: Path) -> list[str]:
    return [
        f"## How many of the paper's flybys survive a refit? Ensemble `{folder.name}`",
        *_forecast(folder),
        markdown.figures("figures", folder.name, "forecast", "precision", "sky"),
    ]


def halo_forecast(folder: Path, with_assumptions: bool) -> list[str]:
    kinds = ["forecast", "precision", *["assumptions"] * with_assumptions, "background", "sky"]
    return [
        f"## How many flybys from the halo would be detected? Ensemble `{folder.name}`",
        *_forecast(folder),
        _audit(folder),
        markdown.figures("figures", folder.name, *kinds),
        f"## What would the halo's rate be without a refit? Ensemble `{folder.name}`",
        _peaks_table(folder, ["flux"]),
    ]


def _peak(row: pd.Series) -> str:
    rate, mass = number(row["peak_rate_per_yr"], 1), number(row["peak_mass_g"])
    return f"{rate} detections a year, at a PBH mass of {mass} g"


def _audit(folder: Path) -> str:
    audit, samples = read_csv(folder / "audit.csv"), read_json(folder / "fit.json", TailFit).samples
    worst = audit.filter(["error", "post_fit_error"]).max(axis=None)
    return (
        f"Of the {samples:,} flybys, {len(audit)} were repeated in direct N-body runs, and their "
        f"q_fom and SNR differ by a fraction of {number(worst, 1)} at most."
    )


def _forecast(folder: Path) -> list[str]:
    """Return the largest count for each threshold, and a table for the first threshold."""
    forecast = read_csv(folder / "forecast.csv")
    best = forecast.loc[forecast.groupby("threshold", sort=False)["detections"].idxmax()]
    sentences = [
        f"With a signal-to-noise ratio (SNR) of at least {row['threshold']:g} after the refit, the "
        f"largest count is about {number(row['detections'], 1)}, at {number(row['mass_g'])} g."
        for _, row in best[best["detections"] > 0].iterrows()
    ]
    threshold = forecast["threshold"].iloc[0]
    sentences.append(f"The table is for an SNR of {threshold:g}.")
    rows = forecast[(forecast["threshold"] == threshold) & (forecast["detections"] > 0)]
    if rows.empty:
        return ["No sampled flyby is detected after the refit at any of these masses."]
    rows = rows.groupby(np.floor(np.log10(rows["mass_g"]) + 1e-9)).head(1)  # one for each decade
    rows = rows.assign(
        error=100 * rows["detections_error"] / rows["detections"],
        flagged=np.where(is_reliable(rows), "no", "yes"),
    )
    return [" ".join(sentences), markdown.defined_table(rows, _FORECAST)]


def _peaks_table(folder: Path, models: list[str]) -> str:
    peaks = read_csv(folder / "peaks.csv").astype({"threshold": float})
    described = "; ".join(_MODELS[name] for name in models)
    columns = {
        "model": Column("Model", meaning=f"the distribution of q_fom that is used: {described}"),
        "threshold": Column("q₀", meaning="the q_fom that a flyby must pass", digits=4),
        "peak_rate_per_yr": Column(
            "Peak rate", "1/yr", "the largest rate, if PBHs of one mass are all of the dark matter"
        ),
        "peak_mass_g": Column("M_peak", "g", "the PBH mass at which the rate is largest"),
        "detection_mass_g": Column(
            "M_det", "g", "the PBH mass above which every sampled flyby is detected", digits=1
        ),
    }
    return markdown.defined_table(peaks[peaks["model"].isin(models)], columns)
