"""The paper's Figure 2: the orbits, and the PBH's path."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.encounter.results import Summary
from pbh_flyby.figures import style
from pbh_flyby.notation import number

_AXES = ["x_au", "y_au", "z_au"]


def draw(paths: pd.DataFrame, summary: Summary) -> Figure:
    figure, (axes,) = style.new_figure(4.2, 4.0, subplot_kw={"projection": "3d"})
    tracks = {name: rows[_AXES].to_numpy() for _, name, rows in style.by(paths, "name")}
    pbh, sun = tracks.pop("PBH"), tracks.pop("Sun")
    now = np.linalg.norm(pbh - sun, axis=1).argmin()
    reach = 1.15 * max(np.abs(track).max() for track in [*tracks.values(), pbh[now]])
    axes.plot(*sun[now], "*", color=style.colour(4), ms=9, label="Sun")
    for index, (name, track) in enumerate(tracks.items()):
        look = {"color": style.body_colour(name, index)}
        axes.plot(*track.T, lw=0.7, **look)
        axes.plot(*track[now], "o", ms=4, label=name, **look)
    steps = np.linspace(0, len(pbh) - 1, 20 * len(pbh))
    dense = np.array([np.interp(steps, np.arange(len(pbh)), each) for each in pbh.T]).T
    inside = dense[np.abs(dense).max(1) <= reach]
    axes.plot(*inside.T, "k", lw=1.0)
    tail = inside[-max(len(inside) // 8, 1)]
    axes.quiver(*tail, *(inside[-1] - tail), color="k", lw=1.0, arrow_length_ratio=0.5)
    axes.plot(
        *pbh[now], "ko", ms=4, label=f"PBH at perihelion, {number(summary.perihelion_au, 3)} au"
    )
    limits = (-reach, reach)
    axes.set(xlim=limits, ylim=limits, zlim=limits)
    axes.set(xlabel="$x$ [au]", ylabel="$y$ [au]", zlabel="$z$ [au]")
    axes.set_box_aspect((1, 1, 1), zoom=0.88)
    axes.locator_params(nbins=5)
    axes.view_init(25, -65)
    style.legend_below(figure, 3)
    return figure
