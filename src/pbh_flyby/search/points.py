"""Conversion of a table's rows to the points that are searched, which have independent errors.

Repeated rows are merged. Dense rows are averaged in bins of time, and each average is called a
normal point. A *pass* is a run of rows of one instrument that follow each other closely.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Flags, Floats, Ints
from pbh_flyby.engine.schedule import end_indices
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.links import links_in
from pbh_flyby.ranging.columns import instruments, nuisance_columns
from pbh_flyby.ranging.passes import TABLE_GAP_D, TABLE_PASS_D, pass_starts
from pbh_flyby.ranging.repeats import first_of_repeats
from pbh_flyby.ranging.scatter import outlying

MANY_ROWS = 4096  # a longer table is averaged into normal points
# The widths of bin that are tried, finest first. A width is the angle through which the faster
# end of the link moves along its orbit.
BINS_RAD = (0.01, 0.03, 0.1, 0.3)
# If the rows of a pass share errors, they are averaged once this fraction of all rows follow
# another row within a pass.
CROWDED = 0.1
REPEAT, OUTLIER_IN_BIN = -1, -2  # the values of `Points.of_row` for rows that are in no point
# A bin needs this many rows for an outlier in it to be removed. In a smaller bin the outlier is
# averaged in, and the whole point may be removed later.
_FEWEST_IN_BIN = 5
ENDS = ["target_index", "observer_index"]  # the columns that give a link, as indices of bodies
_SERIES = [*ENDS, "instrument"]


@dataclass(frozen=True)
class Points:
    """The points that are searched, and how they relate to the rows of the user's table."""

    # One row for each point, with time_d, the ENDS, instrument, residual_m, sigma_m, the number of
    # `rows` averaged, and any nuisance columns.
    table: pd.DataFrame
    of_row: Ints  # for each of the user's rows, its point's index, or REPEAT or OUTLIER_IN_BIN
    binning_error: float  # the error that averaging causes in a template, as a fraction of its norm


def points_of(table: pd.DataFrame, system: Snapshot, passes_share_errors: bool) -> Points:
    """Return the points for a table of residuals, with times counted from the system's epoch.

    Rows are averaged into normal points if the table is long. They are also averaged if
    `passes_share_errors` is set and enough of them lie in passes.
    """
    rows = table.reset_index(drop=True)
    rows = rows.assign(
        time_d=rows["jd_tdb"] - system.epoch_jd,
        **dict(zip(ENDS, end_indices(links_in(rows), system.names).T, strict=True)),
        instrument=instruments(rows),
        rows=1,
    ).sort_values(["time_d", *_SERIES], kind="stable")
    of_row = np.full(len(rows), REPEAT)
    rows = _without_repeats(rows)
    follows = rows.groupby(_SERIES)["time_d"].diff() < TABLE_GAP_D
    if len(rows) <= MANY_ROWS and not (passes_share_errors and follows.mean() >= CROWDED):
        of_row[rows.index] = np.arange(len(rows))
        return Points(rows, of_row, 0.0)

    rates = system.fastest_rates()
    rates[0] = 0.0
    rate = rates[rows[ENDS].to_numpy()].max(1)
    bins = _bins(rows, rate)
    turned = (rows["time_d"] * rate).groupby(bins)
    is_outlier = _outliers_in_bin(rows, bins)
    of_row[rows.index[is_outlier]] = OUTLIER_IN_BIN
    points = _means(rows[~is_outlier], bins[~is_outlier]).sort_values(["time_d", *_SERIES])
    of_row[rows.index[~is_outlier]] = points.index.get_indexer(bins[~is_outlier])
    return Points(points, of_row, float((turned.max() - turned.min()).max()) ** 2 / 24)


def _without_repeats(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the first row of each measurement, with its own σ and the median of its residuals."""
    first = first_of_repeats(rows)
    medians = rows["residual_m"].groupby(first).transform("median")
    return rows.assign(residual_m=medians)[first == np.arange(len(rows))]


def _bins(rows: pd.DataFrame, rate: Floats) -> pd.Series:
    """Return the number of each row's bin, for the finest width that gives few enough bins.

    `rate` is the angular speed for each row, in rad/d. The bins are meant to be so short that every
    template is a straight line within each. The rows of one pass all go into the same bin.
    """
    series = [rows[key] for key in _SERIES]
    longest_d = np.minimum(TABLE_PASS_D, BINS_RAD[-2] / rate)
    start = pass_starts(rows["time_d"], series, TABLE_GAP_D, longest_d)
    for bin_rad in BINS_RAD:
        bins = rows.groupby([*series, (start * rate // bin_rad).rename("bin")]).ngroup()
        if bins.max() < MANY_ROWS:
            break
    return bins


def _outliers_in_bin(rows: pd.DataFrame, bins: pd.Series) -> Flags:
    """Return whether each row is an outlier within its bin.

    An outlier must be far from the bin's median, and also from the bin's trend, because a real
    signal may be steep. The trend is the median slope between each row and the row half a bin
    later.
    """
    series, size = [rows[key] for key in _SERIES], bins.groupby(bins).transform("size")
    time, residual = rows["time_d"], rows["residual_m"]
    pairs = rows.groupby([bins, bins.groupby(bins).cumcount() % (size // 2).clip(1)])
    slopes = pairs["residual_m"].diff() / pairs["time_d"].diff().replace(0, np.nan)
    slope = slopes.groupby(bins).transform("median").fillna(0)

    def far(values: pd.Series) -> Flags:
        off = (values - values.groupby(bins).transform("median")) / rows["sigma_m"]
        return outlying(off.where(size >= _FEWEST_IN_BIN), [bins, series], 1.0)

    return far(residual) & far(residual - slope * (time - time.groupby(bins).transform("min")))


def _means(rows: pd.DataFrame, bins: pd.Series) -> pd.DataFrame:
    """Return one point for each bin: the mean of its rows with weights 1/σ², and that mean's σ."""
    weight = rows["sigma_m"] ** -2
    total, groups = weight.groupby(bins).sum(), rows.groupby(bins)
    averaged = rows[["time_d", "residual_m", *nuisance_columns(rows.columns)]]
    means = averaged.mul(weight, axis=0).groupby(bins).sum().div(total, axis=0)
    return means.join(groups[_SERIES].first()).assign(sigma_m=total**-0.5, rows=groups.size())
