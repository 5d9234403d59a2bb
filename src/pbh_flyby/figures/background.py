"""The whole halo at once: how each range drifts, and how loud the sum is beside the loudest."""

import math
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import YEAR_D
from pbh_flyby.figures import style
from pbh_flyby.notation import number, tex


def draw(background: pd.DataFrame, background_growth: pd.DataFrame) -> Figure:
    count = background_growth["target"].nunique() + 1
    columns = 2 if count <= 4 else 3
    rows = math.ceil(count / columns)
    figure, panels = style.new_figure(style.PAGE_IN, 0.6 + 2.2 * rows, rows, columns)
    for index, name, growth in style.by(background_growth, "target"):
        _draw_growth(panels[index], growth)
        panels[index].set_title(f"{name}, before the refit", parse_math=False)
    _draw_snr(panels[count - 1], background)
    for axes in panels[count:]:
        axes.remove()
    entries = style.legend_entries(panels[: count - 1])
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=7)
    return figure


def _draw_growth(axes: Any, growth: pd.DataFrame) -> None:
    """A line for each decade of mass. At the heaviest, most realisations hold no flyby."""
    decades = style.by(growth, "mass_g")[::2]
    for (_, mass, rows), shade in zip(decades, np.linspace(0, 0.9, len(decades)), strict=True):
        if len(seen := rows[rows["largest_residual_m"] > 0]):
            look = {
                "color": mpl.colormaps["viridis"](shade),
                "label": f"${tex(number(mass))}$ g",
            }
            axes.semilogy(
                seen["time_d"] / YEAR_D, seen["largest_residual_m"], ds="steps-post", **look
            )
    top = axes.get_ylim()[1]
    axes.set(xlabel="Time from the epoch [yr]", ylabel=r"Largest $|\delta r|$ so far, median [m]")
    axes.set_ylim(max(axes.get_ylim()[0], top / 1e4), top)
    axes.margins(x=0)


def _draw_snr(axes: Any, background: pd.DataFrame) -> None:
    by_mass = background.groupby("mass_g")
    for index, (column, label) in enumerate(
        {"snr_post_fit": "all flybys summed", "loudest_snr_post_fit": "the loudest alone"}.items()
    ):
        low, median, high = (by_mass[column].quantile(share) for share in (0.16, 0.5, 0.84))
        look = {"color": style.colour(index)}
        axes.fill_between(median.index, low, high, alpha=0.2, lw=0, **look)
        axes.plot(median.index, median.where(median > 0), label=label, **look)
    typical = by_mass["snr_post_fit"].quantile(0.84).max() or 1.0
    axes.set(xscale="log", yscale="log", xlabel=style.MASS_LABEL, ylim=(typical / 1e3, 3 * typical))
    axes.set(ylabel="SNR, median and 68 %", title="After the refit")
    axes.margins(x=0)
    axes.legend(loc="lower left")
