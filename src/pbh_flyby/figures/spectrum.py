"""The power spectrum of δr in the century after perihelion: the paper's Figure 3, right."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import YEAR_D
from pbh_flyby.figures import style


def draw(spectrum: pd.DataFrame) -> Figure:
    links, colours = style.by_link(spectrum), style.link_colours(spectrum)
    figure, panels = style.new_figure(
        style.COLUMN_IN, 0.9 + 0.9 * len(links), len(links), sharex=True
    )
    peaks = []
    for axes, (_, link, rows) in zip(panels, links, strict=True):
        frequency, power = rows["frequency_per_d"] * YEAR_D, rows["residual_psd_m2_d"] / YEAR_D
        peaks.append(frequency[rows["range_psd_m2_d"].idxmax()])
        axes.semilogy(frequency, power, lw=style.line_width(0.6), color=colours[link])
        axes.axvline(peaks[-1], label="peak for the unperturbed range", **style.guide("--"))
        axes.set(ylim=(power.max() / 1e6, power.max() * 100), ylabel="PSD [m$^2$ yr]")
        label = f"{link.name} ({YEAR_D / peaks[-1]:.0f} d)"
        axes.text(0.98, 0.92, label, ha="right", va="top", transform=axes.transAxes)
    panels[-1].set(xlabel="Frequency [yr$^{-1}$]", xlim=(0, 2.4 * max(peaks)))
    panels[0].set_title(r"Power spectral density (PSD) of $\delta r$")
    style.legend_below(figure, 1)
    return figure
