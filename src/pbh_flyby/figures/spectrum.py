"""The paper's Figure 3, right: the spectrum of δr in the century after perihelion."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import YEAR_D
from pbh_flyby.figures import style


def draw(spectrum: pd.DataFrame) -> Figure:
    figure, (axes,) = style.new_figure(4.8, 3.4)
    for index, name, rows in style.by(spectrum, "target"):
        look = {"color": style.body_colour(name, index)}
        peak = rows["frequency_per_d"][rows["range_psd_m2_d"].idxmax()]
        frequency, power = rows["frequency_per_d"] * YEAR_D, rows["residual_psd_m2_d"] / YEAR_D
        axes.loglog(frequency, power, lw=0.7, label=f"{name} ({1 / peak:.0f} d)", **look)
        axes.axvline(peak * YEAR_D, ls="--", lw=0.7, **look)
    axes.plot([], [], "--", lw=0.7, color=style.GREY, label="peak for the unperturbed range")
    top = spectrum["residual_psd_m2_d"].max() / YEAR_D
    axes.set(
        xlabel="Frequency [yr$^{-1}$]",
        ylabel=r"Power spectral density of $\delta r$ [m$^2$ yr]",
        ylim=(top / 1e8, top * 5),
    )
    axes.margins(x=0)
    style.legend_below(figure, 2)
    return figure
