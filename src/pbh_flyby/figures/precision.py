"""The most detections against the precision of the ranging, for each state of the belt."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style
from pbh_flyby.notation import number
from pbh_flyby.statistics.forecast import EXCLUDED, RESOLVED


def draw(precision: pd.DataFrame) -> Figure:
    figure, (axes,) = style.new_figure(4.8, 3.9)
    threshold = precision["threshold"].iloc[0]
    table = precision[(precision["threshold"] == threshold) & (precision["samples"] >= RESOLVED)]
    for index, scale, rows in style.by(table, "belt_scale"):
        best = rows.loc[rows.groupby("ranging_factor")["detections"].idxmax()]
        factor, mean, error = (
            best[key] for key in ("ranging_factor", "detections", "detections_error")
        )
        look = {"color": style.colour(index)}
        axes.fill_between(factor, mean - error, mean + error, alpha=0.25, lw=0, **look)
        axes.plot(factor, mean, "o-", ms=2.5, label=f"belt known {_how_well(scale)}", **look)
    axes.axhline(
        EXCLUDED, color="k", lw=0.6, ls=":", label=r"$f_\mathrm{PBH} = 1$ is just excluded"
    )
    axes.set(
        xscale="log",
        yscale="log",
        xlim=(1, precision["ranging_factor"].max()),
        xlabel=r"Factor by which every range's $\sigma$ shrinks",
        ylabel=r"Most detections expected if $f_\mathrm{PBH} = 1$",
        title=rf"At the best mass, for SNR $\geq$ {threshold:g} after the refit",
    )
    style.legend_below(figure, 2)
    return figure


def _how_well(scale: float) -> str:
    if scale in (0, 1):
        return "as today" if scale else "perfectly"
    return (
        f"{number(1 / scale, 3)} times better" if scale < 1 else f"{number(scale, 3)} times worse"
    )
