"""The survival function of q_fom, with the power law that is fitted to its tail."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style
from pbh_flyby.notation import measured, number, tex
from pbh_flyby.statistics.power_law import PowerLaw
from pbh_flyby.statistics.results import TailFit


def draw(survival: pd.DataFrame, fit: TailFit) -> Figure:
    figure, (axes,) = style.new_figure(style.COLUMN_IN, 3.5)
    q = survival["q_fom"].to_numpy()
    axes.loglog(q, survival["empirical"], color=style.colour(0), label="samples as drawn")
    axes.loglog(q, survival["flux"], color=style.colour(2), label="weighted by flux")
    tail = PowerLaw(fit.gamma_fitted, fit.tail_min, fit.q_max)
    inside, share = q[q >= fit.tail_min], fit.tail_samples / fit.samples
    label = rf"tail fit, $\gamma = {tex(measured(tail.gamma, fit.gamma_fitted_error))}$"
    axes.loglog(inside, share * tail.survival(inside), "k--", lw=0.9, label=label)
    whole = PowerLaw.of(fit)
    label = rf"the paper's $S$, $\gamma = {whole.gamma:.2f}$"
    axes.loglog(q, whole.survival(q), color=style.colour(1), label=label)
    axes.set(
        xlabel=rf"$q_\mathrm{{fom}}$ at $M = {tex(number(fit.base_mass_g))}$ g",
        ylabel=r"Share of flybys above, $S(q_\mathrm{fom})$",
        ylim=(0.01 / fit.samples, 2),
    )
    style.legend_below(figure, 2)
    return figure
