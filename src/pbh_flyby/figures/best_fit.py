"""A search's data, its best fit, and what is left."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import YEAR_D
from pbh_flyby.dates import julian_year
from pbh_flyby.figures import style
from pbh_flyby.search.results import SearchResult


def draw(best_fit: pd.DataFrame, result: SearchResult) -> Figure:
    rows = best_fit["target"].nunique()
    figure, panels = style.new_figure(style.PAGE_IN, 1.0 + 1.4 * rows, rows, 3, sharex=True)
    draw_series(panels, best_fit, result)
    style.legend_below(figure, 5)
    return figure


def draw_series(panels: list[Any], best_fit: pd.DataFrame, result: SearchResult) -> None:
    """A row of panels for each target. With only two columns, the raw data are left out."""
    columns = len(panels) // best_fit["target"].nunique()
    kept = best_fit[~best_fit["outlier"]] if "outlier" in best_fit else best_fit
    for index, name, rows in style.by(kept, "target"):
        year, own = julian_year(rows["jd_tdb"]), panels[columns * index : columns * (index + 1)]
        after_gap = year.diff() > 20 * max(year.diff().median(), 1 / YEAR_D)
        views = [
            ("Data, and flyby plus refit", rows["residual_m"], rows["residual_m"] - rows["left_m"]),
            ("After the refit", rows["refitted_m"], rows["model_m"]),
            ("What the flyby leaves", rows["left_m"], None),
        ]
        for axes, (title, data, model) in zip(own, views[-columns:], strict=True):
            axes.plot(year, data, ".", ms=2, color=style.body_colour(name, index))
            if model is None:
                sigma = rows["sigma_m"]
                axes.fill_between(
                    year, -sigma, sigma, ~after_gap, color="0.85", label=r"$\pm\sigma$"
                )
            else:
                axes.plot(year, model.mask(after_gap), "k", lw=0.5, label="best fit")
            look = {"color": style.GREY, "ls": ":", "lw": 0.8, "label": "its perihelion"}
            axes.axvline(julian_year(result.perihelion_jd_tdb), **look)
            _mark_edits(axes, result, name)
            axes.ticklabel_format(useOffset=False, scilimits=(-3, 4))
            axes.set_title("" if index else title, pad=11)
        own[0].set_ylabel(f"{name} [m]")
    for axes in panels[-columns:]:
        axes.set_xlabel("Year")


def _mark_edits(axes: Any, result: SearchResult, target: str) -> None:
    """Outliers go on the lower edge, since they may lie far off the scale."""
    if years := [julian_year(each.jd_tdb) for each in result.outliers if each.target == target]:
        look = {"color": "k", "ms": 4, "mew": 0.7, "transform": axes.get_xaxis_transform()}
        axes.plot(years, [0.04] * len(years), "x", label="outlier, set aside", **look)
    for place, step in enumerate(each for each in result.steps if each.target == target):
        label = "" if place else "step, taken out"
        axes.axvline(julian_year(step.jd_tdb), color=style.colour(0), ls="--", lw=0.8, label=label)
