"""results/summary.md: the headline numbers and figures on one page."""

from pathlib import Path
from urllib.parse import quote

import pandas as pd

from pbh_flyby.dates import calendar_date
from pbh_flyby.encounter.results import Estimates, Summary
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.records import read_json
from pbh_flyby.notation import measured, number
from pbh_flyby.posterior.results import read_posterior
from pbh_flyby.reports import markdown
from pbh_flyby.reports.opening import opening
from pbh_flyby.reports.search_page import headline
from pbh_flyby.reports.settings import SummarySettings
from pbh_flyby.search.results import SearchResult
from pbh_flyby.statistics.results import TailFit

MODELS = (
    "`power_law` is the paper's model, which carries the tail's index down to the faintest "
    "flyby. `empirical` uses the samples themselves, which crowd towards small impact "
    "parameters. `flux` weighs them as a real flux would, and is the one to quote."
)


def summary_page(results: Path, settings: SummarySettings) -> str:
    snapshot = read_snapshot(results / "snapshot.csv")
    ranging = ", ".join(
        f"{markdown.text(name)} to {number(sigma, 3)} m" for name, sigma in settings.sigma_m.items()
    )
    papers, halos = settings.ensembles("paper"), settings.ensembles("halo")
    return markdown.page(
        "# PBH flybys and Solar System ranging",
        *opening(results, settings),
        f"Ranging: {ranging}, over {settings.span_yr:g} years from "
        f"{calendar_date(snapshot.epoch_jd)}. Snapshot: {len(snapshot.names)} bodies, "
        f"`{snapshot.source}`.",
        *(block for name in halos for block in _halo(results, name, bool(papers))),
        *(block for name in papers for block in _paper(results, name, name == papers[0])),
        *(block for name in settings.encounters for block in _encounter(results, name)),
        *(
            block
            for name in settings.searches
            for block in _search(results, name, name in settings.sampled)
        ),
        "## What this ranging can measure of other forces",
        "The 1σ error of each force's size, when that force alone is fitted beside the refit. "
        "It is infinite if the refit's other parameters can imitate the force completely.",
        markdown.table(read_csv(results / "forces.csv"), 2),
        "## Forces that the orbits leave out",
        "Bounds on the share by which each could change a flyby's residual.",
        markdown.table(read_csv(results / "damping.csv"), 2),
        "## The paper's numbers beside ours",
        _comparison(read_csv(results / "comparison.csv")),
    )


def _comparison(rows: pd.DataFrame) -> str:
    """The file's names for its rows stay plain, since scripts look them up."""
    names = rows["quantity"].str.replace(
        r" (1e\d+)", lambda it: f" {number(float(it[1]))}", regex=True
    )
    return markdown.table(rows.assign(quantity=names))


def _halo(results: Path, name: str, with_walk: bool) -> list[str]:
    folder = results / "ensembles" / name
    return [
        f"## Forecast for the halo: ensemble `{name}`",
        audit_sentence(folder),
        markdown.figures(
            "figures",
            name,
            "forecast",
            "precision",
            *["assumptions"] * with_walk,
            "background",
            "sky",
        ),
        peaks_table(folder, ["flux", "post_fit"]),
    ]


def _paper(results: Path, name: str, in_opening: bool) -> list[str]:
    folder = results / "ensembles" / name
    fit = read_json(folder / "fit.json", TailFit)
    return [
        f"## The paper's study: ensemble `{name}`",
        f"At {number(fit.base_mass_g, 4)} g, the median q_fom is {number(fit.q_median, 3)} and the "
        f"largest {number(fit.q_max, 3)}. The top {fit.tail_samples} give γ = "
        f"{measured(fit.gamma_fitted, fit.gamma_fitted_error)}. With γ = {number(fit.gamma, 3)}, "
        f"the power law peaks at M = {number(fit.peak_mass_g)} g × q0. {audit_sentence(folder)}",
        "" if in_opening else markdown.figures("figures", name, "rate"),
        f"{MODELS} `post_fit` also takes out what the config's ephemeris fit absorbs.",
        peaks_table(folder, ["power_law", "empirical", "flux", "post_fit"]),
        markdown.figures("figures", name, "models", "survival", "tail_index"),
        markdown.figures("figures", name, "forecast", "precision", "sky"),
    ]


def audit_sentence(folder: Path) -> str:
    audit, samples = read_csv(folder / "audit.csv"), read_json(folder / "fit.json", TailFit).samples
    worst = audit.filter(["error", "post_fit_error"]).max(axis=None)
    agree = number(worst, 1)
    return f"Of {samples} flybys, {len(audit)} were repeated with IAS15, and agree to {agree}."


def peaks_table(folder: Path, models: list[str]) -> str:
    peaks = read_csv(folder / "peaks.csv").drop(columns="detection_rate_per_yr")
    titles = ["model", "threshold", "M_det (g)", "M_peak (g)", "peak rate (1/yr)"]
    return markdown.table(peaks[peaks["model"].isin(models)].set_axis(titles, axis=1), 2)


def _encounter(results: Path, name: str) -> list[str]:
    folder = results / "encounters" / name
    summary = read_json(folder / "summary.json", Summary)
    estimates = read_json(folder / "estimates.json", Estimates)
    columns = {
        "closest approach (au)": summary.closest_approach_au,
        "largest δr (m)": summary.largest_residual_m,
        "impulse (m/s)": estimates.impulse_m_s,
        "Δt_min (yr)": estimates.min_time_yr,
        "b_max (au)": estimates.max_impact_au,
    }
    checks = pd.concat(read_csv(folder / f"{check}.csv") for check in ("integrators", "bodies"))
    worst = (
        checks["difference"].abs().groupby([checks["variant"], checks["target"]], sort=False).max()
    )
    return [
        f"## Encounter `{name}`",
        f"A PBH of {number(summary.mass_g, 4)} g reaches perihelion at "
        f"{number(summary.perihelion_au, 4)} au on day {summary.perihelion_time_d:.1f}. Its q_fom "
        f"is {number(summary.q_fom, 3)}, and its SNR is {number(summary.snr, 3)} before the refit "
        f"and {number(summary.snr_post_fit, 3)} after.",
        *(f"**Warning:** {warning}." for warning in summary.warnings),
        markdown.table(pd.DataFrame(columns).rename_axis("target").reset_index(), 3),
        markdown.figures("figures", name, "orbits", "residuals", "spectrum", "linearity"),
        "The largest change in δr from IAS15 with all bodies, as a share of the peak:",
        markdown.table(worst.unstack().drop(["ias15", "all bodies"]).reset_index(), 2),
        markdown.figures("figures", name, "integrators", "bodies"),
    ]


def _search(results: Path, name: str, sampled: bool) -> list[str]:
    folder = results / "searches" / name
    result = read_json(folder / "result.json", SearchResult)
    posterior = read_posterior(folder / "posterior.json") if sampled else None
    return [
        f"## Search `{name}`",
        f"{headline(result, posterior)} [The whole page](searches/{quote(name)}/summary.md).",
        markdown.figures("figures", name, "best_fit"),
    ]
