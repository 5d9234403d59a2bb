"""A search's residuals, the flyby that fits them best, and what remains when it is subtracted."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import YEAR_D
from pbh_flyby.dates import julian_year
from pbh_flyby.figures import style
from pbh_flyby.links import Link
from pbh_flyby.search.results import SearchResult


def draw(best_fit: pd.DataFrame, result: SearchResult) -> Figure:
    rows = len(style.by_link(best_fit))
    figure, panels = style.new_figure(style.COLUMN_IN, 1.0 + 0.9 * rows, rows, 3, sharex=True)
    draw_series(panels, best_fit, result)
    style.legend_below(figure, 3)
    return figure


def draw_series(panels: list[Any], best_fit: pd.DataFrame, result: SearchResult) -> None:
    """Draw the residuals against time, in a row of three or two panels for each link.

    With two panels to a row, the data before the refit are left out.
    """
    colours = style.link_colours(best_fit)
    columns = len(panels) // len(colours)
    kept = best_fit[~best_fit["outlier"]] if "outlier" in best_fit else best_fit
    for index, link, rows in style.by_link(kept):
        year, own = julian_year(rows["jd_tdb"]), panels[columns * index : columns * (index + 1)]
        after_gap = year.diff() > 20 * max(year.diff().median(), 1 / YEAR_D)
        views = [
            ("Before the refit", rows["residual_m"], rows["residual_m"] - rows["left_m"]),
            ("After the refit", rows["refitted_m"], rows["model_m"]),
            ("Minus the flyby", rows["left_m"], None),
        ]
        for axes, (title, data, model) in zip(own, views[-columns:], strict=True):
            axes.plot(year, data, ".", ms=style.marker_size(0.6), mew=0, color=colours[link])
            if model is None:
                sigma, grey = rows["sigma_m"], style.foreground(0.15)
                axes.fill_between(year, -sigma, sigma, ~after_gap, color=grey, label=r"$\pm\sigma$")
            else:
                look = {"color": style.foreground(), "lw": style.line_width(0.3)}
                axes.plot(year, model.mask(after_gap), label="best fit", **look)
            perihelion = julian_year(result.perihelion_jd_tdb)
            axes.axvline(perihelion, label="fitted perihelion", **style.guide())
            _mark_edits(axes, result, link)
            axes.ticklabel_format(useOffset=False, scilimits=(-3, 4))
            style.shrink_tick_labels(axes)
            # The padding leaves room for the y axis's power of ten.
            axes.set_title("" if index else title, y=1, pad=1.6 * axes.title.get_fontsize())
        own[0].set_ylabel(f"{link.name} [m]")
    for axes in panels[-columns:]:
        axes.set_xlabel("Year")


def _mark_edits(axes: Any, result: SearchResult, link: Link) -> None:
    """Mark the times of the outliers and steps that the search removed from a link's data.

    Outliers are marked on the lower edge, since their values may lie far off the scale.
    """
    if years := [julian_year(each.jd_tdb) for each in result.outliers if each.link == link]:
        look = {"color": style.foreground(), "mew": 0.7, "transform": axes.get_xaxis_transform()}
        axes.plot(years, [0.04] * len(years), "x", label="outlier, set aside", **look)
    for place, step in enumerate(each for each in result.steps if each.link == link):
        label = "" if place else "step, removed"
        look = style.guide("--") | {"color": style.colour(0)}
        axes.axvline(julian_year(step.jd_tdb), label=label, **look)
