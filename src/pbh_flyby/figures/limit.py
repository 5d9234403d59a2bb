"""A population's limit on f_PBH, beside limits from other methods."""

import math
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style
from pbh_flyby.statistics.counts import too_few_samples
from pbh_flyby.statistics.mass_functions import MONOCHROMATIC
from pbh_flyby.statistics.results import PopulationSummary

_DECADES_ABOVE_BEST = 3  # the axis shows the limit up to this many decades above its best value
_LOWEST_SHOWN = 1e-4  # the axis reaches down to this, or further for a stronger limit of our own


def draw(forecast: pd.DataFrame, summary: PopulationSummary, compare: pd.DataFrame) -> Figure:
    others = style.by(compare, "name")
    figure, (axes,) = style.new_figure(style.COLUMN_IN, 3.5 + 0.1 * len(others))
    rows = forecast[forecast["threshold"] == summary.threshold]
    # In the table of an earlier release, `reliable` does not allow for the number of samples.
    reliable = rows["reliable"] & ~too_few_samples(rows)
    mass, limit = rows["mass_g"], rows["f_pbh_limit"].where(reliable)
    best = limit.min() if limit.notna().any() else 1.0
    top = 10.0 ** (math.ceil(math.log10(max(best, 1))) + _DECADES_ABOVE_BEST)
    axes.set(xscale="log", yscale="log", xlim=(mass.min(), mass.max()))
    axes.set_ylim(min(_LOWEST_SHOWN, best / 10), top)

    label = r"ranging: forecast at $95\,\%$ confidence"
    axes.plot(mass, limit, color=style.colour(0), label=label)
    relative = rows["detections_error"] / rows["detections"]
    style.error_band(axes, mass, limit / (1 + relative), limit / (1 - relative).clip(1e-30), 0)
    if (doubtful := rows["f_pbh_limit"].where(~reliable)).lt(top).any():
        look = {"color": style.foreground(0.45), "lw": style.line_width(0.5)}
        axes.plot(mass, doubtful, label="unreliable, so not a limit", **look)
    for index, name, points in others:
        _draw_other(axes, name, points, 1 + index)
    label = r"$f_\mathrm{PBH} > 1$: a limit here excludes nothing"
    axes.axhspan(1, top, color=style.foreground(0.08), lw=0, zorder=-1, label=label)
    axes.axhline(1, **style.guide())

    is_one_mass = summary.mass_function == MONOCHROMATIC.description
    axes.set_xlabel(
        style.MASS_LABEL if is_one_mass else "Mass at the peak of the mass function [g]"
    )
    axes.set_ylabel(r"Upper limit on $f_\mathrm{PBH}$")
    title = [f"Mass function: {summary.mass_function}"]
    if summary.radius_au:
        radii = " and ".join(f"{radius:g}" for radius in sorted(set(summary.radius_au.values())))
        title.append(f"Clumps have a radius of {radii} au")
    if others and (summary.radius_au or not is_one_mass):
        title.append("Other limits are not converted to it")
    axes.set_title("\n".join(title))
    style.legend_below(figure, 2)
    for text in figure.legends[0].get_texts():
        text.set_usetex(False)  # the names of the files are not TeX
    return figure


def _draw_other(axes: Any, name: str, points: pd.DataFrame, index: int) -> None:
    """Draw another limit. One from data shades what it excludes, and a projection is dashed."""
    mass, limit, look = points["mass_g"], points["f_pbh_limit"], style.series(index)
    notes = []
    if points["projected"].iloc[0]:
        notes.append("projected")
        look["ls"] = "--"
    else:
        axes.fill_between(mass, limit.clip(upper=1), 1, color=look["color"], alpha=0.25, lw=0)
    if not (mass.between(*axes.get_xlim()) & (limit < axes.get_ylim()[1])).any():
        notes.append("off the scale")
    label = style.plain_label(name) + (f" ({', '.join(notes)})" if notes else "")
    axes.plot(mass, limit, lw=style.line_width(0.7), label=label, **look)
