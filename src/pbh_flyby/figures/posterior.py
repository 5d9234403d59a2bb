"""The corner plot of a candidate's posterior."""

import corner
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from pbh_flyby.dates import calendar_date
from pbh_flyby.figures import style
from pbh_flyby.notation import dated, measured, number, tex
from pbh_flyby.posterior.results import Posterior

_SHOWN = (0.005, 0.995)  # quantiles
_WIDE = 5  # a ratio


def draw(samples: pd.DataFrame, posterior: Posterior | None) -> Figure:
    if posterior is None:
        figure = style.StyledFigure(figsize=(style.COLUMN_IN, 0.5))
        figure.text(0.5, 0.5, "No candidate, and so no posterior.", ha="center", va="center")
        return figure
    date = posterior.perihelion_jd_tdb
    midnight = np.floor(date.median + 0.5) - 0.5
    columns = {
        **_axis("M", "g", samples["mass_g"]),
        **_axis("b", "au", samples["impact_au"]),
        f"Days from {calendar_date(midnight)}": samples["perihelion_jd_tdb"] - midnight,
        "$v$ [km/s]": samples["speed_km_s"],
        "Latitude of travel [°]": np.degrees(np.arcsin(samples["direction_z"])),
    }
    values = np.column_stack(list(columns.values()))
    figure = style.StyledFigure(figsize=(style.PAGE_IN, style.PAGE_IN))
    corner.corner(
        values,
        fig=figure,
        labels=list(columns),
        range=np.quantile(values, _SHOWN, axis=0).T,
        bins=30,
        smooth=0.8,
        levels=(0.68, 0.95),
        quantiles=(0.16, 0.5, 0.84),
        color=style.colour(0),
        plot_density=False,
        max_n_ticks=3,
        labelpad=0.16,
        quiet=True,
    )
    for axes, title in zip(figure.axes[:: len(columns) + 1], _titles(posterior), strict=False):
        axes.set_title(title, loc="left")
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(ticks := axis.get_major_formatter(), ScalarFormatter):
                ticks.set_useOffset(False)
    figure.subplots_adjust(left=0.13, bottom=0.13, top=0.96, right=0.98)
    if not posterior.converged:
        figure.text(0.95, 0.9, "The sampler has not converged.", ha="right", color=style.colour(1))
    return figure


def _axis(symbol: str, unit: str, values: pd.Series) -> dict[str, pd.Series]:
    """The label and the values. It is logarithmic if they spread widely."""
    low, high = np.quantile(values, _SHOWN)
    if high > _WIDE * low:
        return {rf"$\log_{{10}}({symbol}/\mathrm{{{unit}}})$": np.log10(values)}
    if low < 1e3:
        return {f"${symbol}$ [{unit}]": values}
    scale = 10 ** np.floor(np.log10(high))
    return {f"${symbol}$ [${tex(number(scale))}$ {unit}]": values / scale}


def _titles(posterior: Posterior) -> list[str]:
    mass, impact, speed = (
        tex(measured(*each.with_errors()))
        for each in (posterior.mass_g, posterior.impact_au, posterior.speed_km_s)
    )
    when = dated(*posterior.perihelion_jd_tdb.with_errors())
    return [f"$M = {mass}$ g", f"$b = {impact}$ au", f"Perihelion {when}", f"$v = {speed}$ km/s"]
