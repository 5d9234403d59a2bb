"""JPL's round-trip light times, reduced to one-way residuals against DE440, one for each pass."""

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
    """A residual table, from the contents of the settings' sources.

    Its nuisance columns were fitted here, for each mission alone, and the search fits them again.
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
    """How far one lander stands from its nominal place, in metres.

    A pass turns with Mars, so the place must be right before a pass is taken as one range.
    """
    design, raw = rows[AXES].to_numpy(), rows["raw_m"].to_numpy()
    return _solve(design, raw, _robust_fit(design, raw, rows["spacecraft"]).astype(float))


def _reduced(rows: pd.DataFrame, mission: str, least_deg: float) -> pd.DataFrame:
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
    """The median of each pass. Its rows share the station's calibration, and so count as one."""
    rows = rows.sort_values([*LINK, "jd_tdb"])
    start = pass_starts(rows["jd_tdb"], [rows[key] for key in LINK], STATION_GAP_D, STATION_PASS_D)
    groups = rows.groupby([start.rename("start"), "target", *LINK])
    passes = groups[["jd_tdb", "raw_m", "sigma_us", "plasma", "sun_angle_deg", *AXES]].median()
    return passes.reset_index().sort_values(["jd_tdb", "raw_m"])


def _design(passes: pd.DataFrame) -> pd.DataFrame:
    """One mission's nuisance columns.

    Mariner 9's file names no station and is free of the plasma, and Juno's has too few passes.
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
    """Residuals and their spacecraft's scatter. Outliers are kept, but bear on neither."""
    raw = values.to_numpy()
    inliers = _robust_fit(design, raw, craft)
    left = raw - design @ _solve(design, raw, inliers.astype(float))
    squares = pd.Series(left**2).where(inliers)
    enough = craft.groupby(craft).transform("size") > design.shape[1]
    variance = squares.groupby(craft).transform("mean").where(enough, squares.mean()).to_numpy()
    freedom = max(inliers.sum() - design.shape[1], 1)
    return left, np.sqrt(variance * inliers.sum() / freedom), inliers


def _robust_fit(design: Floats, raw: Floats, craft: pd.Series) -> Flags:
    """The rows that are no outliers. An outlier cannot pull a fit with Huber's weights far."""
    weight = np.ones(len(raw))
    for _ in range(30):
        left = raw - design @ _solve(design, raw, weight)
        # Such a fit all but passes through as many rows as it has columns.
        deviation = robust_deviation(np.sort(np.abs(left))[min(design.shape[1], len(raw) - 1) :])
        deviation += 1e-10
        weight = np.sqrt(deviation / np.abs(left).clip(deviation))
    return ~outlying(pd.Series(left), [craft.to_numpy()], deviation)


def _solve(design: Floats, values: Floats, weight: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(design * weight[:, None], values * weight)[0])


def _warn_of_stations(passes: pd.DataFrame, inliers: Flags, origin: str) -> None:
    for number, far in pd.Series(~inliers).groupby(passes["receiver"]):
        if far.sum() >= max(3, len(far) / 10):
            dates = passes["jd_tdb"][far[far].index]
            _log.warning(
                "%s: %d of station %d's %d passes, from %s to %s, are far off. If it was moved, "
                "give each of its places in the search's `stations`",
                *(origin, far.sum(), number, len(far)),
                *map(calendar_date, (dates.min(), dates.max())),
            )
