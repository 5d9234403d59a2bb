"""The difference between δr from a reference calculation and from its variants, for each link.

This module draws two figures: `integrators` varies the integrator, and `bodies` leaves bodies out.
"""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import YEAR_D
from pbh_flyby.figures import style

_NAMES = {
    "ias15": "IAS15",
    "whfast": "WHFast",
    "linear": "linear engine",
    "all bodies": "the full model",
}


def draw(variants: pd.DataFrame) -> Figure:
    links, reference = style.by_link(variants), variants["variant"].iloc[0]
    reference = _NAMES.get(reference, reference)
    figure, panels = style.new_figure(
        style.COLUMN_IN, 1.0 + 0.9 * len(links), len(links), sharex=True
    )
    for axes, (_, link, table) in zip(panels, links, strict=True):
        for index, name, rows in style.by(table, "variant")[1:]:
            size = rows["difference"].abs().clip(lower=1e-12)
            axes.plot(
                rows["time_d"] / YEAR_D,
                size,
                lw=style.line_width(0.6),
                color=style.colour(index - 1),
                label=_NAMES.get(name, name),
            )
        axes.set(yscale="log", ylabel=link.name)
        axes.margins(x=0)
    panels[0].set_title(rf"Difference from {reference}, as a fraction of the peak $|\delta r|$")
    panels[-1].set_xlabel("Time from the epoch [yr]")
    if variants["variant"].nunique() > 1:
        style.legend_below(figure, 2)
    return figure
