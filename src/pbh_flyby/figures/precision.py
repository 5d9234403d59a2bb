"""The largest expected count at any mass, against the precision of the ranging.

There is one curve for each assumption about how well the asteroids' masses are known. A second
panel shows the relative sampling error, since its bands are often narrower than the curves.
"""

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style
from pbh_flyby.notation import number
from pbh_flyby.statistics.counts import too_few_samples
from pbh_flyby.statistics.limits import EXCLUDED


def draw(precision: pd.DataFrame) -> Figure:
    figure, (axes, relative) = style.new_figure(
        style.COLUMN_IN, 3.9, 2, sharex=True, height_ratios=[3.5, 1]
    )
    threshold = precision["threshold"].iloc[0]
    table = precision[(precision["threshold"] == threshold) & ~too_few_samples(precision)]
    for index, scale, rows in style.by(table, "belt_scale"):
        best = rows.loc[rows.groupby("ranging_factor")["detections"].idxmax()]
        factor, mean, error = (
            best[key] for key in ("ranging_factor", "detections", "detections_error")
        )
        label = f"belt known {_how_well(scale)}"
        look = {"color": style.colour(index), "ms": style.marker_size(0.5)}
        axes.plot(factor, mean, "o-", label=label, **look)
        style.error_band(axes, factor, mean - error, mean + error, index)
        relative.plot(factor, 100 * error / mean, color=style.colour(index))
    axes.axhline(EXCLUDED, label=r"$f_\mathrm{PBH} = 1$ is just excluded", **style.guide())
    axes.set(
        xscale="log",
        yscale="log",
        xlim=(1, precision["ranging_factor"].max()),
        ylabel=r"Expected detections if $f_\mathrm{PBH} = 1$",
        title=rf"At the mass with most detections, post-fit SNR $\geq$ {threshold:g}",
    )
    relative.set_xlabel(r"Factor by which every range's $\sigma$ shrinks")
    style.error_axis(relative)
    style.legend_below(figure, 2)
    return figure


def _how_well(scale: float) -> str:
    """Return words for a `belt_scale`, the factor on the priors of the asteroids' masses."""
    if scale in (0, 1):
        return "as today" if scale else "perfectly"
    return (
        f"{number(1 / scale, 3)} times better" if scale < 1 else f"{number(scale, 3)} times worse"
    )
