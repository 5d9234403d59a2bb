"""The paper's Figure 4, carried to both ends: round-off below, and nonlinearity above."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style

_PIVOT_G = 1e25


def draw(linearity: pd.DataFrame) -> Figure:
    figure, (size, departure) = style.new_figure(style.COLUMN_IN, 4.6, 2, sharex=True)
    targets = list(linearity["target"].unique())
    target = "Mars" if "Mars" in targets else targets[0]
    table = linearity[linearity["target"] == target]
    pivot = abs(table[table["mass_g"] == _PIVOT_G]["linear_m"].iloc[0])
    size.loglog(table["mass_g"], table["mass_g"] / _PIVOT_G, "k", lw=0.6, label=r"$\propto M$")
    for index, name, rows in style.by(table, "integrator"):
        look = {"color": style.colour(index), "marker": "os"[index], "ms": 4 - 1.5 * index}
        label = {"ias15": "IAS15", "whfast": "WHFast"}[name]
        size.loglog(rows["mass_g"], rows["residual_m"].abs() / pivot, ls="", label=label, **look)
        departure.loglog(rows["mass_g"], rows["departure"], lw=0.8, **look)
    size.set_ylabel(r"$|\delta r|$ after 10 yr, over that at $10^{25}$ g")
    size.set_title(target)
    size.legend()
    departure.set(xlabel=style.MASS_LABEL, ylabel="Departure from linear, share of peak")
    for x, side, text in ((0.04, "left", "round-off"), (0.96, "right", "nonlinear")):
        departure.text(x, 0.06, text, ha=side, color=style.GREY, transform=departure.transAxes)
    return figure
