"""From a table's rows to the points that are searched, which have independent errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Flags, Floats, Ints
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.ranging.columns import instruments, nuisance_columns
from pbh_flyby.ranging.passes import TABLE_GAP_D, TABLE_PASS_D, pass_starts
from pbh_flyby.ranging.repeats import first_of_repeats
from pbh_flyby.ranging.scatter import outlying

MANY_ROWS = 4096  # a longer table is averaged into normal points
BINS_RAD = (0.01, 0.03, 0.1, 0.3)  # how far a planet turns within one, from the finest up
CROWDED = 0.1  # if this share of the rows follows within a pass, the passes are averaged
REPEAT, OUTLIER_IN_BIN = -1, -2
_FEWEST_IN_BIN = 5  # with fewer rows, an outlier takes its whole point with it
_SERIES = ["body", "instrument"]


@dataclass(frozen=True)
class Points:
    table: pd.DataFrame  # time_d, body, instrument, residual_m, sigma_m, rows, and any nuisances
    of_row: Ints  # the point that each row went into, or why it went into none
    binning_error: float  # of a template, as a share of its norm


def points_of(table: pd.DataFrame, system: Snapshot, passes_share_errors: bool) -> Points:
    """Times count from the system's epoch."""
    rows = table.reset_index(drop=True)
    rows = rows.assign(
        time_d=rows["jd_tdb"] - system.epoch_jd,
        body=rows["target"].map(system.names.index).astype(int),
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
    rate = np.maximum(rates, rates[system.names.index("Earth")])[rows["body"]]
    bins = _bins(rows, rate)
    turned = (rows["time_d"] * rate).groupby(bins)
    wild = _outliers_in_bin(rows, bins)
    of_row[rows.index[wild]] = OUTLIER_IN_BIN
    points = _means(rows[~wild], bins[~wild]).sort_values(["time_d", *_SERIES])
    of_row[rows.index[~wild]] = points.index.get_indexer(bins[~wild])
    return Points(points, of_row, float((turned.max() - turned.min()).max()) ** 2 / 24)


def _without_repeats(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the first row of each measurement, with its own σ and the median of its residuals."""
    first = first_of_repeats(rows)
    medians = rows["residual_m"].groupby(first).transform("median")
    return rows.assign(residual_m=medians)[first == np.arange(len(rows))]


def _bins(rows: pd.DataFrame, rate: Floats) -> pd.Series:
    """So short that every template is straight within each. None splits a pass."""
    series = [rows[key] for key in _SERIES]
    longest_d = np.minimum(TABLE_PASS_D, BINS_RAD[-2] / rate)
    start = pass_starts(rows["time_d"], series, TABLE_GAP_D, longest_d)
    for bin_rad in BINS_RAD:
        bins = rows.groupby([*series, (start * rate // bin_rad).rename("bin")]).ngroup()
        if bins.max() < MANY_ROWS:
            break
    return bins


def _outliers_in_bin(rows: pd.DataFrame, bins: pd.Series) -> Flags:
    """Rows far from their bin's median, and also from its trend, since a signal may be steep.

    The trend is the median slope between each row and the one half a bin later.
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
    weight = rows["sigma_m"] ** -2
    total, groups = weight.groupby(bins).sum(), rows.groupby(bins)
    averaged = rows[["time_d", "residual_m", *nuisance_columns(rows.columns)]]
    means = averaged.mul(weight, axis=0).groupby(bins).sum().div(total, axis=0)
    return means.join(groups[_SERIES].first()).assign(sigma_m=total**-0.5, rows=groups.size())
