"""The fitted index γ against the value of q_fom at which the tail starts.

If the samples followed a single power law, the curve would be flat.
"""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import PAPER_GAMMA
from pbh_flyby.figures import style
from pbh_flyby.notation import number, tex
from pbh_flyby.statistics.results import TailFit


def draw(scan: pd.DataFrame, fit: TailFit) -> Figure:
    figure, (axes,) = style.new_figure(style.COLUMN_IN, 2.8)
    start, gamma, error = scan["tail_min"], scan["gamma"], scan["gamma_error"]
    axes.fill_between(start, gamma - error, gamma + error, color=style.colour(0), alpha=0.2, lw=0)
    axes.semilogx(start, gamma, color=style.colour(0), label=r"maximum likelihood, $\pm1\sigma$")
    axes.axhline(PAPER_GAMMA, label=f"the paper's value, ${PAPER_GAMMA}$", **style.guide("--"))
    label = rf"our fit, to the top ${tex(number(100 * fit.tail_samples / fit.samples))}\,\%$"
    axes.plot(fit.tail_min, fit.gamma_fitted, "o", color=style.colour(1), label=label)
    axes.set(xlabel=r"Start of the tail in $q_\mathrm{fom}$", ylabel=r"Index $\gamma$")
    style.legend_below(figure, 2)
    return figure
