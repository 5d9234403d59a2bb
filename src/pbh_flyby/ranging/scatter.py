"""How widely values scatter, if a few of them are outliers."""

import numpy as np

from pbh_flyby.arrays import Floats

OUTLIER_SIGMAS = 5.0  # deviations; one Gaussian value in 1.7 million lies farther out
MEDIAN_SIZE = 0.6745  # of a standard normal value


def robust_deviation(values: Floats) -> float:
    """The standard deviation about zero, from the median size."""
    return float(np.median(np.abs(values)) / MEDIAN_SIZE)
