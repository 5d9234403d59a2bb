"""The overview of a search: its verdict, data, noise, test statistic and sensitivity."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import YEAR_D
from pbh_flyby.figures import style
from pbh_flyby.figures.best_fit import draw_series
from pbh_flyby.figures.layout import LegendBeside, wrap_title
from pbh_flyby.links import Link
from pbh_flyby.notation import POWER, number, tex
from pbh_flyby.search.results import SearchResult
from pbh_flyby.statistics.counts import largest_resolved, too_few_samples

_MODES_PER_BIN = 6  # each point of the noise spectrum is the mean of this many frequencies


def draw(
    result: SearchResult,
    best_fit: pd.DataFrame,
    noise_spectrum: pd.DataFrame,
    noise_trials: pd.DataFrame,
    sensitivity: pd.DataFrame,
    expected: pd.DataFrame,
) -> Figure:
    rows = len(style.by_link(best_fit))
    figure, upper, lower = style.two_part_figure(1.0 + 0.75 * rows, 5.3)
    draw_series(style.add_panels(upper, rows, 2, sharex=True), best_fit, result)
    style.legend_below(upper, 3)
    panels = style.add_panels(lower, 4)
    _draw_spectrum(panels[0], noise_spectrum, style.link_colours(best_fit))
    _draw_trials(panels[1], noise_trials["bank_snr"], result)
    _draw_recovered(panels[2], sensitivity)
    _draw_expected(panels[3], expected)
    for axes in panels:
        style.shrink_tick_labels(axes)
    note = " Read the warnings." if result.warnings else ""
    title = re.sub("(;| g,) ", "\\1\n", result.verdict + note)  # a line for each clause
    title = POWER.sub(lambda it: f"${tex(it[0])}$", title)
    # No-break spaces keep a number, its error and its unit on one line.
    title = re.sub(r" ([±×≤]) ", "\u00a0\\1\u00a0", title)
    figure.suptitle(re.sub(r" (g|au|d|yr|km/s)\b", "\u00a0\\1", title), usetex=False)
    wrap_title(figure)
    return figure


def _draw_spectrum(axes: Any, spectrum: pd.DataFrame, colours: dict[Link, Any]) -> None:
    """Draw each link's measured noise power as points, and its noise model as a line."""
    for _, link, rows in style.by_link(spectrum):
        look = {"color": colours[link]}
        bins = rows.groupby(np.arange(len(rows)) // _MODES_PER_BIN).mean(numeric_only=True)
        axes.loglog(
            bins["frequency_per_d"] * YEAR_D, bins["power"], ".", ms=style.marker_size(0.6), **look
        )
        axes.loglog(bins["frequency_per_d"] * YEAR_D, bins["fitted_power"], label=link.name, **look)
    axes.tick_params(which="minor", labelbottom=False)
    axes.axhline(1, label="white noise of\n" r"the stated $\sigma$", **style.guide())
    axes.set(xlabel="Frequency [yr$^{-1}$]", ylabel=r"Noise power [$\sigma^2$]")
    style.legend_beside(axes)


def _draw_trials(axes: Any, trials: Any, result: SearchResult) -> None:
    """Draw the search's statistic for the noise trials, for the data, and at the threshold."""
    edge = 1.4 * trials.max()
    label = f"{len(trials)} trials of\n{result.noise} noise"
    axes.hist(trials, 30, color=style.foreground(0.3), label=label)
    label = f"$p = {result.detection_p_value}$"
    axes.axvline(result.bank_snr_threshold, label=label, **style.guide())
    beyond = ",\noff the scale" if result.bank_snr > edge else ""
    label = f"data: ${tex(number(result.bank_snr, 3))}${beyond}"
    axes.axvline(min(result.bank_snr, edge), color=style.colour(1), label=label)
    axes.set(xlabel="SNR of the best template", ylabel="Trials")
    style.legend_beside(axes)


def _draw_recovered(axes: Any, sensitivity: pd.DataFrame) -> None:
    """Draw the fraction of injected flybys that the search recovers, by impact parameter."""
    for index, low, rows in style.by(sensitivity, "impact_min_au"):
        label = f"$b$ = {number(low)}–{number(rows['impact_max_au'].iloc[0])} au"
        axes.semilogx(rows["mass_g"], rows["recovered_share"], label=label, **style.series(index))
    axes.set(xlabel=style.MASS_LABEL, ylabel="Fraction of flybys\nrecovered", ylim=(-0.02, 1.02))
    axes.margins(x=0)
    style.legend_beside(axes)


def _draw_expected(axes: Any, expected: pd.DataFrame) -> None:
    """Draw the number of detections to expect against mass, with its sampling error."""
    mass, mean, error = (expected[key] for key in ("mass_g", "detections", "detections_error"))
    style.error_band(axes, mass, mean - error, mean + error, 0)
    axes.plot(mass, mean, color=style.colour(0), lw=style.line_width(0.6))
    style.mass_axes(axes, mass, mean, 5)
    style.hatch_unreliable(axes, mass, False, False, too_few_samples(expected))
    axes.set_ylabel("Expected count\n" r"if $f_\mathrm{PBH} = 1$")
    handles, labels = axes.get_legend_handles_labels()
    labels = [
        "\n".join(label.split(" ", 1) if ":" in label else label.rsplit(" ", 1)) for label in labels
    ]
    # The band may be narrower than the curve, so the legend gives its size.
    if (peak := largest_resolved(expected)) is not None:
        percent = tex(number(100 * peak["detections_error"] / peak["detections"]))
        labels[0] += rf" (${percent}\,\%$" "\nat the peak)"
    axes.legend_ = LegendBeside(axes, handles, labels)
