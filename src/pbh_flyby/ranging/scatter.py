"""Robust estimates of scatter, which a few outliers do not distort."""

from typing import Any

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Flags, Floats

OUTLIER_SIGMAS = 5.0  # standard deviations; one Gaussian value in 1.7 million lies farther out
MEDIAN_SIZE = 0.6745  # the median absolute value of a standard normal variable


def robust_deviation(values: Floats) -> float:
    """Return the standard deviation about zero, estimated from the median absolute value."""
    return float(np.median(np.abs(values)) / MEDIAN_SIZE)


def outlying(off: pd.Series, groupings: list[Any], least: float) -> Flags:
    """Return True for each value in `off` that is over `OUTLIER_SIGMAS` deviations from zero.

    Each entry of `groupings` divides the values into groups, as for `groupby`. The deviation used
    for a value is the largest robust standard deviation of the groups that it is in, and is at
    least `least`.

    This test protects means and fits from wild values, before any flyby is known. The search's own
    outliers, in search/outliers.py, must be weighed against the best-fitting flyby instead.
    """
    size = off.abs()
    usual = np.fmax.reduce([size.groupby(by).transform("median") for by in groupings])
    return np.asarray(size > OUTLIER_SIGMAS * np.fmax(usual / MEDIAN_SIZE, least))
