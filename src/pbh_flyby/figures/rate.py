"""The paper's Figure 5: the detection rate against mass, from the fitted power law."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style
from pbh_flyby.notation import number, tex
from pbh_flyby.statistics.results import TailFit


def draw(rates: pd.DataFrame, peaks: pd.DataFrame, fit: TailFit) -> Figure:
    figure, (axes,) = style.new_figure(4.8, 3.7)
    rates, peaks = rates[rates["model"] == "power_law"], peaks[peaks["model"] == "power_law"]
    for index, threshold, curve in style.by(rates, "threshold"):
        label = f"$q_0 = {tex(number(threshold))}$"
        axes.plot(curve["mass_g"], curve["rate_per_yr"], color=style.colour(index), label=label)
    colours = [style.colour(index) for index in range(len(peaks))]
    axes.scatter(peaks["detection_mass_g"], peaks["detection_rate_per_yr"], 18, colours, zorder=3)
    axes.scatter([], [], 18, style.GREY, label=r"$M_\mathrm{det}$")
    mass, first = rates["mass_g"].unique(), peaks.iloc[0]
    peak_line = first["peak_rate_per_yr"] * first["peak_mass_g"] / mass
    axes.plot(mass, peak_line, "k--", lw=0.8, label=r"peak, as $q_0$ varies")
    style.mass_axes(axes, mass, rates["rate_per_yr"])
    axes.set(ylabel=style.RATE_LABEL, title=rf"The paper's power law, $\gamma = {fit.gamma:.2f}$")
    style.legend_below(figure, 4)
    return figure
