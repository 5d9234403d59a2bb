"""What a search reports about the data themselves: instruments, outliers, jumps and warnings."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Floats
from pbh_flyby.dates import calendar_date
from pbh_flyby.links import Link
from pbh_flyby.notation import number
from pbh_flyby.ranging.columns import instruments
from pbh_flyby.search.dataset import Dataset
from pbh_flyby.search.editing import FAR
from pbh_flyby.search.outliers import most_edits
from pbh_flyby.search.points import OUTLIER_IN_BIN, REPEAT
from pbh_flyby.search.results import Instrument, Outlier, Step
from pbh_flyby.search.settings import Noise

_NAMED = 3  # the largest number of dates that one warning lists


@dataclass(frozen=True)
class Inspection:
    """The keys of result.json that describe the data."""

    instruments: tuple[Instrument, ...]
    outliers: tuple[Outlier, ...]
    steps: tuple[Step, ...]
    warnings: tuple[str, ...]


def inspect(table: pd.DataFrame, data: Dataset, scatter: Floats, noise: Noise) -> Inspection:
    """Return the instruments, outliers and jumps of the edited data, and warnings about them.

    `table` is the table that `data` was prepared from. `scatter` holds the scatter of each
    instrument, in units of its stated σ.
    """
    outliers, steps = tuple(_outliers(table, data)), tuple(_steps(data))
    warnings = list(_scatter_warnings(data, scatter, noise))
    if len(repeats := table["jd_tdb"][data.points.of_row == REPEAT]):
        dates = _some(list(dict.fromkeys(map(calendar_date, repeats))))
        warnings.append(
            "Rows that repeat another, at nearly the same time and far closer than their σ allows, "
            f"count once. This merged {len(repeats)} of the {len(table)} rows, on {dates}."
        )
    if outliers:
        warnings.append(f"Outliers were set aside: {_some([each.date for each in outliers])}.")
    if steps:
        dates = _some([each.date for each in steps])
        warnings.append(f"Steps in the residuals were fitted and taken out: {dates}.")
    if len(data.edits) >= most_edits(data):
        warnings.append(
            "There are more outliers and steps than can be set aside, so the noise model does not "
            "describe these data, and neither the p-value nor the sensitivity holds."
        )
    return Inspection(tuple(_instruments(data, scatter)), outliers, steps, tuple(warnings))


def _outliers(table: pd.DataFrame, data: Dataset) -> Iterator[Outlier]:
    """Yield each row that was left out of a normal point, or whose whole point is an outlier."""
    points = [OUTLIER_IN_BIN, *(each.point for each in data.edits if not each.is_jump)]
    rows = table.assign(row=np.arange(1, len(table) + 1), instrument=instruments(table))
    for r in rows[np.isin(data.points.of_row, points)].itertuples():
        link = {end: getattr(r, end) for end in Link._fields if end in rows}
        yield Outlier(r.row, r.jd_tdb, calendar_date(r.jd_tdb), r.instrument, r.residual_m, **link)


def _steps(data: Dataset) -> Iterator[Step]:
    links = data.schedule.links
    for each in sorted((b for b in data.edits if b.is_jump), key=lambda b: b.point):
        jd = data.start_jd + float(data.schedule.time_d[each.point])
        names = set(data.schedule.instrument[each.shifted].tolist())
        instrument = names.pop() if len(names) == 1 else None
        link = links[data.schedule.link_index[each.point]].labels(links)
        yield Step(jd, calendar_date(jd), each.size_m, instrument, **link)


def _instruments(data: Dataset, scatter: Floats) -> Iterator[Instrument]:
    for each, ratio in zip(data.schedule.series, scatter.tolist(), strict=True):
        rows = int(data.points.table["rows"][each.rows].sum())
        sigma = float(np.median(data.stated_sigma_m[each.rows]))
        scatter_m = None if np.isnan(ratio) else ratio * sigma
        link = each.link.labels(data.schedule.links)
        yield Instrument(each.instrument, rows, sigma, scatter_m, **link)


def _scatter_warnings(data: Dataset, scatter: Floats, noise: Noise) -> Iterator[str]:
    """Yield a warning for each instrument whose scatter disagrees with its stated σ.

    The limit is tighter under white noise. That model takes σ as stated, so even a little extra
    scatter causes false alarms.
    """
    for each, ratio in zip(data.schedule.series, scatter, strict=True):
        fact = f"The residuals of {each.label} scatter by {number(ratio)} times their σ"
        if ratio < 1 / FAR:
            yield f"{fact}. Check the units of both. The sensitivity takes the noise to be σ."
        elif noise == "white" and ratio > min(FAR, 1 + max(0.2, 4 / np.sqrt(each.rows.sum()))):
            yield (
                f"{fact}. White noise trusts σ, so a candidate may be false and the sensitivity "
                "too good; set noise to red."
            )
        elif ratio > FAR:
            yield f"{fact}. Check the units of both. The search takes the noise from the scatter."


def _some(dates: list[str]) -> str:
    """Return the first few dates as text, followed by the number of the others."""
    more = f" and {len(dates) - _NAMED} more" if len(dates) > _NAMED else ""
    return ", ".join(dates[:_NAMED]) + more
