"""Calendar dates and Julian dates, both in TDB."""

import re
from datetime import datetime, timedelta
from typing import Any

from pbh_flyby.constants import J2000_JD, YEAR_D

_J2000 = datetime(2000, 1, 1, 12)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)(?:[Tt ] *(\d.*))?")
_DAY_OF_YEAR = re.compile(r"(\d{4})[-/: ](\d{3})(?:(?:[Tt :]|//) *(\d.*))?")


def parse_date(text: str) -> datetime | None:
    """A date that cannot be misread, with or without a time. None if the text is not one."""
    found = _YEAR_FIRST.fullmatch(text.strip()) or _DAY_OF_YEAR.fullmatch(text.strip())
    if not found:
        return _month_by_name(text.strip())
    *parts, clock = found.groups()
    if re.match(r"\d\d?[.,]|(?!\d\d \d\d( \d\d\b|$))\d+ \d", clock or ""):
        return None  # Python would take 12.5 for half a second past noon, and 1 12 0 for 11:20
    clock = re.sub(r"^(\d):", r"0\1:", clock or "00:00").replace(" ", "")
    clock, leap = re.subn(r"(?<=:59:)60", "59", clock)
    try:
        day = datetime.strptime(" ".join(parts), "%Y %m %d" if len(parts) == 3 else "%Y %j")
        moment = datetime.fromisoformat(f"{day.date()}T{clock}")
    except ValueError:
        return None
    is_real = moment.year == int(parts[0])  # unlike day 366 of a common year
    return moment + timedelta(seconds=leap) if is_real else None


def julian_date(moment: datetime) -> float:
    """A zone's offset is taken off. The minute between UTC and TDB is not applied."""
    since = moment.replace(tzinfo=None) - _J2000 - (moment.utcoffset() or timedelta())
    return J2000_JD + since / timedelta(days=1)


def decimal_year_jd(year: float) -> float:
    """The fraction is of that calendar year."""
    start, end = (julian_date(datetime(int(year) + k, 1, 1)) for k in (0, 1))
    return start + year % 1 * (end - start)


def julian_epoch_jd(year: float) -> float:
    return J2000_JD + (year - 2000) * YEAR_D


def julian_year(jd: Any) -> Any:
    """Of one Julian date, or of an array of them."""
    return 2000 + (jd - J2000_JD) / YEAR_D


def calendar_date(jd: float) -> str:
    return (_J2000 + timedelta(days=jd - J2000_JD)).date().isoformat()


def _month_by_name(text: str) -> datetime | None:
    """Dates such as 2024-Jan-31 or 31 Jan 2024."""
    if not re.search("[A-Za-z]{3}", text):
        return None
    words = re.sub(r"[-/, ]+", " ", text)
    for month in ("%b", "%B"):
        for day in (f"%Y {month} %d", f"%d {month} %Y", f"{month} %d %Y"):
            for clock in ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f"):
                try:
                    return datetime.strptime(words, day + clock)
                except ValueError:
                    continue
    return None
