"""results/paper.md: the paper's rate, with its numbers beside ours."""

from pathlib import Path

from pbh_flyby.reports import markdown
from pbh_flyby.reports.comparison import compare_ensemble
from pbh_flyby.reports.gather import PaperEnsemble
from pbh_flyby.reports.settings import ComparisonSettings
from pbh_flyby.reports.summary import MODELS, audit_sentence, peaks_table


def paper_page(folder: Path, results: PaperEnsemble, settings: ComparisonSettings) -> str:
    """`folder` is the ensemble's."""
    return markdown.page(
        "# The paper's detection rate",
        "Figure 5 of Tran, Geller, Lehmann and Kaiser (arXiv:2312.17217), computed again. A flyby "
        "counts as detected if its largest residual, q_fom, passes q0 times the ranging error. "
        + audit_sentence(folder),
        markdown.figures("figures", folder.name, "rate"),
        "## Its numbers beside ours",
        markdown.table(compare_ensemble(results, settings), 3),
        "## The same flybys in other models",
        MODELS,
        peaks_table(folder, ["power_law", "empirical", "flux"]),
        markdown.figures("figures", folder.name, "models", "survival", "tail_index"),
    )
