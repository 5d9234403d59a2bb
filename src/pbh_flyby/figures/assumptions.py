"""The detection rate against mass, as the paper's assumptions are replaced one at a time."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style
from pbh_flyby.statistics.counts import too_few_samples
from pbh_flyby.statistics.results import FIRST_BY_SNR, PUBLISHED_STEP

_POWER_LAWS = {
    PUBLISHED_STEP: r"power law with the paper's $\gamma$",
    "the paper's power law": r"power law with this study's $\gamma$",
}


def draw(assumptions: pd.DataFrame, forecast: pd.DataFrame) -> Figure:
    figure, (axes,) = style.new_figure(style.COLUMN_IN, 4.0)
    last = assumptions["step"].max()
    by_snr = assumptions["step"][assumptions["assumption"] == FIRST_BY_SNR].min()
    for index, name, curve in style.by(assumptions, "assumption"):
        step, threshold = curve[["step", "threshold"]].iloc[0]
        statistic = "SNR" if step >= by_snr else r"$q_\mathrm{fom}$"
        look = style.series(index)
        if name in _POWER_LAWS:
            look["ls"] = "--"
        if step == last:
            look = {"color": style.foreground(), "lw": style.line_width(1.7)}
        label = rf"{step:.0f}. {_POWER_LAWS.get(name, name)} ({statistic} $\geq$ {threshold:g})"
        axes.plot(curve["mass_g"], curve["rate_per_yr"], label=label, **look)
    style.mass_axes(axes, assumptions["mass_g"], assumptions["rate_per_yr"], 8)
    first = style.by(forecast, "threshold")[0][2]
    flags = first["flybys_overlap"], first["cut_by_radius"], too_few_samples(first)
    style.hatch_unreliable(axes, first["mass_g"], *flags)
    axes.set_ylabel(style.RATE_LABEL)
    style.legend_below(figure, 1)
    return figure
