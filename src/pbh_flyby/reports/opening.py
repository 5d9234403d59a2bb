"""The summary's first screen: the paper's result, and the forecast."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pbh_flyby.constants import PAPER_GAMMA, PAPER_PEAK_G
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.records import read_json
from pbh_flyby.notation import measured, number
from pbh_flyby.reports import markdown
from pbh_flyby.reports.outlook import outlook
from pbh_flyby.reports.settings import SummarySettings
from pbh_flyby.statistics.results import TailFit


def opening(results: Path, settings: SummarySettings) -> Iterator[str]:
    """The figure stands in a table, so that it is shown small and beside its text."""
    for name in settings.ensembles("paper")[:1]:
        fit = read_json(results / "ensembles" / name / "fit.json", TailFit)
        words = _agreement(fit, read_csv(results / "comparison.csv"))
        figure = markdown.figures("figures", name, "rate")
        head = "| The paper's rate | Agreement with the paper |\n| --- | --- |"
        yield f"{head}\n| {figure} | {words} |"
    yield from (f"**{each}**" for each in outlooks(results, settings))


def outlooks(results: Path, settings: SummarySettings) -> list[str]:
    """Of each halo ensemble, or else of those with the paper's sampler."""
    halos = settings.ensembles("halo")
    names = halos or settings.ensembles("paper")
    return [
        (f"Ensemble {name}: " if len(names) > 1 or not halos else "")
        + outlook(read_csv(results / "ensembles" / name / "forecast.csv"), settings.with_belt)
        for name in names
    ]


def _agreement(fit: TailFit, comparison: pd.DataFrame) -> str:
    ratio = comparison["computed"] / comparison["paper"]
    return (
        f"The tail's index is γ = {measured(fit.gamma_fitted, fit.gamma_fitted_error)}, and the "
        f"paper's is {number(PAPER_GAMMA, 3)}; it depends on where the tail is taken to start. "
        f"The rate peaks at {number(fit.peak_mass_g)} g × q0, and the paper's at "
        f"{number(PAPER_PEAK_G)} g × q0. Of {len(ratio)} of its numbers, "
        f"{ratio.between(0.95, 1.05).sum()} agree within 5 % and {ratio.between(1 / 3, 3).sum()} "
        "within a factor of three. [The last table](#the-papers-numbers-beside-ours) says why the "
        "others differ."
    )
