"""A map of the directions from which the detectable flybys arrive."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from pbh_flyby.figures import style


def draw(sky: pd.DataFrame) -> Figure:
    figure, (axes,) = style.new_figure(style.COLUMN_IN, 2.4, subplot_kw={"projection": "mollweide"})
    wrapped = sky.assign(longitude_deg=(sky["longitude_deg"] + 180) % 360 - 180)
    fraction = wrapped.pivot(
        index="latitude_deg", columns="longitude_deg", values="share"
    ).to_numpy()
    fine = 6  # each cell is drawn as 6 × 6 parts, so that its edges curve with the projection
    values = np.kron(fraction * fraction.size, np.ones((fine, fine)))
    longitude = np.linspace(-np.pi, np.pi, values.shape[1] + 1)
    latitude = np.arcsin(np.linspace(-1, 1, values.shape[0] + 1))
    mesh = axes.pcolormesh(longitude, latitude, values, vmin=0, rasterized=True)
    outline = withStroke(linewidth=1.5, foreground=style.foreground(0))
    axes.set_axisbelow(False)  # or the map would hide its grid and its longitudes
    axes.set_longitude_grid(60)
    axes.set_latitude_grid(30)
    axes.grid(color="0.5", lw=style.line_width(0.3))
    style.shrink_tick_labels(axes)
    # The longitudes are written on the map, so an outline separates them from its colours.
    for text in axes.get_xticklabels():
        text.set(color=style.foreground(), path_effects=[outline])
    axes.set(xlabel="Ecliptic longitude", ylabel="Ecliptic latitude")
    label = "Detectable flybys per solid angle, relative to the mean"
    figure.colorbar(mesh, location="bottom", shrink=0.9, aspect=30, label=label)
    return figure
