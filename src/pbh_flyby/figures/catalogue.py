"""The list of all figures, with the subject of each and the result files that it is drawn from."""

from typing import Literal, NamedTuple

from pbh_flyby.ensemble.settings import SamplerName

Subject = Literal["ensemble", "population", "encounter", "search"]


class Kind(NamedTuple):
    """A kind of figure: its subject, its input files, and when the workflow draws it."""

    subject: Subject
    category: str  # the heading under which Snakemake's report lists the figure
    files: tuple[str, ...]  # in the subject's folder, in the order in which `draw` takes them
    module: str = ""  # the module that draws the figure, if it is not named after the figure
    # Draw it only for ensembles with this sampler, or ("sampled") for searches with a posterior.
    only: SamplerName | Literal["sampled"] | None = None
    needs_paper: bool = False  # whether it also needs an ensemble with the paper's sampler


_SEARCH_TABLES = ("noise_spectrum.csv", "noise_trials.csv", "sensitivity.csv", "expected.csv")

FIGURES = {
    "rate": Kind("ensemble", "Rates", ("rates.csv", "peaks.csv", "fit.json"), only="paper"),
    "models": Kind("ensemble", "Rates", ("rates.csv", "peaks.csv"), only="paper"),
    "survival": Kind("ensemble", "Rates", ("survival.csv", "fit.json"), only="paper"),
    "tail_index": Kind("ensemble", "Rates", ("tail_scan.csv", "fit.json"), only="paper"),
    "forecast": Kind("ensemble", "Forecasts", ("forecast.csv",)),
    "precision": Kind("ensemble", "Forecasts", ("precision.csv",)),
    "assumptions": Kind(
        "ensemble",
        "Forecasts",
        ("assumptions.csv", "forecast.csv"),
        only="halo",
        needs_paper=True,
    ),
    "background": Kind(
        "ensemble", "Forecasts", ("background.csv", "background_growth.csv"), only="halo"
    ),
    "sky": Kind("ensemble", "Forecasts", ("sky.csv",)),
    "limit": Kind("population", "Forecasts", ("forecast.csv", "summary.json", "compare.csv")),
    "orbits": Kind("encounter", "Encounters", ("paths.csv", "summary.json")),
    "residuals": Kind(
        "encounter", "Encounters", ("residuals.csv", "paths.csv", "summary.json", "estimates.json")
    ),
    "spectrum": Kind("encounter", "Encounters", ("spectrum.csv",)),
    "linearity": Kind("encounter", "Checks", ("linearity.csv",)),
    "integrators": Kind("encounter", "Checks", ("integrators.csv",), module="differences"),
    "bodies": Kind("encounter", "Checks", ("bodies.csv",), module="differences"),
    "best_fit": Kind("search", "Searches", ("best_fit.csv", "result.json")),
    "search": Kind("search", "Searches", ("result.json", "best_fit.csv", *_SEARCH_TABLES)),
    "posterior": Kind(
        "search", "Searches", ("posterior.parquet", "posterior.json"), only="sampled"
    ),
}


def kinds_of(subject: Subject) -> list[str]:
    """Return the kinds of figure that have this subject."""
    return [kind for kind, figure in FIGURES.items() if figure.subject == subject]


def module_of(kind: str) -> str:
    """Return the name of the module whose function `draw` makes this kind of figure."""
    return f"figures.{FIGURES[kind].module or kind}"
