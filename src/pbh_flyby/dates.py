"""Parsing of calendar dates, and conversion to and from Julian dates. All dates are in TDB."""

import re
from datetime import datetime, timedelta
from typing import Any

from pbh_flyby.constants import J2000_JD, YEAR_D

_J2000 = datetime(2000, 1, 1, 12)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)(?:[Tt ] *(\d.*))?")
_DAY_OF_YEAR = re.compile(r"(\d{4})[-/: ](\d{3})(?:(?:[Tt :]|//) *(\d.*))?")
# The English name of a month, whole or shortened. It must not match "Mars".
MONTH_NAME = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|"
    r"sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
# These two patterns match a date with a fraction of a day. The day either ends the date, as in
# 2025 03 04.25, or comes before the year, as in 4.25 March 2025. A date such as 2025.03.04.12
# is not matched, because its last number could equally be an hour.
_FRACTION_LAST = re.compile(r"(\d{4}[-/ ](?:(?:\d\d?[-/ ]|[A-Za-z]+\W*)\d\d?|\d{3}))(\.\d+)()")
_FRACTION_INSIDE = re.compile(r"((?:[A-Za-z]+\W*)?\d\d?)(\.\d+)([-/, ]+(?:[A-Za-z]+\W+)?\d{4})")


def parse_date(text: str) -> datetime | None:
    """Return the moment that a calendar date names, or None if the text is not a clear date.

    The date may have a time of day. It may instead have a fraction of a day, as in the Minor Planet
    Center's 2025 03 04.25 and 2025 Mar. 4.25.
    """
    date, fraction = split_day_fraction(text)
    moment = _date_and_time(date)
    try:
        return moment + timedelta(days=float(fraction)) if moment and fraction else moment
    except OverflowError:  # the end of the year 9999
        return None


def split_day_fraction(text: str) -> tuple[str, str]:
    """Split 2025 03 04.25 into "2025 03 04" and ".25". Without a fraction, that part is empty."""
    text = " ".join(text.split())
    found = _FRACTION_LAST.fullmatch(text) or _FRACTION_INSIDE.fullmatch(text)
    return (found[1] + found[3], found[2]) if found else (text, "")


def _date_and_time(text: str) -> datetime | None:
    """Parse a date with a whole day and an optional time of day. Return None if that fails."""
    found = _YEAR_FIRST.fullmatch(text) or _DAY_OF_YEAR.fullmatch(text)
    if not found:
        return _month_by_name(text)
    *parts, clock = found.groups()
    if re.match(r"\d\d?[.,]|(?!\d\d \d\d( \d\d\b|$))\d+ \d", clock or ""):
        # Python would misread these times: 12.5 as half a second past noon, and 1 12 0 as 11:20.
        return None
    clock = re.sub(r"^(\d):", r"0\1:", clock or "00:00").replace(" ", "")
    clock, leap = re.subn(r"(?<=:59:)60", "59", clock)
    try:
        day = datetime.strptime(" ".join(parts), "%Y %m %d" if len(parts) == 3 else "%Y %j")
        moment = datetime.fromisoformat(f"{day.date()}T{clock}")
    except ValueError:
        return None
    # strptime moves day 366 of a year that is not a leap year into the next year.
    is_real = moment.year == int(parts[0])
    return moment + timedelta(seconds=leap) if is_real else None


def julian_date(moment: datetime) -> float:
    """Return the Julian date of a moment.

    If the moment has a time zone, the zone's offset is subtracted. The difference of about a minute
    between UTC and TDB is not applied.
    """
    since = moment.replace(tzinfo=None) - _J2000 - (moment.utcoffset() or timedelta())
    return J2000_JD + since / timedelta(days=1)


def decimal_year_jd(year: float) -> float:
    """Return the Julian date of a decimal year, such as 2024.5.

    The fractional part is a fraction of that calendar year, which has 365 or 366 days.
    """
    start, end = (julian_date(datetime(int(year) + k, 1, 1)) for k in (0, 1))
    return start + year % 1 * (end - start)


def julian_epoch_jd(year: float) -> float:
    """Return the Julian date of a Julian epoch, which counts years of 365.25 days from J2000."""
    return J2000_JD + (year - 2000) * YEAR_D


def julian_year(jd: Any) -> Any:
    """Return the Julian epoch, such as 2024.5, of one Julian date or of an array of them."""
    return 2000 + (jd - J2000_JD) / YEAR_D


def calendar_date(jd: float) -> str:
    """Return the day that contains a Julian date, written as YYYY-MM-DD."""
    return (_J2000 + timedelta(days=jd - J2000_JD)).date().isoformat()


def _month_by_name(text: str) -> datetime | None:
    """Parse a date such as 2024-Jan-31, 31 January 2024 or 2024 Sept. 4."""
    text, months = re.subn(rf"(?i)\b{MONTH_NAME}(?![a-z])", lambda it: f"{it[0][:3]} ", text)
    if not months:
        return None
    words = re.sub(r"[-/, ]+", " ", text)
    for day in ("%Y %b %d", "%d %b %Y", "%b %d %Y"):
        for clock in ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f"):
            try:
                return datetime.strptime(words, day + clock)
            except ValueError:
                continue
    return None
