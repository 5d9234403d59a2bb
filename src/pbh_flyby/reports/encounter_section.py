"""Writes what the pages say about one named flyby."""

from pathlib import Path

import pandas as pd

from pbh_flyby.encounter.results import POINT_ESTIMATES, Estimates, Summary
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.records import read_json
from pbh_flyby.links import Link, links_in
from pbh_flyby.notation import number
from pbh_flyby.reports import markdown
from pbh_flyby.reports.markdown import Column

_LINKS = {
    "link": Column("Range"),
    "closest": Column("Closest approach", "au", "the least distance of the PBH from the target", 3),
    "largest": Column("Largest δr", "m", "the largest change of the range"),
    "impulse": Column("Impulse", "m/s", "the paper's estimate of the kick to the target"),
    "time": Column(
        "Δt_min",
        "yr",
        "the paper's estimate of how long this range must be measured before one detectable flyby "
        "is expected, if PBHs of this mass and speed are all of the dark matter",
    ),
    "reach": Column("b_max", "au", "the largest impact parameter that is detected in that time"),
}


def encounter_sentences(summary: Summary) -> str:
    """Return the sentences on a flyby's perihelion and its merits, followed by any warnings."""
    radius_au = summary.encounter.radius_au
    kind = f"clump with a radius of {number(radius_au, 3)} au and a mass" if radius_au else "PBH"
    warnings = "".join(f" **Warning:** {warning}." for warning in summary.warnings)
    return (
        f"A {kind} of {number(summary.mass_g, 4)} g reaches its perihelion of "
        f"{number(summary.perihelion_au, 3)} au on day {summary.perihelion_time_d:,.0f} of the "
        f"campaign. Its q_fom is {number(summary.q_fom)}. Its signal-to-noise ratio is "
        f"{number(summary.snr)} before the refit, and {number(summary.snr_post_fit)} after it."
        f"{warnings}"
    )


def encounter_section(folder: Path) -> list[str]:
    """Return the blocks on the flyby whose results are in this folder."""
    summary = read_json(folder / "summary.json", Summary)
    estimates = read_json(folder / "estimates.json", Estimates)
    links = [
        {
            "link": link.name,
            "closest": summary.closest_approach_au[link.target],
            "largest": summary.largest_residual_m[link.name],
            "impulse": estimates.impulse_m_s[link.target],
            "time": estimates.min_time_yr[link.name],
            "reach": estimates.max_impact_au[link.name],
        }
        for link in map(Link.named, summary.largest_residual_m)
    ]
    return [
        f"## What does one flyby do? Encounter `{folder.name}`",
        encounter_sentences(summary),
        markdown.defined_table(pd.DataFrame(links), _LINKS),
        POINT_ESTIMATES if summary.encounter.radius_au else "",
        markdown.figures("figures", folder.name, "orbits", "residuals", "spectrum", "linearity"),
        f"## How accurate is that signal? Encounter `{folder.name}`",
        "Each row computes the flyby with another integrator, or with fewer bodies. It gives the "
        "largest difference from a run of the integrator IAS15 with all bodies, as a fraction of "
        "the range's largest δr.",
        markdown.table(_largest_differences(folder), 1),
        markdown.figures("figures", folder.name, "integrators", "bodies"),
    ]


def _largest_differences(folder: Path) -> pd.DataFrame:
    checks = pd.concat(read_csv(folder / f"{check}.csv") for check in ("integrators", "bodies"))
    checks["link"] = [link.name for link in links_in(checks)]
    groups = checks["difference"].abs().groupby([checks["variant"], checks["link"]], sort=False)
    return groups.max().unstack().drop(["ias15", "all bodies"]).rename_axis("Run").reset_index()
