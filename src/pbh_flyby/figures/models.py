"""The three models of the survival function, side by side."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style
from pbh_flyby.notation import number, tex

_TITLES = {
    "power_law": "power_law: the paper's fit",
    "empirical": "empirical: the samples as drawn",
    "flux": "flux: weighted by the true flux",
}


def draw(rates: pd.DataFrame, peaks: pd.DataFrame) -> Figure:
    figure, panels = style.new_figure(style.PAGE_IN, 3.0, 1, 3, sharey=True)
    rates = rates[rates["model"].isin(_TITLES)]
    for axes, (model, title) in zip(panels, _TITLES.items(), strict=True):
        for index, threshold, curve in style.by(rates[rates["model"] == model], "threshold"):
            label = f"$q_0 = {tex(number(threshold))}$"
            axes.plot(curve["mass_g"], curve["rate_per_yr"], color=style.colour(index), label=label)
        own = peaks[peaks["model"] == model]
        axes.plot(
            own["peak_mass_g"], own["peak_rate_per_yr"], "k^", ms=3, label=r"$M_\mathrm{peak}$"
        )
        style.mass_axes(axes, rates["mass_g"], rates["rate_per_yr"], 10)
        axes.set_title(title)
    panels[0].set_ylabel(style.RATE_LABEL)
    style.legend_below(figure, 6)
    return figure
