"""How widely values scatter, if a few of them are outliers."""

from typing import Any

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Flags, Floats

OUTLIER_SIGMAS = 5.0  # deviations; one Gaussian value in 1.7 million lies farther out
MEDIAN_SIZE = 0.6745  # of a standard normal value


def robust_deviation(values: Floats) -> float:
    """The standard deviation about zero, from the median size."""
    return float(np.median(np.abs(values)) / MEDIAN_SIZE)


def outlying(off: pd.Series, groupings: list[Any], least: float) -> Flags:
    """Whether a value is far from zero for each group that it is in, and for a least deviation.

    This guards means and fits against wild values, before any flyby is known. A search's own
    outliers, in search/outliers.py, have to be weighed against the best flyby instead.
    """
    size = off.abs()
    usual = np.fmax.reduce([size.groupby(by).transform("median") for by in groupings])
    return np.asarray(size > OUTLIER_SIGMAS * np.fmax(usual / MEDIAN_SIZE, least))
