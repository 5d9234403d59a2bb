"""Converts the times in a user's table to Julian dates in TDB."""

import logging
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pbh_flyby.constants import DAY_S, MJD_ZERO_JD, YEAR_D
from pbh_flyby.dates import (
    calendar_date,
    decimal_year_jd,
    julian_date,
    julian_epoch_jd,
    parse_date,
    split_day_fraction,
)
from pbh_flyby.ephemeris.catalogue import REACH_YR
from pbh_flyby.files.cells import Cells, Clock, column_name
from pbh_flyby.files.rows import RowReader
from pbh_flyby.files.units import elapsed_days, factor
from pbh_flyby.quantities import SINGLE_DATE
from pbh_flyby.ranging.header import CLOCK, FROM_EPOCH, stated_unit
from pbh_flyby.ranging.settings import TimeFormat
from pbh_flyby.ranging.time_scales import in_tdb

_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}\b.*")
_SCALE = re.compile(r" *(TDB|TT|UTC?)$")
_COUNT = re.compile(r"[-+\N{MINUS SIGN}]?[\d.,]+([eEdD][-+]?\d+)?")
# An origin in a column's name or unit, as in JD-2450000
_JD_MINUS_OFFSET = re.compile(r"(?i)(m?)jd\w*\s*[-\N{MINUS SIGN}]\s*(\d+\.?\d*)")
# A number below this could be an MJD before 1996, or a spreadsheet's day number for a date to 2036.
_SERIALS_END = 50_000
_YEARS_END = 9999
_FIRST_MJD = 36_000  # 1957, before any planet was ranged
_SAME_D = 1.001  # two times agree within this many days, since one may be only a date
_COARSE_D = 0.01  # a time in single precision is refused if its resolution in days is coarser
# For hours, minutes and seconds: how many make a day, and the value that each must stay below
_PARTS = ((24, 24), (1440, 60), (DAY_S, 61))
_log = logging.getLogger(__name__)


