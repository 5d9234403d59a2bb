"""The detection rate against mass: Figure 5 of the paper, with our two other rates beside it."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import PAPER_GAMMA
from pbh_flyby.figures import style
from pbh_flyby.notation import number, tex
from pbh_flyby.statistics.results import TailFit

_DASHES = {"power_law": "-.", "flux": (0, (1, 1))}


def draw(rates: pd.DataFrame, peaks: pd.DataFrame, fit: TailFit) -> Figure:
    """Draw the table's first model at every threshold, and the others at the first threshold."""
    figure, (axes,) = style.new_figure(style.COLUMN_IN, 4.0)
    names = {
        "published": rf"power law with the paper's $\gamma = {PAPER_GAMMA}$",
        "power_law": f"power law with {style.gamma_text(fit)}",
        "flux": "samples weighted by their true flux",
    }
    rates = rates[rates["model"].isin(names)]
    main, *others = rates["model"].unique()
    peaks, mass = peaks[peaks["model"] == main], rates["mass_g"].unique()
    first = peaks.iloc[0]
    for index, threshold, curve in style.by(rates[rates["model"] == main], "threshold"):
        label = _threshold(threshold)
        axes.plot(curve["mass_g"], curve["rate_per_yr"], color=style.colour(index), label=label)
    colours = [style.colour(index) for index in range(len(peaks))]
    area = style.marker_size(1) ** 2
    axes.scatter(
        peaks["detection_mass_g"], peaks["detection_rate_per_yr"], area, c=colours, zorder=3
    )
    axes.scatter([], [], area, color=style.foreground(0.55), label=r"$M_\mathrm{det}$")
    for model in others:
        curve = rates[(rates["model"] == model) & (rates["threshold"] == first["threshold"])]
        label = f"{_threshold(first['threshold'])}, {names[model]}"
        look = {"color": style.colour(0), "ls": _DASHES[model]}
        axes.plot(curve["mass_g"], curve["rate_per_yr"], label=label, **look)
    peak_line = first["peak_rate_per_yr"] * first["peak_mass_g"] / mass
    axes.plot(mass, peak_line, label=r"peak, as $q_0$ varies", **style.guide("--"))
    style.mass_axes(axes, mass, rates["rate_per_yr"][rates["model"] == main])
    axes.set(ylabel=style.RATE_LABEL, title=f"Solid: {names[main]}")
    style.legend_below(figure, 2)
    return figure


def _threshold(value: float) -> str:
    return f"$q_0 = {tex(number(value))}$"
