"""A forecast against mass, in four panels.

They show the expected detections, the limit on f_PBH if none is detected, the relative sampling
error of both, and the gain in precision that would exclude f_PBH = 1. The error has a panel of its
own because its bands are often narrower than the curves.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style
from pbh_flyby.statistics.counts import too_few_samples
from pbh_flyby.statistics.forecast import as_lognormal, is_reliable
from pbh_flyby.statistics.limits import EXCLUDED

_LOGNORMAL = "log-normal masses"
_FAR_OFF_SCALE = 1e30  # where the count may be zero, the limit's band ends this many times higher


def draw(forecast: pd.DataFrame) -> Figure:
    figure, panels = style.new_figure(
        style.COLUMN_IN, 6.4, 4, sharex=True, height_ratios=[3, 3, 1.6, 2.6]
    )
    count, limit, error, gain = panels
    thresholds = style.by(forecast, "threshold")
    for index, threshold, rows in thresholds:
        reliable = is_reliable(rows)
        _draw_count(count, rows, reliable, index, threshold)
        _draw_limit(limit, rows, reliable, index)
        percent = 100 * rows["detections_error"] / rows["detections"]
        _draw_curve(error, rows["mass_g"], percent, reliable, index)
        _draw_gain(gain, rows, index)
    _, threshold, first = thresholds[0]
    mass, best = first["mass_g"], forecast["f_pbh_limit"].fillna(1e6).min()
    style.mass_axes(count, mass, forecast["detections"].clip(lower=EXCLUDED), 10)
    style.mass_axes(limit, mass, pd.Series(1e8 * min(best, 1.0)), 10)
    style.mass_axes(error, mass, pd.Series(1.0))
    style.error_axis(error)
    style.mass_axes(gain, mass, forecast["improvement_factor"].fillna(1.0).clip(lower=1.0), 6)
    for axes, level in ((count, EXCLUDED), (limit, 1), (gain, 1)):
        axes.axhline(level, label=r"$f_\mathrm{PBH} = 1$ is just excluded", **style.guide())
    note = rf" for SNR $\geq$ {threshold:g}" if len(thresholds) > 1 else ""
    for axes in panels:
        cut = first["improvement_cut_by_radius" if axes is gain else "cut_by_radius"]
        too_few = False if axes is gain else too_few_samples(first)  # a gain has its own samples
        style.hatch_unreliable(axes, mass, first["flybys_overlap"], cut, too_few, note)
        axes.label_outer()
    count.set_ylabel("Expected detections\n" r"if $f_\mathrm{PBH} = 1$")
    limit.set_ylabel(r"$95\,\%$ limit on $f_\mathrm{PBH}$" "\nif none is detected")
    gain.set_ylabel("Gain needed in\nranges and priors")
    figure.align_ylabels()
    style.legend_below(figure, 2)
    return figure


def _draw_count(axes: Any, rows: pd.DataFrame, reliable: Any, index: int, threshold: float) -> None:
    """Draw the expected detections at one threshold, with their sampling error."""
    mass, mean, error = rows["mass_g"], rows["detections"], rows["detections_error"]
    label = rf"one mass, post-fit SNR $\geq$ {threshold:g}"
    _draw_curve(axes, mass, mean, reliable, index, label=label)
    spread = as_lognormal(rows)
    _draw_curve(axes, mass, spread["detections"], is_reliable(spread), index, "--", _LOGNORMAL)
    style.error_band(axes, mass, (mean - error).where(reliable), mean + error, index)


def _draw_limit(axes: Any, rows: pd.DataFrame, reliable: Any, index: int) -> None:
    """Draw the limit on f_PBH and its sampling error, only at the masses that are reliable."""
    mass, limit = rows["mass_g"], rows["f_pbh_limit"].where(reliable)
    axes.plot(mass, limit, color=style.colour(index))
    spread = rows["f_pbh_limit_lognormal"].where(is_reliable(as_lognormal(rows)))
    axes.plot(mass, spread, "--", color=style.colour(index))
    relative = rows["detections_error"] / rows["detections"]
    high = limit / np.maximum(1 - relative, 1 / _FAR_OFF_SCALE)
    style.error_band(axes, mass, limit / (1 + relative), high, index)


def _draw_gain(axes: Any, rows: pd.DataFrame, index: int) -> None:
    """Draw the factor by which the precision must improve to exclude f_PBH = 1."""
    mass, reliable = rows["mass_g"], ~(rows["flybys_overlap"] | rows["improvement_cut_by_radius"])
    _draw_curve(axes, mass, rows["improvement_factor"], reliable, index)
    alone = rows.get("ranging_improvement_factor")  # a forecast of format 1 may lack this column
    if alone is not None and alone.notna().any():
        _draw_curve(axes, mass, alone, reliable, index, "-.", "gain in the ranges alone")


def _draw_curve(
    axes: Any, mass: Any, values: Any, reliable: Any, index: int, dashes: str = "-", label: str = ""
) -> None:
    """Draw a curve in the colour `index` where it is reliable, and thin and grey elsewhere."""
    axes.plot(mass, values.where(reliable), ls=dashes, color=style.colour(index), label=label)
    if not reliable.all():
        look = {"color": style.foreground(0.45), "lw": style.line_width(0.5), "zorder": 1}
        axes.plot(mass, values.mask(reliable), ls=dashes, **look)