class TimeReader:
    """A reader of the times in one column of a table, or in several columns.

    Several columns hold the parts of a date, and then any time of day. `form` is the user's
    `time_format`. Call the reader on each row, and then call `finish`.
    """

    def __init__(
        self,
        rows: RowReader,
        columns: Sequence[int],
        epoch_jd: float,
        form: TimeFormat | None = None,
    ) -> None:
        self._rows, self._epoch_jd, self._form, cells = rows, epoch_jd, form, rows.cells
        self._name = cells.names[columns[0]]
        self._unit = stated_unit(cells, columns[0])
        self._in_years = bool(self._unit) and factor(self._unit, "yr") == 1
        self._in_years |= "year" in column_name(self._name)
        self._of_days = "jd" in column_name(self._name)
        self._is_single = columns[0] in cells.single
        self._clock = _clock(cells, columns[0], self._unit, epoch_jd)
        self._count_unit = (
            "d" if _JD_MINUS_OFFSET.search(self._unit) else self._unit or self._clock.unit
        )
        # `finish` logs the clock's warning, or else one about the first number that may be misread.
        self._warning = self._clock.doubt
        self._year_fractions: set[bool] = set()  # whether the years read so far had a fraction

    def __call__(self, parts: Sequence[str]) -> float:
        """Return the Julian date in TDB that one row's time cells give, or raise ValueError."""
        if self._clock.fault:
            raise ValueError(f"{self._name} cannot be read as a time: {self._clock.fault}")
        if len(parts) > 1 and _SCALE.search(parts[-1]):
            parts = [part for part in (*parts[:-1], _SCALE.sub("", parts[-1])) if part]
        clock = CLOCK.fullmatch(parts[-1]) if len(parts) > 1 else None
        if len(parts) > 1 and not clock and ":" in parts[-1]:
            raise ValueError(f"{parts[-1]!r} is not a time of day, such as 22:11:48")
        cell = " ".join(parts[:-1] if clock else parts)
        if len(parts) > 2 and not clock and not re.fullmatch(r"\d{4}|\d{6}", "".join(parts[3:4])):
            jd = self._from_parts(parts)
        else:
            jd = _at_clock(self._date(cell), clock, cell) if clock else self._date(cell)
        jd += self._clock.offset_d
        if not self._in_reach(jd):
            raise ValueError(
                f"the time {cell!r} is over {REACH_YR} years from the epoch, "
                f"{calendar_date(self._epoch_jd)} (numbers are read as Julian dates, MJD or years)"
            )
        scale = self._clock.scale
        if "23:59:60" in parts[-1]:  # a leap second, which was read as the start of the next day
            return in_tdb(jd - 1 / DAY_S, scale) + 1 / DAY_S
        if self._clock.origin_jd is not None and _COUNT.fullmatch(cell):
            return in_tdb(jd, scale, self._clock.origin_jd, self._count_unit)
        return in_tdb(jd, scale)

    def finish(self, fast_targets: Iterable[str]) -> None:
        """Report the errors and warnings that can be judged only after all rows have been read.

        `fast_targets` names the targets that move far along their orbits in half a day. For them it
        matters whether a year with a fraction is a calendar year or a Julian epoch.
        """
        cells = self._rows.cells
        if self._year_fractions == {False}:
            raise cells.fault(
                f"{self._name} holds only whole years; list all the columns of the time as the "
                "search's `columns.time`, such as [year, month, day]"
            )
        if self._warning:
            _log.warning("%s: %s", cells.origin, self._warning)
        if self._year_fractions and not self._form and (fast := " and ".join(fast_targets)):
            _log.warning(
                "%s: its years are read as fractions of the calendar year. Julian epochs, such as "
                "INPOP's, differ by up to a day, which matters for %s; set the search's "
                "`time_format` to julian_epoch or decimal_year",
                *(cells.origin, fast),
            )

    def _from_parts(self, parts: Sequence[str]) -> float:
        """Return the Julian date from cells for the year, month, day, hour, minute and second.

        The cells after the day are optional. The day may have a fraction if no cell follows it.
        """
        day, *fraction = re.split("[.,]", parts[2], maxsplit=1)
        if len(parts) > 6 or (fraction and len(parts) > 3):
            raise ValueError(f"{' '.join(parts)!r} is not a date and a time of day")
        jd = self._date(" ".join([*parts[:2], day]))
        jd += sum(self._rows.number("the day", f"0.{each}0") for each in fraction)
        for part, (in_a_day, limit) in zip(parts[3:], _PARTS, strict=False):
            if not 0 <= (number := self._rows.number("the time of day", part)) < limit:
                raise ValueError(f"{' '.join(parts[3:])!r} is not a time of day")
            jd += number / in_a_day
        return jd

    def _date(self, cell: str) -> float:
        """Return the Julian date, in the column's time scale, of a calendar date or a number."""
        text = _SCALE.sub("", cell)
        if moment := parse_date(text) or parse_date(_with_decimal_point(text)):
            return julian_date(moment)
        if _DAY_OR_MONTH_FIRST.fullmatch(text):
            raise ValueError(f"the date {cell!r} is ambiguous; write it year first, as 2024-01-31")
        try:
            number = self._rows.number("time", re.sub(r"^M?JD *", "", text))
        except ValueError:
            cause = "is not an ISO date, a Julian date, an MJD or a decimal year"
            raise ValueError(f"{cell!r} {cause}") from None
        jd = self._number(number, text)
        if self._is_single:
            rounded = float(np.nextafter(np.float32(number), np.float32(math.inf)))
            if abs(self._number(rounded, text) - jd) > _COARSE_D:
                raise ValueError(f"{self._name} {SINGLE_DATE}")
        return jd

    def _number(self, number: float, text: str) -> float:
        """Return the Julian date that a number stands for. `text` is the number as it was written.

        The number counts from the column's origin, if there is one. Otherwise it is read in the
        user's `time_format`, or else in a guessed format.
        """
        if self._clock.origin_jd is not None:
            if self._form:
                raise ValueError(f"{self._name} states its own origin; drop `time_format`")
            unit, start_jd = self._count_unit, self._clock.origin_jd + self._clock.offset_d
            if (days := elapsed_days(number, unit, start_jd)) is None:
                raise ValueError(f"{self._name} is in {unit!r}, which is no fixed unit of time")
            return self._clock.origin_jd + days
        form = self._form or self._guess(number, text)
        if form in ("jd", "mjd"):
            return number + MJD_ZERO_JD if form == "mjd" else number
        if not 1 <= number < _YEARS_END:
            raise ValueError(f"the time {text!r} is not a year, but `time_format` says that it is")
        self._year_fractions.add(number % 1 > 0)
        return julian_epoch_jd(number) if form == "julian_epoch" else decimal_year_jd(number)

    def _guess(self, number: float, text: str) -> TimeFormat:
        """Return the time format of a number, judged by its size and the column's name and unit."""
        unit_d = factor(self._unit, "d") if self._unit else None
        is_day = self._of_days or "JD" in text
        if (unit_d not in (None, 1) and not self._in_years) or (
            unit_d is None and re.search(r"\d", self._unit)
        ):
            cause = f"counts {self._unit} from an unknown start; give dates or Julian dates"
            raise ValueError(f"{self._name} {cause}")
        if number >= 1e6:
            return "jd"
        if 1 <= number < _YEARS_END and not is_day:
            if unit_d == 1:
                raise ValueError(
                    f"{self._name} counts days from an unknown origin; give dates or Julian dates"
                )
            if self._in_years or not self._in_reach(number + MJD_ZERO_JD):
                return "decimal_year"
        if "mjd" not in column_name(self._name + text) and not self._warning:
            read = f"{self._rows.where}: the time {text} is read as an MJD"
            if is_day:
                self._warning = (
                    f"{read}. A JD this small may count from 2400000, half a day earlier; if so, "
                    "name the column JD-2400000, and if not, set the search's `time_format` to mjd"
                )
            elif number < _SERIALS_END:
                self._warning = (
                    f"{read}, before 1996. If it is a spreadsheet's day number, save ISO dates "
                    "instead; if not, name the column mjd, or set the search's `time_format`"
                )
        return "mjd"

    def _in_reach(self, jd: float) -> bool:
        return abs(jd - self._epoch_jd) <= REACH_YR * YEAR_D + 1


