"""The survival function of q_fom, which is the fraction of flybys above each value.

The samples are compared with the power law that is fitted to their tail, and with Eq. 18 of the
paper, which extends a power law down to the smallest q_fom.
"""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style
from pbh_flyby.notation import measured, number, tex
from pbh_flyby.statistics.power_law import PowerLaw
from pbh_flyby.statistics.results import TailFit


def draw(survival: pd.DataFrame, fit: TailFit) -> Figure:
    figure, (axes,) = style.new_figure(style.COLUMN_IN, 3.3)
    q = survival["q_fom"].to_numpy()
    axes.loglog(q, survival["empirical"], color=style.colour(0), label="samples as drawn")
    axes.loglog(q, survival["flux"], color=style.colour(2), label="weighted by flux")
    tail = PowerLaw(fit.gamma_fitted, fit.tail_min, fit.q_max)
    inside, fraction = q[q >= fit.tail_min], fit.tail_samples / fit.samples
    label = rf"fit to the tail, $\gamma = {tex(measured(tail.gamma, fit.gamma_fitted_error))}$"
    axes.loglog(inside, fraction * tail.survival(inside), label=label, **style.guide("--"))
    whole = PowerLaw.of(fit)
    label = f"the paper's Eq. 18 with {style.gamma_text(fit)}"
    axes.loglog(q, whole.survival(q), color=style.colour(1), label=label)
    axes.set(
        xlabel=rf"$q_\mathrm{{fom}}$ at $M = {tex(number(fit.base_mass_g))}$ g",
        ylabel=r"Fraction of flybys above, $S(q_\mathrm{fom})$",
        ylim=(0.01 / fit.samples, 2),
    )
    style.legend_below(figure, 1)
    return figure
