"""A search's data, its best fit, and what is left."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import J2000_JD, YEAR_D
from pbh_flyby.figures import style


def draw(best_fit: pd.DataFrame, result: dict[str, Any]) -> Figure:
    rows = best_fit["target"].nunique()
    figure, panels = style.new_figure(style.PAGE_IN, 1.0 + 1.5 * rows, rows, 2, sharex=True)
    draw_series(panels, best_fit, result)
    style.legend_below(figure, 4)
    return figure


def draw_series(panels: list[Any], best_fit: pd.DataFrame, result: dict[str, Any]) -> None:
    """Two panels for each target."""
    perihelion = _year(result["perihelion_jd_tdb"])
    for index, name, rows in style.by(best_fit, "target"):
        data, left = panels[2 * index : 2 * index + 2]
        year = _year(rows["jd_tdb"])
        dots = {"ls": "", "marker": ".", "ms": 2, "color": style.body_colour(name, index)}
        data.plot(year, rows["refitted_m"], **dots)
        data.plot(year, rows["model_m"], "k", lw=0.6, label="best-fitting flyby")
        data.set_ylabel(f"{name} [m]")
        left.fill_between(
            year, -rows["sigma_m"], rows["sigma_m"], color="0.85", label=r"$\pm\sigma$"
        )
        left.plot(year, rows["left_m"], **dots)
        for axes in (data, left):
            axes.axvline(perihelion, color=style.GREY, ls=":", lw=0.8, label="its perihelion")
            axes.ticklabel_format(useOffset=False)
    panels[0].set_title("Residuals after the refit")
    panels[1].set_title("What the flyby leaves")
    for axes in panels[-2:]:
        axes.set_xlabel("Year")


def _year(jd: Any) -> Any:
    return 2000 + (jd - J2000_JD) / YEAR_D
