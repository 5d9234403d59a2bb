"""Writes results/summary.md, which gives the answer and then one section for each question."""

from pathlib import Path
from urllib.parse import quote

import numpy as np

from pbh_flyby import __version__
from pbh_flyby.arrays import Floats
from pbh_flyby.dates import calendar_date
from pbh_flyby.ensemble.settings import CARRIES
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.records import read_json
from pbh_flyby.notation import number
from pbh_flyby.posterior.results import read_posterior
from pbh_flyby.reports import ensemble_sections, markdown
from pbh_flyby.reports.agreement import agreement_section, agreement_sentence
from pbh_flyby.reports.encounter_section import encounter_section
from pbh_flyby.reports.markdown import Column
from pbh_flyby.reports.outlook import outlook_paragraphs, refit_caveats
from pbh_flyby.reports.population_line import population_line
from pbh_flyby.reports.search_page import headline
from pbh_flyby.reports.settings import SummarySettings
from pbh_flyby.search.results import SearchResult
from pbh_flyby.statistics.results import PopulationSummary

_FORCES = {
    "force": Column("Force", meaning="the force's name in the config's `refit.forces`"),
    "error": Column(
        "Error",
        meaning="the 1σ error of the force's size, when that force alone is fitted beside the "
        "refit. It is infinite if the refit's other parameters can imitate the force completely",
    ),
    "unit": Column("Unit", meaning="the unit of the size, or 1 if the size is a pure number"),
}
_DAMPING = {
    "target": Column("Target"),
    "time_yr": Column("Time", "yr", "the time after the flyby", digits=3),
    "radiation_pressure": Column("Radiation pressure, in one orbit", digits=1),
    "post_newtonian": Column("Post-Newtonian terms", digits=1),
    "lense_thirring": Column("Lense–Thirring effect", digits=1),
}


def summary_page(results: Path, settings: SummarySettings) -> str:
    """Return the text of the summary, from the files in the results folder."""
    papers, halos = settings.ensembles("paper"), settings.ensembles("halo")
    comparison = read_csv(results / "comparison.csv")
    blocks = ["# PBH flybys and Solar System ranging"]
    for answer, *details in _answers(results, settings):
        blocks += [f"**{answer}**", *details]
    blocks.append(_campaign(results, settings))
    blocks += _populations(results, settings)
    for name in papers:
        blocks += ensemble_sections.papers_rate(results / "ensembles" / name)
        blocks += [agreement_sentence(comparison)] if name == papers[0] else []
    for name in halos:
        blocks += ensemble_sections.halo_forecast(results / "ensembles" / name, bool(papers))
    for name in papers:
        blocks += ensemble_sections.rates_by_model(results / "ensembles" / name)
        blocks += ensemble_sections.papers_forecast(results / "ensembles" / name)
    for name in settings.encounters:
        blocks += encounter_section(results / "encounters" / name)
    for name in settings.searches:
        blocks += _search(results / "searches" / name, settings)
    return markdown.page(*blocks, *_other_forces(results), *agreement_section(comparison))


def outlook_text(results: Path, settings: SummarySettings) -> str:
    """Return the text of outlook.txt, with the summary's answer on a line for each ensemble."""
    return "".join(f"{' '.join(paragraphs)}\n" for paragraphs in _answers(results, settings))


def _answers(results: Path, settings: SummarySettings) -> list[list[str]]:
    """Return the forecast in words for each halo ensemble, or else for each of the paper's kind."""
    halos, answers = settings.ensembles("halo"), []
    for name in settings.answering:
        forecast = read_csv(results / "ensembles" / name / "forecast.csv")
        answer, *rest = outlook_paragraphs(
            forecast,
            settings.with_belt,
            settings.density_gev_cm3,
            settings.radius_au.get(name, 0.0),
        )
        rest += refit_caveats(_rest_of_belt_noise(results, name), settings.with_accelerations)
        answers.append([answer if len(halos) == 1 else f"Ensemble {name}: {answer}", *rest])
    return answers


def _rest_of_belt_noise(results: Path, ensemble: str) -> Floats:
    """Return that column of an audit for the flybys that carry the forecast, if it has one."""
    audit = read_csv(results / "ensembles" / ensemble / "audit.csv")
    if "rest_of_belt_noise" not in audit:  # an earlier release made this audit
        return np.empty(0)
    return np.asarray(audit["rest_of_belt_noise"][audit["chosen_as"] == CARRIES])


def _campaign(results: Path, settings: SummarySettings) -> str:
    snapshot = read_snapshot(results / "snapshot.csv")
    ensembles = settings.answering
    source = f"The answer is from the ensemble `{ensembles[0]}`. " if len(ensembles) == 1 else ""
    ranging = ", ".join(
        f"{markdown.text(name)} to {number(sigma, 3)} m" for name, sigma in settings.sigma_m.items()
    )
    return (
        f"{source}The campaign lasts {settings.span_yr:g} years from "
        f"{calendar_date(snapshot.epoch_jd)}, "
        f"and has these errors σ for one range: {ranging}. The model has {len(snapshot.names)} "
        f"bodies, from `{snapshot.source}`. These results were made by pbh-flyby {__version__}, "
        "and `provenance.json` has the whole config."
    )


def _populations(results: Path, settings: SummarySettings) -> list[str]:
    """Return the section with a line and a figure for each population, if there is any."""
    lines, figures = [], []
    for name in settings.populations:
        summary = read_json(results / "populations" / name / "summary.json", PopulationSummary)
        lines.append(f"- Population `{name}`: {population_line(summary)}")
        figures.append(markdown.figures("figures", name, "limit"))
    heading = "## What would ranging say about each population?"
    return [heading, "\n".join(lines), *figures] if lines else []


def _search(folder: Path, settings: SummarySettings) -> list[str]:
    sampled = folder.name in settings.sampled
    origin = "The residuals of this search are simulated. " if folder.name in settings.mocks else ""
    result = read_json(folder / "result.json", SearchResult)
    posterior = read_posterior(folder / "posterior.json") if sampled else None
    link = f"[The search's own page](searches/{quote(folder.name)}/summary.md) has the details."
    return [
        f"## Does the search `{folder.name}` find a flyby?",
        f"{origin}{headline(result, posterior)} {link}",
        markdown.figures("figures", folder.name, "best_fit"),
    ]


def _other_forces(results: Path) -> list[str]:
    damping = read_csv(results / "damping.csv").astype({"time_yr": float})
    damping = damping.drop_duplicates(["target", "time_yr"])  # several links may share a target
    return [
        "## How well can this ranging measure other forces?",
        markdown.defined_table(read_csv(results / "forces.csv"), _FORCES),
        "## Could forces that the model leaves out change a flyby's signal?",
        "The table gives upper bounds on the fraction by which each force could change a flyby's "
        "residual. The paper calls this damping, and gives the formulas in its Section II B.",
        markdown.defined_table(damping, _DAMPING),
    ]
