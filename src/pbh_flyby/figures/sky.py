"""Where on the sky the detectable flybys come from."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import style


def draw(sky: pd.DataFrame) -> Figure:
    figure, (axes,) = style.new_figure(5.2, 3.4, subplot_kw={"projection": "mollweide"})
    wrapped = sky.assign(longitude_deg=(sky["longitude_deg"] + 180) % 360 - 180)
    share = wrapped.pivot(index="latitude_deg", columns="longitude_deg", values="share").to_numpy()
    fine = 6  # cells are drawn in parts, so that their edges curve with the projection
    values = np.kron(share * share.size, np.ones((fine, fine)))
    longitude = np.linspace(-np.pi, np.pi, values.shape[1] + 1)
    latitude = np.arcsin(np.linspace(-1, 1, values.shape[0] + 1))
    mesh = axes.pcolormesh(longitude, latitude, values, vmin=0, cmap="YlGnBu", rasterized=True)
    axes.set_longitude_grid(60)
    axes.set_latitude_grid(30)
    axes.grid(color="0.5", lw=0.3)
    axes.tick_params(labelsize=7)
    axes.set(xlabel="Ecliptic longitude", ylabel="Ecliptic latitude")
    label = "Detectable arrivals per solid angle, over the all-sky mean"
    figure.colorbar(mesh, location="bottom", shrink=0.7, aspect=30, label=label)
    return figure
