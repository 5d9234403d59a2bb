"""The detection rate against mass (Eq. 19 of the paper), for each survival function of q_fom."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style
from pbh_flyby.notation import number, tex

_TITLES = {
    "published": "published: the paper's method, with its $\\gamma$",
    "power_law": "power_law: the paper's method, with this study's $\\gamma$",
    "empirical": "empirical: the samples as drawn",
    "flux": "flux: the samples weighted by their flux",
}


def draw(rates: pd.DataFrame, peaks: pd.DataFrame) -> Figure:
    rates = rates[rates["model"].isin(_TITLES)]
    models = rates["model"].unique()
    height = 1.3 + 1.3 * len(models)
    figure, panels = style.new_figure(
        style.COLUMN_IN, height, len(models), sharex=True, sharey=True
    )
    for axes, model in zip(panels, models, strict=True):
        for index, threshold, curve in style.by(rates[rates["model"] == model], "threshold"):
            label = f"$q_0 = {tex(number(threshold))}$"
            axes.plot(curve["mass_g"], curve["rate_per_yr"], color=style.colour(index), label=label)
        own = peaks[peaks["model"] == model]
        look = {"color": style.foreground(), "ms": style.marker_size(0.75)}
        axes.plot(
            own["peak_mass_g"], own["peak_rate_per_yr"], "^", label=r"$M_\mathrm{peak}$", **look
        )
        style.mass_axes(axes, rates["mass_g"], rates["rate_per_yr"], 10)
        axes.set(title=_TITLES[model], ylabel=style.RATE_LABEL)
        axes.label_outer()
    style.legend_below(figure, 3)
    return figure
