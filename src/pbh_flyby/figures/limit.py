"""A population's limit on f_PBH, beside limits from other methods."""

import math
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.arrays import Floats
from pbh_flyby.figures import rc, style
from pbh_flyby.figures.layout import LegendBelow
from pbh_flyby.statistics.counts import too_few_samples
from pbh_flyby.statistics.mass_functions import MONOCHROMATIC
from pbh_flyby.statistics.results import PopulationSummary

_DECADES_ABOVE_BEST = 3  # the axis shows the limit up to this many decades above its best value
_LOWEST_SHOWN = 1e-4  # the axis reaches down to this, or further for a stronger limit of our own
_PLOT_IN = 2.85  # the height of the plot and its labels, without the title and the legend
_TITLE_LINE_IN = 0.18
_LONGEST_WORD = 36  # the characters after which a name without spaces is broken in the legend
_DASHES = ("-", "--", "-.", ":", (0, (8, 2)), (0, (4, 1, 1, 1, 1, 1)), (0, (1, 3)), (0, (3, 4)))


def draw(forecast: pd.DataFrame, summary: PopulationSummary, compare: pd.DataFrame) -> Figure:
    others = style.by(compare, "name")
    figure, (axes,) = style.new_figure(style.COLUMN_IN, _PLOT_IN)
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
    label = r"$f_\mathrm{PBH} > 1$: a limit here excludes nothing"
    axes.axhspan(1, top, color=style.foreground(0.08), lw=0, zorder=-1, label=label)
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    for index, name, points in others:
        # The other limits are for point masses, so they exclude no clumps.
        excludes = bool(points["excludes"].iloc[0]) and not summary.radius_au
        label, handle = _draw_other(axes, name, points, index, excludes)
        entries[label] = handle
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
    if others and not is_one_mass:
        title.insert(1, "Limits for one mass are converted to it")
    if others and summary.radius_au:
        title.append("Limits for point masses are not shaded")
    axes.set_title("\n".join(title))
    _add_legend(figure, entries, _PLOT_IN + _TITLE_LINE_IN * len(title))
    return figure


def _add_legend(figure: Figure, entries: dict[str, Any], plot_in: float) -> None:
    """Put the legend below the plot, and make the figure taller so that the plot keeps its size."""
    legend = LegendBelow(figure, entries, 2, has_users_text=True)
    figure.legends.append(legend)
    scale = max(mpl.rcParams["font.size"] / rc.FONT_PT, 1)
    figure.set_figheight(max(scale * plot_in + legend.fitted_height_in(), figure.get_figheight()))


def _draw_other(
    axes: Any, name: str, points: pd.DataFrame, index: int, excludes: bool
) -> tuple[str, Any]:
    """Draw another limit as a line, and shade what it excludes. Return its legend's entry."""
    mass, limit = (points[column].to_numpy(float) for column in ("mass_g", "f_pbh_limit"))
    # The first colour is kept for our own limit, and the dashes change as the others repeat.
    repeats, place = divmod(index, max(len(mpl.rcParams["axes.prop_cycle"]) - 1, 1))
    look = {"color": style.colour(1 + place), "ls": _DASHES[repeats % len(_DASHES)]}
    words = (textwrap.fill(it, _LONGEST_WORD, break_on_hyphens=False) for it in name.split(" "))
    note = "" if _is_in_view(axes, mass, limit) else " (off the scale)"
    label = style.plain_label(" ".join(words)) + note
    marker = "o" if len(mass) == 1 else None
    (line,) = axes.plot(mass, limit, lw=style.line_width(0.7), marker=marker, label=label, **look)
    if not excludes:
        return label, line
    shade = axes.fill_between(*_below_one(mass, limit), 1, color=look["color"], alpha=0.25, lw=0)
    return label, (shade, line)


def _below_one(mass: Floats, limit: Floats) -> tuple[Floats, Floats]:
    """Return the lower edge of what a limit excludes, with a point wherever the limit crosses 1."""
    log_f = _log(limit)
    before = np.flatnonzero(log_f[:-1] * log_f[1:] < 0)
    part = log_f[before] / (log_f[before] - log_f[before + 1])
    crossings = mass[before] * (mass[before + 1] / mass[before]) ** part
    return np.insert(mass, before + 1, crossings), np.insert(limit.clip(max=1), before + 1, 1)


def _is_in_view(axes: Any, mass: Floats, limit: Floats) -> bool:
    """Return whether a limit is below the top of the axes at any mass that they show."""
    edges, log_m = np.log(axes.get_xlim()), np.log(mass)
    at_edges = np.interp(edges, log_m, _log(limit), left=np.inf, right=np.inf)
    inside = _log(limit)[(edges[0] <= log_m) & (log_m <= edges[1])]
    return bool((np.append(inside, at_edges) < np.log(axes.get_ylim()[1])).any())


def _log(limit: Floats) -> Floats:
    return np.asarray(np.log(limit.clip(min=np.finfo(float).tiny)))
