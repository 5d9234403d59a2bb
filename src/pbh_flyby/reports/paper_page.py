"""Writes results/paper.md, which recomputes the paper and sets its numbers beside ours."""

from pathlib import Path

from pbh_flyby import __version__
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.records import read_json
from pbh_flyby.notation import number
from pbh_flyby.reports import file_links, markdown
from pbh_flyby.reports.agreement import agreement_section, agreement_sentence
from pbh_flyby.reports.campaign import campaign_sentences
from pbh_flyby.reports.encounter_section import encounter_section
from pbh_flyby.reports.ensemble_sections import audit_sentence
from pbh_flyby.reports.markdown import Column
from pbh_flyby.reports.paper_rates import PaperRates
from pbh_flyby.reports.settings import PaperSettings
from pbh_flyby.search.results import SearchResult
from pbh_flyby.statistics.settings import Component

CHAIN = "snapshot → baseline run → Sobol flybys in shards → q_fom of each → power-law fit → rates"
_DAMPING = {
    "target": Column("Target"),
    "time_yr": Column("Time", "yr", "the time after the flyby", digits=3),
    "radiation_pressure": Column("Radiation pressure, in one orbit", digits=1),
    "post_newtonian": Column("Post-Newtonian terms", digits=1),
    "lense_thirring": Column("Lense–Thirring effect", digits=1),
}


def paper_page(results: Path, pbhs: Component, settings: PaperSettings) -> str:
    """Return the text of the page, from the files in the results folder."""
    folder = results / "ensembles/paper"
    rates, comparison = PaperRates(folder), read_csv(results / "comparison.csv")
    return markdown.page(
        "# The paper's detection rate",
        f"**{rates.sentence}**",
        f"The paper is that of Tran, Geller, Lehmann and Kaiser (arXiv:2312.17217). All three "
        f"rates come from the same {rates.fit.samples:,} simulated flybys. They assume that PBHs "
        f"of one mass are all of the dark matter, at {number(pbhs.density_gev_cm3, 3)} GeV/cm³ and "
        f"{number(pbhs.sampling.speed_km_s, 4)} km/s, and that {rates.condition}. They are before "
        "any ephemeris refit, which absorbs most of a flyby's signal. The whole study gives the "
        "forecast after a refit, in `summary.md`.",
        rates.three_rates,
        rates.verdict,
        rates.robustness,
        markdown.figures("figures", "paper", "rate"),
        "The solid curves are the paper's Figure 5, computed again. The two broken curves of the "
        "first curve's colour are the other two rates, at its threshold.",
        "## How is the rate computed?",
        f"The steps are: {CHAIN}. A flyby's q_fom is its largest residual in units of the ranging "
        "error, and the paper counts the flyby as detected if q_fom passes a threshold q₀.",
        f"{rates.fit_sentences} {audit_sentence(folder)}",
        "## What did we have to assume?",
        *_assumptions(results, rates, settings),
        "## How does the rate depend on the model?",
        rates.table,
        markdown.figures("figures", "paper", "models", "survival", "tail_index"),
        *(encounter_section(results / "encounters/benchmark") if settings.with_benchmark else ()),
        *_damping(results),
        *_appendix(results, settings),
        "## How many of the paper's numbers do we reproduce?",
        agreement_sentence(comparison),
        *agreement_section(comparison),
        *_files(settings),
    )


def _assumptions(results: Path, rates: PaperRates, settings: PaperSettings) -> list[str]:
    tail = number(100 * rates.fit.tail_samples / rates.fit.samples)
    return [
        f"The paper leaves these things open. {campaign_sentences(results, settings.ranging)}",
        "- The paper gives no epoch. Our default, 2023-10-14, reproduces its benchmark flyby.\n"
        "- It gives σ only for Mars, as 0.1 m. Our default for Mercury and Venus, 10 m, is that of "
        "the authors' code.\n"
        f"- It does not say where the tail of q_fom starts. We fit the top {tail} % of the flybys, "
        "by maximum likelihood.\n"
        "- It does not say how its appendix scales the likelihood. We weigh each range by its σ.",
    ]


def _damping(results: Path) -> list[str]:
    damping = read_csv(results / "damping.csv").astype({"time_yr": float})
    damping = damping.drop_duplicates(["target", "time_yr"])  # several links may share a target
    return [
        "## Could forces that the model leaves out change a flyby's signal?",
        "The table gives upper bounds on the fraction by which each force could change a flyby's "
        "residual. The paper calls this damping, and gives the formulas in its Section II B.",
        markdown.defined_table(damping, _DAMPING),
    ]


def _appendix(results: Path, settings: PaperSettings) -> list[str]:
    blocks = []
    for name in settings.appendix:
        result = read_json(results / "searches" / name / "result.json", SearchResult)
        page = f"[its own page](searches/{name}/summary.md)"
        blocks.append(f"The search `{name}` of simulated residuals has {page}. {result.verdict}")
        blocks.append(markdown.figures("figures", name, "best_fit"))
    lead = "The paper's appendix fits a flyby to simulated residuals, and so do these searches."
    return ["## Can a flyby be recovered from the ranges?", lead, *blocks] if blocks else []


def _files(settings: PaperSettings) -> list[str]:
    files, figures = file_links.PAPER_FILES, file_links.PAPER_FIGURES
    common = "comparison.csv", "damping.csv", "snapshot.csv", "baseline.parquet", "provenance.json"
    lines = [file_links.in_folder("ensembles", "paper", files, figures)]
    lines += [file_links.of_encounter("benchmark")] if settings.with_benchmark else []
    lines.append(f"The other files are {markdown.links('.', *common)}.")
    return [
        "## Where are the files?",
        f"They were made by pbh-flyby {__version__}. Each figure also has a PDF in "
        "[figures](figures), and `provenance.json` has the whole config.",
        "\n".join(f"- {line}" for line in lines),
    ]
