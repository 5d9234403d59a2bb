"""The range residual δr (Eq. 15) against the time from perihelion: the paper's Figure 3, left."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import DAY_S, YEAR_D
from pbh_flyby.encounter.results import Estimates, Summary
from pbh_flyby.figures import style
from pbh_flyby.notation import number, tex

NEAR_AU = 10  # the figure shades the time for which the PBH is this close to a target


def draw(
    residuals: pd.DataFrame, paths: pd.DataFrame, summary: Summary, estimates: Estimates
) -> Figure:
    figure, (axes,) = style.new_figure(style.COLUMN_IN, 3.0)
    zero, end = summary.perihelion_time_d, residuals["time_d"].max()
    colours = style.link_colours(residuals)
    for _, link, rows in style.by_link(residuals):
        look = {"color": colours[link]}
        label = f"{link.name} ({summary.closest_approach_au[link.target]:.2f} au)"
        axes.plot(
            (rows["time_d"] - zero) / YEAR_D,
            rows["residual_m"],
            lw=style.line_width(0.7),
            label=label,
            **look,
        )
        after = np.array([0, max(end - zero, 0)])
        drift = estimates.impulse_m_s[link.target] * after * DAY_S
        axes.plot(after / YEAR_D, drift, **style.guide("--") | look)
    radius_au = summary.encounter.radius_au
    model = "impulse model of a point mass" if radius_au else r"impulse model, $\delta v \times t$"
    axes.plot([], [], label=model, **style.guide("--"))
    clump = f", radius ${tex(number(radius_au))}$ au" if radius_au else ""
    position = paths.set_index(["name", "time_d"])
    targets = summary.closest_approach_au
    apart = [((position.loc[t] - position.loc["PBH"]) ** 2).sum(axis=1) ** 0.5 for t in targets]
    nearest = pd.concat(apart, axis=1).min(axis=1)
    if len(near := nearest.index[nearest < NEAR_AU]):
        band = (near[[0, -1]] - zero) / YEAR_D
        label = f"PBH within {NEAR_AU} au of a target"
        axes.axvspan(*band, color=style.foreground(0.15), lw=0, zorder=0, label=label)
    axes.set(
        xlabel="Time from perihelion [yr]",
        ylabel=r"Range residual $\delta r$ [m]",
        title=f"$M = {tex(number(summary.mass_g))}$ g{clump}",
    )
    axes.margins(x=0)
    style.legend_below(figure, 2)
    return figure
