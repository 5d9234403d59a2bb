"""γ against the start of the tail: one power law would give a flat line."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import PAPER_GAMMA
from pbh_flyby.figures import style
from pbh_flyby.notation import number
from pbh_flyby.statistics.results import TailFit


def draw(scan: pd.DataFrame, fit: TailFit) -> Figure:
    figure, (axes,) = style.new_figure(style.COLUMN_IN, 2.8)
    start, gamma, error = scan["tail_min"], scan["gamma"], scan["gamma_error"]
    axes.fill_between(start, gamma - error, gamma + error, color=style.colour(0), alpha=0.2, lw=0)
    axes.semilogx(start, gamma, color=style.colour(0), label=r"maximum likelihood, $\pm1\sigma$")
    axes.axhline(PAPER_GAMMA, color="k", ls="--", lw=0.8, label=f"the paper, ${PAPER_GAMMA}$")
    label = f"this fit: the top {number(100 * fit.tail_samples / fit.samples)} %"
    axes.plot(fit.tail_min, fit.gamma_fitted, "o", color=style.colour(1), ms=4, label=label)
    axes.set(xlabel=r"Start of the tail in $q_\mathrm{fom}$", ylabel=r"Index $\gamma$")
    axes.legend(loc="lower left")
    return figure
