"""Reduces JPL's round-trip light times to one-way residuals against DE440, one for each pass."""

import logging
from collections.abc import Iterable

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Flags, Floats
from pbh_flyby.dates import calendar_date
from pbh_flyby.errors import UserError
from pbh_flyby.ranging.columns import NUISANCE, nuisance_columns
from pbh_flyby.ranging.passes import STATION_GAP_D, STATION_PASS_D, pass_starts
from pbh_flyby.ranging.raw_residuals import AXES, LINK, raw_residuals
from pbh_flyby.ranging.scatter import outlying, robust_deviation
from pbh_flyby.ranging.settings import ReductionSettings
from pbh_flyby.ranging.spacecraft import JUNO, LANDERS, MARINER_9, NAMES, mission_of
from pbh_flyby.ranging.sufficiency import check_searchable

_log = logging.getLogger(__name__)


def reduce_ranges(contents: Iterable[bytes], settings: ReductionSettings) -> pd.DataFrame:
    """Return a residual table with one row for each pass, in time order.

    `contents` holds the bytes of each file in `settings.sources`. Biases, the solar plasma and the
    landers' positions are fitted for each mission separately, and are subtracted. The table keeps
    their partial derivatives as nuisance columns, so that the search can fit them again.
    """
    rows = raw_residuals(contents, settings)
    missions = rows.groupby(rows["spacecraft"].map(mission_of))
    table = pd.concat([_reduced(own, name, settings.min_sun_angle_deg) for name, own in missions])
    columns = ["jd_tdb", "target", "residual_m", "sigma_m", "instrument"]
    table = table[columns + nuisance_columns(table.columns)].fillna(0.0)
    table = table.sort_values("jd_tdb", kind="stable", ignore_index=True)
    for name, own in table.groupby("instrument"):
        _log.info("%s: %d passes, σ = %.3f m", name, len(own), own["sigma_m"].median())
    check_searchable(table, settings.refit, ", ".join(source.name for source in settings.sources))
    return table


def lander_shift_m(rows: pd.DataFrame) -> Floats:
    """Return the fitted offset of one lander from its nominal position, as x, y and z in metres.

    Mars turns during a pass, so an error in the position changes the residual within the pass. The
    position must therefore be corrected before each pass is reduced to one range.
    """
    design, raw = rows[AXES].to_numpy(), rows["raw_m"].to_numpy()
    return _solve(design, raw, _robust_fit(design, raw, rows["spacecraft"]).astype(float))


def _reduced(rows: pd.DataFrame, mission: str, least_deg: float) -> pd.DataFrame:
    """Return one mission's passes, with their post-fit residuals, errors and nuisance columns.

    Passes within `least_deg` degrees of the Sun are left out.
    """
    origin, rows = ", ".join(rows["origin"].unique()), rows.copy()
    for _, own in rows[rows["spacecraft"].isin(list(LANDERS))].groupby("spacecraft"):
        if (far := own["sun_angle_deg"] > least_deg).any():
            rows.loc[own.index, "raw_m"] -= own[AXES] @ lander_shift_m(own[far])
    every = _passes(rows)
    passes = every[every["sun_angle_deg"] > least_deg].reset_index(drop=True)
    design = _design(passes).add_prefix(f"{NUISANCE}{mission}_" if mission else NUISANCE)
    if len(passes) <= design.shape[1]:
        raise UserError(
            f"{origin}: only {len(passes)} of {len(every)} passes are over {least_deg:g}° from the "
            "Sun, too few to fit the station biases and the plasma"
        )
    stated = passes["sigma_us"].to_numpy()
    left, scatter, inliers = _fit(
        design.to_numpy(float) / stated[:, None], passes["raw_m"] / stated, passes["spacecraft"]
    )
    _warn_of_stations(passes[passes["spacecraft"] != MARINER_9], inliers, origin)
    names = [NAMES.get(number, f"spacecraft {number}") for number in passes["spacecraft"]]
    table = passes.assign(residual_m=stated * left, sigma_m=stated * scatter, instrument=names)
    return table.join(design)


