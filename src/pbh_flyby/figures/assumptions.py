"""From the paper's rate to the realistic one, an assumption at a time."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style
from pbh_flyby.statistics.results import FIRST_BY_SNR


def draw(assumptions: pd.DataFrame, forecast: pd.DataFrame) -> Figure:
    figure, (axes,) = style.new_figure(style.PAGE_IN, 3.7)
    last = assumptions["step"].max()
    by_snr = assumptions["step"][assumptions["assumption"] == FIRST_BY_SNR].min()
    colours = [*style.COLOURS[:-1], style.GREY]
    for index, name, curve in style.by(assumptions, "assumption"):
        step, threshold = curve[["step", "threshold"]].iloc[0]
        passes = "SNR" if step >= by_snr else r"$q_\mathrm{fom}$"
        axes.plot(
            curve["mass_g"],
            curve["rate_per_yr"],
            color="k" if step == last else colours[index],
            lw=2.0 if step == last else 1.1,
            ls="--" if step == 1 else "-",
            label=rf"{step:.0f}. {name} ({passes} $\geq$ {threshold:g})",
        )
    style.mass_axes(axes, assumptions["mass_g"], assumptions["rate_per_yr"], 8)
    first = style.by(forecast, "threshold")[0][2]
    style.mark_limits(axes, first["mass_g"], first["flybys_overlap"], first["cut_by_radius"])
    axes.set_ylabel(style.RATE_LABEL)
    figure.legend(loc="outside right center")
    return figure
