"""How far other ways of computing δr lie from the first, target by target."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import YEAR_D
from pbh_flyby.figures import style


def draw(variants: pd.DataFrame) -> Figure:
    targets, reference = style.by(variants, "target"), variants["variant"].iloc[0]
    figure, panels = style.new_figure(4.8, 1.2 + 1.1 * len(targets), len(targets), sharex=True)
    for axes, (_, target, table) in zip(panels, targets, strict=True):
        for index, name, rows in style.by(table, "variant")[1:]:
            size = rows["difference"].abs().clip(lower=1e-12)
            axes.plot(
                rows["time_d"] / YEAR_D, size, lw=0.7, color=style.colour(index - 1), label=name
            )
        axes.set(yscale="log", ylabel=target)
        axes.margins(x=0)
    panels[0].set_title(rf"Change in $\delta r$ from {reference}, as a share of its peak")
    panels[-1].set_xlabel("Time from the epoch [yr]")
    if variants["variant"].nunique() > 1:
        style.legend_below(figure, 1)
    return figure