def _passes(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each pass, which holds the medians of the pass's rows.

    The rows of a pass share the station's calibration error, and so count as one measurement.
    """
    rows = rows.sort_values([*LINK, "jd_tdb"])
    start = pass_starts(rows["jd_tdb"], [rows[key] for key in LINK], STATION_GAP_D, STATION_PASS_D)
    groups = rows.groupby([start.rename("start"), "target", *LINK])
    passes = groups[["jd_tdb", "raw_m", "sigma_us", "plasma", "sun_angle_deg", *AXES]].median()
    return passes.reset_index().sort_values(["jd_tdb", "raw_m"])


def _design(passes: pd.DataFrame) -> pd.DataFrame:
    """Return one mission's design matrix, with a column for each nuisance parameter.

    The parameters are the solar plasma, a bias for each station, a bias for each spacecraft after
    the first, and each lander's position. Mariner 9 has only one bias, because its file names no
    station and is free of the plasma delay. Juno has no parameters, because it has too few passes.
    """
    craft = passes["spacecraft"]
    if craft.isin([MARINER_9, JUNO]).any():
        return passes[[]].assign(bias=1.0) if MARINER_9 in set(craft) else passes[[]]
    columns = {"plasma": passes["plasma"]}
    for number in sorted({*passes["sender"], *passes["receiver"]}):
        columns[f"station_{number}"] = (passes[["sender", "receiver"]] == number).mean(axis=1)
    for number in sorted(set(craft))[1:]:
        columns[f"spacecraft_{number}"] = (craft == number) * 1.0
    for number in set(craft) & set(LANDERS):
        columns |= {f"lander_{number}_{axis}": passes[axis] * (craft == number) for axis in AXES}
    return pd.DataFrame(columns).sort_index(axis=1)


def _fit(design: Floats, values: pd.Series, craft: pd.Series) -> tuple[Floats, Floats, Flags]:
    """Fit the columns of `design`, of shape (pass, parameter), to `values` by least squares.

    Return three arrays with an entry for each pass: its post-fit residual, the standard deviation
    of its spacecraft's residuals, and whether it is an inlier. Outliers get a residual too, but
    they affect neither the fit nor the standard deviation. A spacecraft with no more passes than
    there are parameters gets the standard deviation of the whole mission.
    """
    raw = values.to_numpy()
    inliers = _robust_fit(design, raw, craft)
    left = raw - design @ _solve(design, raw, inliers.astype(float))
    squares = pd.Series(left**2).where(inliers)
    enough = craft.groupby(craft).transform("size") > design.shape[1]
    variance = squares.groupby(craft).transform("mean").where(enough, squares.mean()).to_numpy()
    freedom = max(inliers.sum() - design.shape[1], 1)
    return left, np.sqrt(variance * inliers.sum() / freedom), inliers


def _robust_fit(design: Floats, raw: Floats, craft: pd.Series) -> Flags:
    """Return True for each row that is not an outlier from a robust fit of `design` to `raw`.

    The fit is iterated with Huber's weights, so that an outlier cannot pull it far.
    """
    weight = np.ones(len(raw))
    for _ in range(30):
        left = raw - design @ _solve(design, raw, weight)
        # Such a fit passes almost exactly through as many rows as it has parameters, so that many
        # of the smallest residuals are left out of the estimate of the scatter.
        deviation = robust_deviation(np.sort(np.abs(left))[min(design.shape[1], len(raw) - 1) :])
        deviation += 1e-10
        weight = np.sqrt(deviation / np.abs(left).clip(deviation))
    return ~outlying(pd.Series(left), [craft.to_numpy()], deviation)


def _solve(design: Floats, values: Floats, weight: Floats) -> Floats:
    """Return the least-squares parameters, with each row multiplied by its `weight`."""
    return np.asarray(np.linalg.lstsq(design * weight[:, None], values * weight)[0])


def _warn_of_stations(passes: pd.DataFrame, inliers: Flags, origin: str) -> None:
    """Warn about each receiving station with many outliers, which may mean that it was moved."""
    for number, far in pd.Series(~inliers).groupby(passes["receiver"]):
        if far.sum() >= max(3, len(far) / 10):
            dates = passes["jd_tdb"][far[far].index]
            _log.warning(
                "%s: %d of station %d's %d passes, from %s to %s, are far off. If it was moved, "
                "give each of its places in the search's `stations`",
                *(origin, far.sum(), number, len(far)),
                *map(calendar_date, (dates.min(), dates.max())),
            )
