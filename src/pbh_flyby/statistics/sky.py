"""Maps the directions on the sky from which the detectable flybys arrive."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.flybys import polar_angles, states_from_parameters
from pbh_flyby.engine.kepler import asymptote
from pbh_flyby.engine.settings import PARAMETERS
from pbh_flyby.ensemble.survival import Survival

COLUMNS = ("snr_post_fit", "weight", *PARAMETERS)
LONGITUDES, LATITUDES = 24, 12
# The map uses at least this fraction of the samples. With fewer, it would show only sampling noise.
_LEAST_FRACTION = 0.05
_CHUNK = 2**18  # the most samples that are processed at once


def arrival_map(samples: Mapping[str, Floats], gm: float) -> pd.DataFrame:
    """Return the rows of sky.csv: the fraction of the detected flux that arrives from each cell.

    The cells have equal areas, in ecliptic longitude and latitude. The map uses the flybys that are
    detected at the mass of the peak rate. If those are less than 5 % of the samples, it uses the
    5 % with the largest `snr_post_fit`.

    A flyby's direction is that of its incoming asymptote about a central mass whose GM is `gm`, in
    au³/d². A flyby that has no asymptote uses its velocity at t = 0 instead.
    """
    survival = Survival(samples["snr_post_fit"], samples["weight"])
    count = max(
        int(survival.count(np.array(survival.q_peak))), _LEAST_FRACTION * len(survival.order)
    )
    chosen = survival.order[: int(count)]
    longitude, sine = np.linspace(0, 360, LONGITUDES + 1), np.linspace(-1, 1, LATITUDES + 1)
    flux = np.zeros((LONGITUDES, LATITUDES))
    for rows in np.array_split(chosen, 1 + len(chosen) // _CHUNK):
        states = states_from_parameters(np.column_stack([samples[key][rows] for key in PARAMETERS]))
        with np.errstate(invalid="ignore"):
            velocity, _ = asymptote(states, gm)
        theta, phi = polar_angles(-np.where(np.isnan(velocity), states[:, 3:], velocity))
        where = np.degrees(phi), np.cos(theta)
        flux += np.histogram2d(*where, (longitude, sine), weights=samples["weight"][rows])[0]
    middle = (longitude[1:] + longitude[:-1]) / 2, np.degrees(np.arcsin((sine[1:] + sine[:-1]) / 2))
    lon, lat = np.meshgrid(*middle, indexing="ij")
    return pd.DataFrame(
        {
            "longitude_deg": lon.ravel(),
            "latitude_deg": lat.ravel(),
            "share": flux.ravel() / flux.sum(),
            "least_snr_post_fit": survival.merit[len(chosen) - 1],
        }
    )
