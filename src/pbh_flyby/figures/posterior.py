"""The corner plot of a candidate's posterior."""

from typing import Any

import corner
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from pbh_flyby.dates import calendar_date
from pbh_flyby.figures import rc, style
from pbh_flyby.figures.layout import FittedLayout
from pbh_flyby.notation import dated, measured, number, tex
from pbh_flyby.posterior.results import Posterior

_SHOWN = (0.005, 0.995)  # each axis spans these quantiles of the samples
_WIDE = 5  # an axis is logarithmic if its upper end is more than this many times its lower end


def draw(samples: pd.DataFrame, posterior: Posterior | None) -> Figure:
    if posterior is None:
        figure = style.StyledFigure(figsize=style.figure_size(style.COLUMN_IN, 0.5), layout="none")
        figure.text(0.5, 0.5, "No candidate, and so no posterior.", ha="center", va="center")
        return figure
    date = posterior.perihelion_jd_tdb
    midnight = np.floor(date.median + 0.5) - 0.5
    columns = {
        **_axis("M", "g", samples["mass_g"]),
        **_axis("b", "au", samples["impact_au"]),
        f"Days from\n{calendar_date(midnight)}": samples["perihelion_jd_tdb"] - midnight,
        "$v$ [km/s]": samples["speed_km_s"],
        "Latitude of\ntravel [°]": np.degrees(np.arcsin(samples["direction_z"])),
    }
    values = np.column_stack(list(columns.values()))
    # The layout engine is set afterwards, since corner tries to adjust the margins itself.
    figure = style.StyledFigure(figsize=style.figure_size(style.COLUMN_IN, 3.8), layout="none")
    corner.corner(
        values,
        fig=figure,
        range=np.quantile(values, _SHOWN, axis=0).T,
        bins=30,
        smooth=0.8,
        levels=(0.68, 0.95),
        quantiles=(0.16, 0.5, 0.84),
        color=style.colour(0),
        plot_density=False,
        max_n_ticks=3,
        hist_kwargs={"lw": style.line_width(0.7)},
        contour_kwargs={"linewidths": style.line_width(0.7)},
        quiet=True,
    )
    _label_panels(figure, list(columns))
    warning = "" if posterior.converged else "\nThe sampler has not converged."
    figure.suptitle(_title(posterior) + warning, usetex=False)
    figure.set_layout_engine(FittedLayout(w_pad=0.02, h_pad=0.02, wspace=0, hspace=0))
    return figure


def _label_panels(figure: Figure, labels: list[str]) -> None:
    """Label the outer panels in a small font, and remove the empty ones above the diagonal."""
    font: dict[str, Any] = {} if rc.is_set("axes.labelsize") else {"size": rc.small_font_pt()}
    for index, axes in enumerate(figure.axes):
        row, column = divmod(index, len(labels))
        if column > row:
            axes.remove()
            continue
        if row == len(labels) - 1:
            axes.set_xlabel(labels[column], **font)
        if column == 0 and row > 0:
            axes.set_ylabel(labels[row], **font)
        style.shrink_tick_labels(axes)
        axes.tick_params(length=2)
        axes.tick_params(axis="x", labelrotation=90)
        axes.tick_params(axis="y", labelrotation=0)
        for line in axes.lines:
            line.set_linewidth(style.line_width(0.5))
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(ticks := axis.get_major_formatter(), ScalarFormatter):
                ticks.set_useOffset(False)
    figure.align_labels()


def _axis(symbol: str, unit: str, values: pd.Series) -> dict[str, pd.Series]:
    """Return {label: values} for one parameter, as logarithms if the values span a wide range."""
    low, high = np.quantile(values, _SHOWN)
    if high > _WIDE * low:
        return {rf"$\log_{{10}}({symbol}/\mathrm{{{unit}}})$": np.log10(values)}
    if low < 1e3:
        return {f"${symbol}$ [{unit}]": values}
    scale = 10 ** np.floor(np.log10(high))
    return {f"${symbol}$ [${tex(number(scale))}$ {unit}]": values / scale}


def _title(posterior: Posterior) -> str:
    """Return the medians and 68 % intervals of the mass, impact parameter, speed and date."""
    mass, impact, speed = (
        tex(measured(*each.with_errors()))
        for each in (posterior.mass_g, posterior.impact_au, posterior.speed_km_s)
    )
    when = dated(*posterior.perihelion_jd_tdb.with_errors()).replace(" ", "\u00a0")
    return f"$M = {mass}$ g, $b = {impact}$ au,\n$v = {speed}$ km/s, perihelion {when}"
