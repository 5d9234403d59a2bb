"""The orbits of the ends of the links, and the PBH's path: the paper's Figure 2."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.encounter.results import Summary
from pbh_flyby.figures import style
from pbh_flyby.notation import number, tex

_AXES = ["x_au", "y_au", "z_au"]


def draw(paths: pd.DataFrame, summary: Summary) -> Figure:
    with mpl.rc_context({"grid.color": style.foreground(0.2)}):  # fainter than the orbits
        figure, (axes,) = style.new_figure(style.COLUMN_IN, 3.5, subplot_kw={"projection": "3d"})
    tracks = {name: rows[_AXES].to_numpy() for _, name, rows in style.by(paths, "name")}
    pbh, sun = tracks.pop("PBH"), tracks.pop("Sun")
    now = np.linalg.norm(pbh - sun, axis=1).argmin()
    reach = 1.15 * max(np.abs(track).max() for track in [*tracks.values(), pbh[now]])
    axes.plot(*sun[now], "*", color=style.colour(4), ms=style.marker_size(2.2), label="Sun")
    for index, (name, track) in enumerate(tracks.items()):
        look = {"color": style.body_colour(name, index)}
        axes.plot(*track.T, lw=style.line_width(0.6), **look)
        axes.plot(*track[now], "o", label=name, **look)
    steps = np.linspace(0, len(pbh) - 1, 20 * len(pbh))
    dense = np.array([np.interp(steps, np.arange(len(pbh)), each) for each in pbh.T]).T
    inside = dense[np.abs(dense).max(1) <= reach]
    path = {"color": style.foreground(), "lw": style.line_width(0.9)}
    axes.plot(*inside.T, **path)
    tail = inside[-max(len(inside) // 8, 1)]
    axes.quiver(*tail, *(inside[-1] - tail), arrow_length_ratio=0.5, **path)
    label = f"PBH at perihelion, ${tex(number(summary.perihelion_au, 3))}$ au"
    axes.plot(*pbh[now], "o", color=style.foreground(), label=label)
    limits = (-reach, reach)
    axes.set(xlim=limits, ylim=limits, zlim=limits)
    axes.set(xlabel="$x$ [au]", ylabel="$y$ [au]", zlabel="$z$ [au]")
    axes.set_box_aspect((1, 1, 1), zoom=0.85)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_pane_color(style.foreground(0.03))
        axis.set_tick_params(pad=0)
        axis.labelpad = -2
    axes.locator_params(nbins=5)
    axes.view_init(25, -65)
    style.legend_below(figure, 3)
    return figure
