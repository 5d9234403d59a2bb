"""Writes results/summary.md, which gives the answer, the forecast and links to everything else."""

from pathlib import Path
from urllib.parse import quote

from pbh_flyby import __version__
from pbh_flyby.encounter.results import Summary
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.records import read_json
from pbh_flyby.posterior.results import read_posterior
from pbh_flyby.reports import file_links, markdown
from pbh_flyby.reports.campaign import campaign_sentences
from pbh_flyby.reports.encounter_section import encounter_sentences
from pbh_flyby.reports.ensemble_sections import audit_sentence, forecast_table
from pbh_flyby.reports.outlook import ACCELERATIONS, outlook_paragraphs
from pbh_flyby.reports.paper_page import CHAIN
from pbh_flyby.reports.paper_rates import PaperRates
from pbh_flyby.reports.population_line import population_line
from pbh_flyby.reports.search_page import headline
from pbh_flyby.reports.settings import SummarySettings
from pbh_flyby.search.results import SearchResult
from pbh_flyby.statistics.results import PopulationSummary


def summary_page(results: Path, settings: SummarySettings) -> str:
    """Return the text of the summary, from the files in the results folder."""
    blocks = ["# PBH flybys and Solar System ranging"]
    for answer, *details in _answers(results, settings):
        blocks += [f"**{answer}**", *details]
    blocks.append(campaign_sentences(results, settings.ranging))
    blocks += _papers(results, settings)
    for name in settings.answering:
        folder = results / "ensembles" / name
        blocks += [
            f"## How many flybys would be detected after the refit? Ensemble `{name}`",
            markdown.figures("figures", name, "forecast"),
            *forecast_table(folder),
            audit_sentence(folder),
        ]
    for heading, lines in (
        ("What would ranging say about each population?", _populations(results, settings)),
        ("Do the searches find a flyby?", _searches(results, settings)),
        ("What does each named flyby do?", _encounters(results, settings)),
        ("Where are the other results?", _files(settings)),
    ):
        blocks += [f"## {heading}", "\n".join(f"- {line}" for line in lines)] if lines else []
    return markdown.page(*blocks)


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
        rest += [ACCELERATIONS] if settings.with_accelerations else []
        answers.append([answer if len(halos) == 1 else f"Ensemble {name}: {answer}", *rest])
    return answers


def _papers(results: Path, settings: SummarySettings) -> list[str]:
    """Return the section with the rates of each ensemble that is sampled as in the paper."""
    blocks = []
    for name in settings.ensembles("paper"):
        rates = PaperRates(results / "ensembles" / name)
        blocks.append(
            f"Ensemble `{name}`: {rates.sentence} The last is the one to quote. These rates are "
            f"before any refit, and {rates.condition}."
        )
    lead = f"Tran, Geller, Lehmann and Kaiser (arXiv:2312.17217) take these steps: {CHAIN}."
    if settings.has_paper_page:
        lead += " [The paper's page](paper.md) repeats them, and sets their numbers beside ours."
    return ["## What rate does the paper's method give?", lead, *blocks] if blocks else []


def _populations(results: Path, settings: SummarySettings) -> list[str]:
    lines = []
    for name in settings.populations:
        summary = read_json(results / "populations" / name / "summary.json", PopulationSummary)
        figure = markdown.figure_links("figures", name, "limit")
        lines.append(f"Population `{name}`: {population_line(summary)} See the figure {figure}.")
    return lines


def _searches(results: Path, settings: SummarySettings) -> list[str]:
    lines = []
    for name in settings.searches:
        folder = results / "searches" / name
        result = read_json(folder / "result.json", SearchResult)
        posterior = read_posterior(folder / "posterior.json") if name in settings.sampled else None
        origin = ", whose residuals are simulated" if name in settings.mocks else ""
        link = f"[Search `{name}`](searches/{quote(name)}/summary.md)"
        lines.append(f"{link}{origin}: {headline(result, posterior)}")
    return lines


def _own_encounters(settings: SummarySettings) -> list[str]:
    """Return the encounters that the paper's page does not show."""
    shown = ["benchmark"] if settings.has_paper_page else []
    return [name for name in settings.encounters if name not in shown]


def _encounters(results: Path, settings: SummarySettings) -> list[str]:
    lines = []
    for name in _own_encounters(settings):
        summary = read_json(results / "encounters" / name / "summary.json", Summary)
        lines.append(f"Encounter `{name}`: {encounter_sentences(summary)}")
    return lines


def _files(settings: SummarySettings) -> list[str]:
    papers, halos = settings.ensembles("paper"), settings.ensembles("halo")
    common = ["outlook.txt", "comparison.csv", "damping.csv", "snapshot.csv", "baseline.parquet"]
    common += ["forces.parquet", *["belt.parquet"] * settings.with_belt]
    return [
        *(file_links.of_ensemble(name, "halo", bool(papers)) for name in halos),
        *(file_links.of_ensemble(name, "paper", False) for name in papers),
        *map(file_links.of_population, settings.populations),
        *map(file_links.of_encounter, _own_encounters(settings)),
        f"{markdown.links('.', 'forces.csv')} says how well this ranging measures other forces.",
        f"[This folder](.) also has {markdown.links('.', *common)}. Each figure has a PDF in "
        "[figures](figures).",
        f"{markdown.links('.', 'provenance.json')} has the whole config. These results were made "
        f"by pbh-flyby {__version__}.",
    ]
