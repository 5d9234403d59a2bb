"""The times of a user's table, as Julian dates."""

import logging
import math
import re
from collections.abc import Sequence

import pandas as pd

from pbh_flyby.constants import DAY_S, MJD_ZERO_JD, YEAR_D
from pbh_flyby.dates import calendar_date, decimal_year_jd, julian_date, parse_date
from pbh_flyby.ephemeris.catalogue import REACH_YR
from pbh_flyby.files.cells import Cells, column_name
from pbh_flyby.files.rows import RowReader
from pbh_flyby.files.units import factor
from pbh_flyby.quantities import SINGLE_DATE
from pbh_flyby.ranging.header import CLOCK, FROM_EPOCH, stated_unit

_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}\b.*")
_SERIALS_END = 50_000  # below this, an MJD (before 1996) looks like a spreadsheet's date (to 2036)
_YEARS_END = 9999
_FIRST_MJD = 36_000  # 1957, before any planet was ranged
_SAME_D = 1.001  # a date, and a time on that date, agree


class TimeReader:
    """Reads a time from one column, or from several: the parts of a date, then a time of day."""

    def __init__(self, rows: RowReader, columns: Sequence[int], epoch_jd: float) -> None:
        self._rows, self._epoch_jd, cells = rows, epoch_jd, rows.cells
        self._name = cells.names[columns[0]]
        self._unit = stated_unit(cells, columns[0])
        self._in_years = bool(self._unit) and factor(self._unit, "yr") == 1
        self._in_years |= "year" in column_name(self._name)
        self._of_days = "jd" in column_name(self._name)
        self._serial = ""  # where an MJD was seen that may be a spreadsheet's day number
        self._year_fractions: set[bool] = set()
        self._is_single = columns[0] in cells.single
        self._from_epoch = self._name == FROM_EPOCH and (
            cells.is_frame or factor(self._unit, "d") != 1 or _are_small(cells, columns[0])
        )

    def __call__(self, parts: Sequence[str]) -> float:
        clock = CLOCK.fullmatch(parts[-1]) if len(parts) > 1 else None
        if len(parts) > 1 and not clock and ":" in parts[-1]:
            raise ValueError(f"{parts[-1]!r} is not a time of day, such as 22:11:48")
        cell = " ".join(parts[:-1] if clock else parts)
        jd = self._date(cell)
        if clock:
            jd = _at_clock(jd, clock)
        if not self._in_reach(jd):
            raise ValueError(
                f"the time {cell!r} is over {REACH_YR} years from the epoch, "
                f"{calendar_date(self._epoch_jd)} (numbers are read as Julian dates, MJD or years)"
            )
        return jd

    def finish(self) -> None:
        """What only the whole column shows."""
        cells = self._rows.cells
        if self._year_fractions == {False}:
            raise cells.fault(
                f"{self._name} holds only whole years; list all the columns of the time as the "
                "search's `columns.time`, such as [year, month, day]"
            )
        if self._serial:
            logging.getLogger(__name__).warning(
                "%s: %s, before 1996. If it is a spreadsheet's day number, save ISO dates "
                "instead; if not, name the column mjd",
                *(cells.origin, self._serial),
            )

    def _date(self, cell: str) -> float:
        text = re.sub(r" *(TDB|TT|UTC)$", "", cell)
        if moment := parse_date(text):
            return julian_date(moment)
        if _DAY_OR_MONTH_FIRST.fullmatch(text):
            raise ValueError(f"the date {cell!r} is ambiguous; write it year first, as 2024-01-31")
        try:
            number = self._rows.number("time", re.sub(r"^M?JD *", "", text))
        except ValueError:
            cause = "is not an ISO date, a Julian date, an MJD or a decimal year"
            raise ValueError(f"{cell!r} {cause}") from None
        if self._from_epoch:
            return self._epoch_jd + number * (factor(self._unit, "d") or math.nan)
        if self._is_single and (number > 1e6 or number < _YEARS_END):
            raise ValueError(f"{self._name} {SINGLE_DATE}")
        if self._unit and not self._in_years and factor(self._unit, "d") not in (None, 1):
            cause = f"counts {self._unit} from an unknown start; give dates or Julian dates"
            raise ValueError(f"{self._name} {cause}")
        of_days = self._of_days or "JD" in text
        jd = number + MJD_ZERO_JD if number < 1e6 else number
        if 1 <= number < _YEARS_END and not of_days and (self._in_years or not self._in_reach(jd)):
            self._year_fractions.add(number % 1 > 0)
            return decimal_year_jd(number)
        if number < _SERIALS_END and "mjd" not in column_name(self._name + text):
            self._serial = self._serial or f"{self._rows.where}: the time {cell} is read as an MJD"
        return jd

    def _in_reach(self, jd: float) -> bool:
        return abs(jd - self._epoch_jd) <= REACH_YR * YEAR_D + 1


def _are_small(cells: Cells, column: int) -> bool:
    """Whether any number is too small for the MJD of a range."""
    texts = (row[0].replace(",", ".") for _, row in cells.rows([column]))
    return bool((pd.to_numeric(pd.Series(texts), errors="coerce") < _FIRST_MJD).any())


def gainsays(other: TimeReader, cell: str, jd: float) -> bool:
    """Whether another column gives another time. A cell that is no time gainsays nothing."""
    try:
        return abs(other([cell]) - jd) > _SAME_D
    except ValueError:
        return False


def _at_clock(jd: float, clock: re.Match[str]) -> float:
    """The time of day is added to a date at midnight. Any other date already holds it."""
    hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in clock.groups())
    if hours >= 24 or minutes >= 60 or seconds >= 61:
        raise ValueError(f"{clock[0]!r} is not a time of day")
    midnight = jd % 1 == 0.5
    return jd + (3600 * hours + 60 * minutes + seconds) / DAY_S if midnight else jd
