"""The summed signal of all of the halo's flybys: how it grows in each range, and its SNR."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from pbh_flyby.constants import YEAR_D
from pbh_flyby.figures import style
from pbh_flyby.notation import number, tex


def draw(background: pd.DataFrame, background_growth: pd.DataFrame) -> Figure:
    links = style.by_link(background_growth)
    figure, upper, lower = style.two_part_figure(0.9 + 0.95 * len(links), 2.0)
    panels = style.add_panels(upper, len(links), sharex=True)
    for axes, (_, link, growth) in zip(panels, links, strict=True):
        _draw_growth(axes, growth)
        axes.set_ylabel(f"{link.name} [m]")
    panels[0].set_title(r"Median of the largest $|\delta r|$ so far, before the refit")
    panels[-1].set_xlabel("Time from the epoch [yr]")
    style.legend_below(upper, 4)
    _draw_snr(lower.subplots(), background)
    style.legend_below(lower, 2)
    return figure


def _draw_growth(axes: Any, growth: pd.DataFrame) -> None:
    """Draw the growth of one link's residual, with a line for each decade of mass.

    The heaviest masses may have no line, since most of their realisations contain no flyby.
    """
    for index, (_, mass, rows) in enumerate(style.by(growth, "mass_g")[::2]):
        if len(seen := rows[rows["largest_residual_m"] > 0]):
            years, label = seen["time_d"] / YEAR_D, f"${tex(number(mass))}$ g"
            look = style.series(index)
            axes.semilogy(years, seen["largest_residual_m"], ds="steps-post", label=label, **look)
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(bottom, top / 1e4), top)
    if axes.lines:
        axes.yaxis.set_major_locator(LogLocator(numticks=6))
    axes.margins(x=0)


def _draw_snr(axes: Any, background: pd.DataFrame) -> None:
    """Draw the SNR of the summed flybys and that of the strongest flyby, against mass."""
    by_mass = background.groupby("mass_g")
    labels = {"snr_post_fit": "sum of all flybys", "loudest_snr_post_fit": "strongest flyby alone"}
    for index, (column, label) in enumerate(labels.items()):
        low, median, high = (by_mass[column].quantile(level) for level in (0.16, 0.5, 0.84))
        look = {"color": style.colour(index)}
        axes.fill_between(median.index, low, high, alpha=0.2, lw=0, **look)
        axes.plot(median.index, median.where(median > 0), label=label, **look)
    typical = by_mass["snr_post_fit"].quantile(0.84).max() or 1.0
    axes.set(xscale="log", yscale="log", xlabel=style.MASS_LABEL, ylim=(typical / 1e3, 3 * typical))
    axes.set(ylabel="SNR after the refit", title=r"Median and central $68\,\%$ of the realisations")
    axes.margins(x=0)
