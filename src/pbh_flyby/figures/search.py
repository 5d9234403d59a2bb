"""One page for a search: the data, the noise, the statistic, the sensitivity and the verdict."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import YEAR_D
from pbh_flyby.figures import style
from pbh_flyby.figures.best_fit import draw_series
from pbh_flyby.notation import POWER, number, tex
from pbh_flyby.search.results import SearchResult

_MODES_PER_BIN = 6
_BOXED = {"frameon": True, "edgecolor": "none", "framealpha": 0.9}  # a legend that covers data


def draw(
    result: SearchResult,
    best_fit: pd.DataFrame,
    noise_spectrum: pd.DataFrame,
    noise_trials: pd.DataFrame,
    sensitivity: pd.DataFrame,
    expected: pd.DataFrame,
) -> Figure:
    rows = best_fit["target"].nunique()
    heights = [1.6] * rows + [2.3, 2.3]
    figure, panels = style.new_figure(
        style.PAGE_IN, 0.9 + sum(heights), rows + 2, 2, height_ratios=heights
    )
    draw_series(panels[:-4], best_fit, result)
    entries = style.legend_entries(panels[:-4:2])
    panels[0].legend(entries.values(), entries, loc="upper left", ncols=2, **_BOXED)
    panels[0].margins(y=0.45)
    _draw_spectrum(panels[-4], noise_spectrum)
    _draw_trials(panels[-3], noise_trials["bank_snr"], result)
    _draw_shares(panels[-2], sensitivity)
    mass, mean, error = (expected[key] for key in ("mass_g", "detections", "detections_error"))
    panels[-1].fill_between(
        mass, mean - error, mean + error, alpha=0.25, lw=0, color=style.colour(0)
    )
    panels[-1].plot(mass, mean, color=style.colour(0))
    style.mass_axes(panels[-1], mass, mean, 5)
    panels[-1].set_ylabel(r"Detections expected if $f_\mathrm{PBH} = 1$")
    panels[-1].legend(loc="upper right")
    note = " Read the warnings." if result.warnings else ""
    title = re.sub("(;| g,) ", "\\1\n", result.verdict + note)  # a line for each clause
    figure.suptitle(POWER.sub(lambda it: f"${tex(it[0])}$", title), fontsize=9)
    return figure


def _draw_spectrum(axes: Any, spectrum: pd.DataFrame) -> None:
    for index, name, rows in style.by(spectrum, "target"):
        look = {"color": style.body_colour(name, index)}
        bins = rows.groupby(np.arange(len(rows)) // _MODES_PER_BIN).mean(numeric_only=True)
        axes.loglog(bins["frequency_per_d"] * YEAR_D, bins["power"], ".", ms=3, **look)
        axes.loglog(bins["frequency_per_d"] * YEAR_D, bins["fitted_power"], label=name, **look)
    axes.tick_params(which="minor", labelbottom=False)
    axes.axhline(1, color="k", lw=0.6, ls=":", label=r"white, of the stated $\sigma$")
    axes.set(xlabel="Frequency [yr$^{-1}$]", ylabel=r"Noise power [$\sigma^2$]")
    axes.legend()


def _draw_trials(axes: Any, trials: Any, result: SearchResult) -> None:
    edge = 1.4 * trials.max()
    axes.hist(trials, 30, color="0.75", label=f"{len(trials)} trials of {result.noise} noise")
    label = f"$p = {result.detection_p_value}$"
    axes.axvline(result.bank_snr_threshold, color="k", lw=0.6, ls=":", label=label)
    beyond = ", off the scale" if result.bank_snr > edge else ""
    label = f"the data: ${tex(number(result.bank_snr, 3))}${beyond}"
    axes.axvline(min(result.bank_snr, edge), color=style.colour(1), label=label)
    axes.set(xlabel="SNR of the bank's best template", ylabel="Trials")
    axes.margins(y=0.45)
    axes.legend(loc="upper right", **_BOXED)


def _draw_shares(axes: Any, sensitivity: pd.DataFrame) -> None:
    for index, low, rows in style.by(sensitivity, "impact_min_au"):
        label = f"{number(low)}–{number(rows['impact_max_au'].iloc[0])} au"
        axes.semilogx(
            rows["mass_g"], rows["recovered_share"], color=style.colour(index), label=label
        )
    axes.set(xlabel=style.MASS_LABEL, ylabel="Share of injections recovered", ylim=(-0.02, 1.02))
    axes.margins(x=0)
    axes.legend(title="Impact parameter", title_fontsize=7.5, loc="best", handlelength=1)
