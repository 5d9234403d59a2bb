"""A test that δr is proportional to the PBH's mass: the paper's Figure 4, over more masses.

Round-off error dominates at the smallest masses, and nonlinearity at the largest.
"""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style

_PIVOT_G = 1e25  # residuals are shown relative to the linear result at this mass


def draw(linearity: pd.DataFrame) -> Figure:
    figure, (size, departure) = style.new_figure(style.COLUMN_IN, 4.0, 2, sharex=True)
    tables = {link.name: rows for _, link, rows in style.by_link(linearity)}
    shown = "Mars" if "Mars" in tables else next(iter(tables))
    table = tables[shown]
    pivot = abs(table[table["mass_g"] == _PIVOT_G]["linear_m"].iloc[0])
    size.loglog(
        table["mass_g"], table["mass_g"] / _PIVOT_G, label=r"$\propto M$", **style.guide("-")
    )
    for index, name, rows in style.by(table, "integrator"):
        look = {"color": style.colour(index), "marker": "os"[index]}
        look["ms"] = style.marker_size(1 - 0.4 * index)
        label = {"ias15": "IAS15", "whfast": "WHFast"}[name]
        size.loglog(rows["mass_g"], rows["residual_m"].abs() / pivot, ls="", label=label, **look)
        departure.loglog(rows["mass_g"], rows["departure"], lw=style.line_width(0.7), **look)
    size.set_ylabel(r"$|\delta r|$ after 10 yr, relative" "\n" r"to its value at $10^{25}$ g")
    size.set_title(shown)
    size.legend()
    departure.set(
        xlabel=style.MASS_LABEL, ylabel="Departure from linearity,\nas a fraction of the peak"
    )
    for x, side, text in ((0.04, "left", "round-off"), (0.96, "right", "nonlinear")):
        departure.text(
            x, 0.06, text, ha=side, color=style.foreground(0.6), transform=departure.transAxes
        )
    return figure
