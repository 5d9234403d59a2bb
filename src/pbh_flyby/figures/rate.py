"""The detection rate against mass for the power law: Eq. 19 and Figure 5 of the paper."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import PAPER_GAMMA
from pbh_flyby.figures import style
from pbh_flyby.notation import number, tex
from pbh_flyby.statistics.results import TailFit


def draw(rates: pd.DataFrame, peaks: pd.DataFrame, fit: TailFit) -> Figure:
    figure, (axes,) = style.new_figure(style.COLUMN_IN, 3.3)
    rates, peaks = rates[rates["model"] == "power_law"], peaks[peaks["model"] == "power_law"]
    for index, threshold, curve in style.by(rates, "threshold"):
        label = f"$q_0 = {tex(number(threshold))}$"
        axes.plot(curve["mass_g"], curve["rate_per_yr"], color=style.colour(index), label=label)
    colours = [style.colour(index) for index in range(len(peaks))]
    area = style.marker_size(1) ** 2
    axes.scatter(
        peaks["detection_mass_g"], peaks["detection_rate_per_yr"], area, c=colours, zorder=3
    )
    axes.scatter([], [], area, color=style.foreground(0.55), label=r"$M_\mathrm{det}$")
    mass, first = rates["mass_g"].unique(), peaks.iloc[0]
    peak_line = first["peak_rate_per_yr"] * first["peak_mass_g"] / mass
    axes.plot(mass, peak_line, label=r"peak, as $q_0$ varies", **style.guide("--"))
    style.mass_axes(axes, mass, rates["rate_per_yr"])
    title = f"Power law with {style.gamma_text(fit)}\n" rf"(the paper has $\gamma = {PAPER_GAMMA}$)"
    axes.set(ylabel=style.RATE_LABEL, title=title)
    style.legend_below(figure, 3)
    return figure
