"""JPL's round-trip light times, reduced to one-way residuals against DE440, one for each pass."""

import logging
from collections.abc import Iterable

import erfa
import numpy as np
import pandas as pd

from pbh_flyby.arrays import Flags, Floats
from pbh_flyby.constants import C_M_S, DAY_S
from pbh_flyby.dates import calendar_date
from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import check_length
from pbh_flyby.files.text import decode
from pbh_flyby.progress import logged
from pbh_flyby.ranging.columns import NUISANCE
from pbh_flyby.ranging.jpl_file import read_ranges
from pbh_flyby.ranging.light_time import round_trips
from pbh_flyby.ranging.scatter import OUTLIER_SIGMAS, robust_deviation
from pbh_flyby.ranging.settings import ReductionSettings
from pbh_flyby.ranging.stations import known_stations, orientation_span_jd, terrestrial_km
from pbh_flyby.ranging.sufficiency import check_searchable

SPACECRAFT = {4: "MGS", 5: "Odyssey", 6: "MRO"}
PASS_GAP_D = 0.25  # a station that is silent for so long starts a new pass
_LONGEST_PASS_D = 0.75  # Mars sets before then
_ABSURD_M = 1e4  # a larger residual is a damaged line or a misplaced station, not a measurement
_ROWS_AT_ONCE = 2**14
_LINK = ["spacecraft", "sender", "receiver"]
_log = logging.getLogger(__name__)


def reduce_ranges(contents: Iterable[bytes], settings: ReductionSettings) -> pd.DataFrame:
    """A residual table, from the contents of the settings' sources.

    Its nuisance columns and each spacecraft's bias were fitted here, and the search fits them
    again.
    """
    origin = ", ".join(source.name for source in settings.sources)
    every = _passes(_raw_residuals(contents, settings, origin))
    passes = every[every["sun_angle_deg"] > settings.min_sun_angle_deg].reset_index(drop=True)
    columns = {"plasma": passes["plasma"]}
    for number in sorted({*passes["sender"], *passes["receiver"]}):
        columns[f"station_{number}"] = (passes[["sender", "receiver"]] == number).mean(axis=1)
    for number in sorted(set(passes["spacecraft"]))[1:]:
        columns[f"spacecraft_{number}"] = (passes["spacecraft"] == number) * 1.0
    design = pd.DataFrame(columns).add_prefix(NUISANCE).sort_index(axis=1)
    if len(passes) <= design.shape[1]:
        raise UserError(
            f"{origin}: only {len(passes)} of {len(every)} passes are over "
            f"{settings.min_sun_angle_deg:g}° from the Sun, too few to fit the station biases and "
            "the plasma"
        )
    residual, sigma, inliers = _fit(design.to_numpy(), passes)
    _warn_of_stations(passes, inliers, origin)
    table = pd.DataFrame(
        {
            "jd_tdb": passes["jd_tdb"],
            "target": "Mars",
            "residual_m": residual,
            "sigma_m": sigma,
            "instrument": [SPACECRAFT.get(n, f"spacecraft {n}") for n in passes["spacecraft"]],
        }
    ).join(design)
    for name, rows in table.groupby("instrument"):
        _log.info("%s: %d passes, σ = %.3f m", name, len(rows), rows["sigma_m"].iloc[0])
    check_searchable(table, settings.refit, origin)
    return table


