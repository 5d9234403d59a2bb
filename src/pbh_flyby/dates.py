"""Calendar dates and Julian dates, both in TDB."""

import re
from datetime import datetime, timedelta

from pbh_flyby.constants import J2000_JD

_J2000 = datetime(2000, 1, 1, 12)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[Tt ] *(\d.*))?")


def parse_date(text: str) -> datetime | None:
    """A year-first date, with or without a time and zone. None if the text is not one."""
    found = _YEAR_FIRST.fullmatch(text.strip())
    if not found:
        return None
    year, month, day, clock = found.groups()
    clock = re.sub(r"^(\d):", r"0\1:", clock or "00:00").replace(" ", "")
    try:
        return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{clock}")
    except ValueError:
        return None


def julian_date(moment: datetime) -> float:
    """A zone's offset is taken off. The minute between UTC and TDB is not applied."""
    since = moment.replace(tzinfo=None) - _J2000 - (moment.utcoffset() or timedelta())
    return J2000_JD + since / timedelta(days=1)


def calendar_date(jd: float) -> str:
    return (_J2000 + timedelta(days=jd - J2000_JD)).date().isoformat()
