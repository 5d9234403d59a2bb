"""Writes results/paper.md, which gives the paper's rate and sets its numbers beside ours."""

from pathlib import Path

from pbh_flyby import __version__
from pbh_flyby.reports import ensemble_sections, markdown
from pbh_flyby.reports.agreement import agreement_section
from pbh_flyby.reports.comparison import compare_ensemble
from pbh_flyby.reports.gather import PaperEnsemble
from pbh_flyby.reports.settings import ComparisonSettings


def paper_page(folder: Path, results: PaperEnsemble, settings: ComparisonSettings) -> str:
    """Return the text of the page, for the ensemble whose files are in this folder."""
    return markdown.page(
        "# The paper's detection rate",
        f"**{ensemble_sections.papers_answer(folder)}**",
        "These rates are before any ephemeris refit, which absorbs most of a flyby's signal. The "
        "figure is Figure 5 of Tran, Geller, Lehmann and Kaiser (arXiv:2312.17217), computed again "
        f"by pbh-flyby {__version__}. `provenance.json` has the whole config.",
        markdown.figures("figures", folder.name, "rate"),
        ensemble_sections.CHAIN,
        ensemble_sections.papers_fit(folder),
        *ensemble_sections.rates_by_model(folder),
        *agreement_section(compare_ensemble(results, settings)),
    )
