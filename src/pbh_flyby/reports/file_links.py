"""Lists the result files of each ensemble, population, encounter and search, as Markdown links.

Each list starts with a link to the folder, which also holds any caches and shards.
"""

from collections.abc import Sequence
from urllib.parse import quote

from pbh_flyby.ensemble.settings import SamplerName
from pbh_flyby.reports import markdown

PAPER_FILES = (
    "samples.parquet", "audit.csv", "fit.json", "tail_scan.csv", "survival.csv", "rates.csv",
    "peaks.csv",
)  # fmt: skip
PAPER_FIGURES = ("rate", "models", "survival", "tail_index")
_FORECAST_FILES = ("forecast.csv", "precision.csv", "limit.txt", "limit_lognormal.txt", "sky.csv")
_ENCOUNTER_FILES = (
    "residuals.csv", "summary.json", "estimates.json", "paths.csv", "spectrum.csv", "linearity.csv",
    "integrators.csv", "bodies.csv",
)  # fmt: skip
_ENCOUNTER_FIGURES = ("orbits", "residuals", "spectrum", "linearity", "integrators", "bodies")
_SEARCH_FILES = (
    "result.json", "residuals.csv", "best_fit.csv", "noise_spectrum.csv", "noise_trials.csv",
    "sensitivity.csv", "expected.csv", "limit.txt",
)  # fmt: skip


def of_ensemble(name: str, sampler: SamplerName, with_assumptions: bool) -> str:
    files, kinds = [*_FORECAST_FILES, *PAPER_FILES], ["forecast", "precision", "sky"]
    if sampler == "paper":
        return in_folder("ensembles", name, files, [*kinds, *PAPER_FIGURES])
    files += ["background.csv", "background_growth.csv", *["assumptions.csv"] * with_assumptions]
    kinds += ["background", *["assumptions"] * with_assumptions]
    return in_folder("ensembles", name, files, kinds)


def of_population(name: str) -> str:
    files = ["forecast.csv", "limit.txt", "summary.json", "compare.csv"]
    return in_folder("populations", name, files, ["limit"])


def of_encounter(name: str) -> str:
    return in_folder("encounters", name, _ENCOUNTER_FILES, _ENCOUNTER_FIGURES)


def of_search(name: str, is_sampled: bool) -> str:
    """Return the list for a search's own page, which is in the search's folder."""
    files = [*_SEARCH_FILES, *["posterior.json", "posterior.parquet"] * is_sampled]
    kinds = ["best_fit", "search", *["posterior"] * is_sampled]
    return (
        f"[This folder](.) has {markdown.links('.', *files)}. "
        f"Figures: {markdown.figure_links('../../figures', name, *kinds)}."
    )


def in_folder(group: str, name: str, files: Sequence[str], figures: Sequence[str]) -> str:
    """Return links to the folder `group`/`name`, to these files in it, and to these figures."""
    folder = f"{group}/{name}"
    return (
        f"[{markdown.text(folder)}]({quote(folder)}) has {markdown.links(folder, *files)}. "
        f"Figures: {markdown.figure_links('figures', name, *figures)}."
    )