def _clock(cells: Cells, column: int, unit: str, epoch_jd: float) -> Clock:
    """Return the clock by which a column's times are read.

    This is the clock that the file declares. However, a column's name or unit, such as `mjd` or
    `JD-2450000`, overrides an origin that was declared only for the whole table.
    """
    name, clock = cells.names[column], cells.clocks.get(column, Clock())
    if clock.is_own:
        return clock
    if "tdb" in column_name(name).split("_"):  # the name overrides the table's TIMESYS
        clock = replace(clock, scale="TDB")
    if offset := _JD_MINUS_OFFSET.search(f"{name} {unit}"):
        origin_jd = float(offset[2]) + (MJD_ZERO_JD if offset[1] else 0)
        return replace(clock, origin_jd=origin_jd, unit="d", fault="")
    if re.search("jd|year", column_name(name)):
        fault = f"it is unclear whether TIMEOFFS applies to {name}" if clock.offset_d else ""
        return Clock(clock.scale, fault=fault)
    if name == FROM_EPOCH and clock.origin_jd is None and _counts_from_epoch(cells, column, unit):
        return replace(clock, origin_jd=epoch_jd, unit="d")
    return clock


def _counts_from_epoch(cells: Cells, column: int, unit: str) -> bool:
    """Return whether a column named `time_d` counts from the epoch.

    It always does in a DataFrame, or if its unit is not the day. In other tables the days might be
    Julian dates or MJDs, so they count from the epoch only if some are too small for that.
    """
    if cells.is_frame or factor(unit, "d") != 1:
        return True
    texts = (row[0].replace(",", ".") for _, row in cells.rows([column]))
    return bool((pd.to_numeric(pd.Series(texts), errors="coerce") < _FIRST_MJD).any())


def contradicts(other: TimeReader, cell: str, jd: float) -> bool:
    """Return whether the time in `cell` differs from the Julian date `jd` by more than a day.

    `other` is the reader of the cell's column. Return False if the cell cannot be parsed as a time.
    """
    try:
        return abs(other([cell]) - jd) > _SAME_D
    except ValueError:
        return False


def _with_decimal_point(date: str) -> str:
    """Replace a decimal comma in the day of a date with a decimal point."""
    pointed = re.sub(r",(?=\d+$)", ".", date)
    return pointed if split_day_fraction(pointed)[1] else date


def _at_clock(jd: float, clock: re.Match[str], date: str) -> float:
    """Return the Julian date `jd` plus the time of day `clock`, if `jd` is at midnight.

    Any other `jd` already includes its time of day, and is returned unchanged. If the text `date`
    is written with a fraction of a day, the time of day must agree with that fraction.
    """
    hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in clock.groups())
    if hours >= 24 or minutes >= 60 or seconds >= 61:
        raise ValueError(f"{clock[0]!r} is not a time of day")
    clock_d = (3600 * hours + 60 * minutes + seconds) / DAY_S
    if jd % 1 == 0.5:
        return jd + clock_d
    if fraction := split_day_fraction(_with_decimal_point(_SCALE.sub("", date)))[1]:
        last_digit_d = 10.0 ** (1 - len(fraction))
        if abs(float(fraction) - clock_d) > last_digit_d + 60 / DAY_S:
            raise ValueError(f"the date {date!r} and the time of day {clock[0]!r} disagree")
    return jd