def _raw_residuals(
    contents: Iterable[bytes], settings: ReductionSettings, origin: str
) -> pd.DataFrame:
    """Every row of the files, with how far it is from DE440."""
    stations, span = known_stations(settings.stations), orientation_span_jd()
    files = zip(contents, settings.sources, strict=True)
    ranges = pd.concat(
        [read_ranges(decode(content), source.name, stations, span) for content, source in files]
    )
    check_length(origin, len(ranges))
    parts = []
    for first in logged(range(0, len(ranges), _ROWS_AT_ONCE), "light times"):
        rows = ranges.iloc[first : first + _ROWS_AT_ONCE]
        stamp = [
            rows[key].to_numpy() for key in ("year", "month", "day", "hour", "minute", "second")
        ]
        day, tt = erfa.taitt(*erfa.utctai(*erfa.dtf2d("UTC", *stamp)))
        ends = (terrestrial_km(stations, rows[end].to_numpy(), day) for end in _LINK[1:])
        trips = round_trips((day, tt - rows["delay_us"].to_numpy() / 1e6 / DAY_S), *ends)
        parts.append(
            rows[["origin", "line", *_LINK]].assign(
                raw_m=(rows["trip_us"] / 1e6 - trips.trip_s) * C_M_S / 2,
                jd_tdb=trips.bounce_jd,
                plasma=trips.plasma,
                sun_angle_deg=trips.sun_angle_deg,
            )
        )
    rows = pd.concat(parts, ignore_index=True)
    absurd = (rows["sun_angle_deg"] > settings.min_sun_angle_deg) & (
        rows["raw_m"].abs() > _ABSURD_M
    )
    for name, line, raw in rows.loc[absurd, ["origin", "line", "raw_m"]].to_numpy():
        raise UserError(f"{name}: line {line}: is {raw / 1e3:.4g} km from DE440's range to Mars")
    return rows


def _passes(rows: pd.DataFrame) -> pd.DataFrame:
    """The median of each pass. Its rows share the station's calibration, and so count as one."""
    rows = rows.sort_values([*_LINK, "jd_tdb"])
    run = (~(rows.groupby(_LINK)["jd_tdb"].diff() < PASS_GAP_D)).cumsum().rename("run")
    since = rows["jd_tdb"] - rows["jd_tdb"].groupby(run).transform("min")
    groups = rows.groupby([run, (since // _LONGEST_PASS_D).rename("part"), *_LINK])
    passes = groups[["jd_tdb", "raw_m", "plasma", "sun_angle_deg"]].median()
    return passes.reset_index().sort_values(["jd_tdb", "raw_m"])


def _fit(design: Floats, passes: pd.DataFrame) -> tuple[Floats, Floats, Flags]:
    """Residuals and their spacecraft's scatter. Outliers are kept, but bear on neither."""
    raw, craft = passes["raw_m"].to_numpy(), passes["spacecraft"]
    weight = np.ones(len(raw))
    for _ in range(30):  # Huber's weights, which an outlier cannot pull far
        left = raw - design @ _solve(design, raw, weight)
        limit = OUTLIER_SIGMAS * robust_deviation(left) + 1e-9
        weight = np.sqrt(limit / OUTLIER_SIGMAS / np.abs(left).clip(limit / OUTLIER_SIGMAS))
    scale = pd.Series(left).groupby(craft).transform(robust_deviation).to_numpy()
    inliers = np.abs(left) <= np.maximum(limit, OUTLIER_SIGMAS * scale)
    left = raw - design @ _solve(design, raw, inliers * 1.0)
    squares = pd.Series(left**2).where(inliers)
    enough = craft.groupby(craft).transform("size") > design.shape[1]
    variance = squares.groupby(craft).transform("mean").where(enough, squares.mean()).to_numpy()
    return (
        left,
        np.sqrt(variance * inliers.sum() / max(inliers.sum() - design.shape[1], 1)),
        inliers,
    )


def _solve(design: Floats, values: Floats, weight: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(design * weight[:, None], values * weight)[0])


def _warn_of_stations(passes: pd.DataFrame, inliers: Flags, origin: str) -> None:
    for number, outlying in pd.Series(~inliers).groupby(passes["receiver"]):
        if outlying.sum() >= max(3, len(outlying) / 10):
            dates = passes["jd_tdb"][outlying[outlying].index]
            _log.warning(
                "%s: %d of station %d's %d passes, from %s to %s, are far off. If it was moved, "
                "give each of its places in the search's `stations`",
                *(origin, outlying.sum(), number, len(outlying)),
                *map(calendar_date, (dates.min(), dates.max())),
            )
