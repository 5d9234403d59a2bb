"""Reads JPL's published files of round-trip light times.

The format of a file is recognised from its rows.
"""

import math
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import NamedTuple

import pandas as pd

from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import check_length
from pbh_flyby.files.text import decode, unpacked
from pbh_flyby.files.web import Patience, fetch
from pbh_flyby.ranging.spacecraft import JUNO, LANDERS, MARINER_9

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
# The cable delay of each receiving station, for orbiters' files that lack that column
_CABLE_DELAY_US = {24: 77.0, 25: 77.0, 26: 77.0}
_KNOWN = "the Mars orbiters, the Viking and Pathfinder landers, Mariner 9 and Juno"


class Range(NamedTuple):
    """One row of a range file.

    The time is when the signal was received, in UTC. Mariner 9's rows name no station, and their
    time is in TDB.
    """

    spacecraft: int
    sender: int
    receiver: int
    year: int
    month: int
    day: int
    hour: int
    minute: int
    second: float
    trip_us: float  # the round-trip light time, from the sending to the receiving antenna
    delay_us: float = 0.0  # the cable delay from the antenna to the clock that recorded the time
    sigma_us: float = 1.0  # the stated error; only its ratios between rows are used
    # Juno only: a time in TDB seconds from J2000, and then the spacecraft's position in km and
    # velocity in km/s at that time, relative to Jupiter's barycentre
    state: tuple[float, ...] = ()


def _mars_range(fields: tuple[str, ...]) -> Range:
    """Return the range in a row from a Mars orbiter or lander.

    The optional last column is the cable delay for an orbiter, but the range's error for a lander.
    """
    if fields[4] not in _MONTHS:
        raise ValueError(f"is not a range; {fields[4]} is no month")
    craft, sender, receiver, year, day, hour, minute = (
        int(fields[k]) for k in (0, 1, 2, 3, 5, 6, 7)
    )
    month, second, trip = _MONTHS.index(fields[4]) + 1, float(fields[8]), float(fields[9])
    row = Range(craft, sender, receiver, year, month, day, hour, minute, second, trip)
    if lander := LANDERS.get(craft):
        return row._replace(trip_us=trip - lander.transponder_us, sigma_us=float(fields[10] or 1))
    return row._replace(delay_us=float(fields[10] or _CABLE_DELAY_US.get(receiver, 0.0)))


def _mariner_range(fields: tuple[str, ...]) -> Range:
    """Return the range in a row from Mariner 9.

    JPL has reduced these ranges to run from the geocentre to Mars's barycentre, with both taken at
    the same instant of TDB.
    """
    year, month, day, hour, minute = map(int, fields[:5])
    second, trip, sigma = map(float, fields[5:])
    return Range(MARINER_9, 0, 0, year, month, day, hour, minute, second, trip, sigma_us=sigma)


def _juno_range(fields: tuple[str, ...]) -> Range:
    """Return the range in a row from Juno.

    The file's light time includes the cable delay on the way up and on the way down, so that delay
    is subtracted twice.
    """
    sender, receiver, year, month, day, hour, minute = map(int, fields[:7])
    second, trip_s, delay, *state = map(float, fields[7:])
    stamp = (year, month, day, hour, minute, second)
    return Range(JUNO, sender, receiver, *stamp, 1e6 * trip_s - 2 * delay, delay, 1.0, (*state,))


class _Format(NamedTuple):
    """One format of range file: a row's pattern, its parser, and its description for messages."""

    row: re.Pattern[str]
    read: Callable[[tuple[str, ...]], Range]
    expected: str


_CLOCK = r"(\d\d?):(\d\d):(\d\d(?:\.\d*)?)"
_FORMATS = (
    _Format(
        re.compile(rf"(\d+) (\d+) (\d+) (\d{{4}}) ([A-Z]{{3}}) (\d\d?) {_CLOCK} (\S+)(?: (\S+))?"),
        _mars_range,
        "spacecraft, two stations, a UTC date and time such as 2006 SEP 11 22:11:48, and the "
        "light time in microseconds",
    ),
    _Format(
        re.compile(rf"(197[12]) (\d\d?) (\d\d?) {_CLOCK} (\S+) (\S+) \S+"),
        _mariner_range,
        "a date and time such as 1971 11 17 06:00:02, the light time, its error and a residual",
    ),
    _Format(
        re.compile(
            r"0?61 (\d+) (\d+) (\d{4})" + r" (\d+)" * 4 + r" (\S+)" * 3 + " 5" + r" (\S+)" * 7
        ),
        _juno_range,
        "061, two stations, a date and time, the light time, a delay, 5, and Juno's state",
    ),
)


def read_ranges(content: str, origin: str) -> pd.DataFrame:
    """Return the rows of a range file, whose text is `content`, as a table.

    The columns are the fields of `Range`, the file's name as `origin`, and the row's `line` number.
    """
    lines = content.split("\n")
    check_length(origin, len(lines))
    texts = dict(_rows(lines))
    form, rows = _format_of(texts, origin), []
    for number, text in texts.items():
        try:
            if not (found := form.row.fullmatch(text)):
                raise ValueError(f"is not a range; expected {form.expected}")
            rows.append(_checked(form.read(found.groups())))
        except ValueError as error:
            raise UserError(f"{origin}: line {number}: {error}") from None
    return pd.DataFrame(rows).assign(origin=origin, line=list(texts))


def fetch_ranges(url: str) -> bytes:
    """Download a range file and return its decompressed bytes.

    Every line is checked, because a server may send some other page in place of the file.
    """
    content = unpacked(fetch(url, None, Patience()), url)
    texts = dict(_rows(decode(content).split("\n")))
    is_table = sum(text[0].isdigit() for text in texts.values()) > len(texts) / 2
    form = _format_of(texts, url) if is_table else _FORMATS[0]
    for number, text in texts.items() or [(1, "")]:
        if not form.row.fullmatch(text):
            raise UserError(
                f"{url}: did not send a range file, so nothing was kept; try again later. "
                f"Line {number} reads {text[:80]!r}"
            )
    return content


def unsupported(origin: str) -> UserError:
    """Return the error for a file or a spacecraft that `jpl_range` cannot read."""
    return UserError(
        f"{origin}: is of an unsupported kind. `jpl_range` reads JPL's ranges of {_KNOWN}; "
        "residuals from any other source go in `table`"
    )


def _rows(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Yield the number and the text of each data line, in upper case and with single spaces."""
    for number, line in enumerate(lines, 1):
        if text := " ".join(line.partition("#")[0].upper().split()):
            yield number, text


def _format_of(texts: dict[int, str], origin: str) -> _Format:
    """Return the format that matches the largest number of the first 1,000 rows.

    If no row matches any format, the file is reported as unsupported, and not as damaged.
    """
    if not texts:
        raise UserError(f"{origin}: holds no ranges")
    first = list(texts.values())[:1000]
    counts = [sum(bool(form.row.fullmatch(text)) for text in first) for form in _FORMATS]
    if not any(counts):
        raise unsupported(origin)
    return _FORMATS[counts.index(max(counts))]


def _checked(row: Range) -> Range:
    """Return the row, or raise ValueError if its date or one of its numbers is impossible."""
    datetime(row.year, row.month, row.day, row.hour, row.minute)
    numbers = (row.trip_us, row.delay_us, row.sigma_us, *row.state)
    if not (
        row.trip_us > 0 and row.sigma_us > 0 and row.second < 61 and math.isfinite(sum(numbers))
    ):
        raise ValueError("has a light time, delay, error or number of seconds that is impossible")
    return row
