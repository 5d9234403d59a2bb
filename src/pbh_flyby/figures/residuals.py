"""The paper's Figure 3, left: δr against the time from perihelion."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import DAY_S, YEAR_D
from pbh_flyby.encounter.results import Estimates, Summary
from pbh_flyby.figures import style
from pbh_flyby.notation import number, tex

NEAR_AU = 10


def draw(
    residuals: pd.DataFrame, paths: pd.DataFrame, summary: Summary, estimates: Estimates
) -> Figure:
    figure, (axes,) = style.new_figure(4.8, 3.6)
    zero, end = summary.perihelion_time_d, residuals["time_d"].max()
    for index, name, rows in style.by(residuals, "target"):
        look = {"color": style.body_colour(name, index)}
        label = f"{name} ({summary.closest_approach_au[name]:.2f} au)"
        axes.plot((rows["time_d"] - zero) / YEAR_D, rows["residual_m"], lw=0.9, label=label, **look)
        after = np.array([0, max(end - zero, 0)])
        axes.plot(after / YEAR_D, estimates.impulse_m_s[name] * after * DAY_S, "--", lw=0.8, **look)
    axes.plot([], [], "--", lw=0.8, color=style.GREY, label=r"impulse, $\delta v \times t$")
    position = paths.set_index(["name", "time_d"])
    targets = residuals["target"].unique()
    apart = [((position.loc[t] - position.loc["PBH"]) ** 2).sum(axis=1) ** 0.5 for t in targets]
    nearest = pd.concat(apart, axis=1).min(axis=1)
    if len(near := nearest.index[nearest < NEAR_AU]):
        band = (near[[0, -1]] - zero) / YEAR_D
        axes.axvspan(*band, color="0.85", lw=0, zorder=0, label=f"PBH within {NEAR_AU} au")
    axes.set(
        xlabel="Time from perihelion [yr]",
        ylabel=r"Range residual $\delta r$ [m]",
        title=f"$M = {tex(number(summary.mass_g))}$ g",
    )
    axes.margins(x=0)
    style.legend_below(figure, 3)
    return figure
