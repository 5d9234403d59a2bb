"""Identifies the columns of a user's residual table, and their units.

A column's role is what it holds: the time, target, observer, residual, sigma or instrument.
"""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

from pbh_flyby.constants import C_M_S
from pbh_flyby.dates import MONTH_NAME
from pbh_flyby.files.cells import Cells, Header, column_name
from pbh_flyby.files.units import factor, symbol
from pbh_flyby.ranging.columns import nuisance_columns
from pbh_flyby.ranging.settings import Reading
from pbh_flyby.spelling import nearest

FROM_EPOCH = "time_d"  # days from the epoch, as in `SolarSystem.observations`
# The standard column names for each role, in order of preference
OWN_NAMES = {
    "time": ("time", "jd_tdb", "jd", "mjd", "date"),
    "target": ("target",),
    "observer": ("observer",),
    "residual": ("residual_m",),
    "sigma": ("sigma_m",),
    "instrument": ("instrument",),
}
# Regular expressions for the other names that are recognised. A unit may follow such a name.
_OTHER_NAMES = {
    "time": r"(obs_?)?(time|t|m?jd|date|epoch|datetime|date_time|timestamp|utc|ut|tdb|tt|"
    r"julian_date|(decimal_?)?year)(_?(obs|utc|ut|tdb|tt|m?jd))?",
    "target": r"(target|body|planet|object|naif)(_?(name|id))?",
    "residual": r"(range_)?(residuals?|resid|res|o_c|omc|oc|o_minus_c)",
    "sigma": r"(range_|residual_)?(sigma|σ|sig|error|err|uncertainty|unc|std|stdev|stddev)|"
    r"e_(range_)?(residuals?|resid|res|o_c|omc|oc)",
    "instrument": r"instrument(_?(name|id))",
}
# A time of day, such as 22:11:48
CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))? *(?:Z|UTC|TDB|TT)?")
_FRACTION = r"([.,]\d+)?"  # the optional fraction of a day
# Cells that contain spaces: a date with a month's name, a barycentre, a date as three numbers, a
# date with a time of day, and a time with its time scale.
_PHRASES = (
    rf"\d+ {MONTH_NAME} \d+{_FRACTION}|\d\d?[.,]\d+ {MONTH_NAME} \d{{4}}|"
    rf"{MONTH_NAME} \d\d?{_FRACTION},? \d{{4}}",
    r"[a-z-]+ barycent(er|re)",
    rf"(19|2[01])\d\d (0?[1-9]|1[0-2]) [0-3]?\d{_FRACTION}",
    r".*\d \d\d?:\d\d.*",
    r".*\d (TDB|TT|UTC?)",
)


@dataclass(frozen=True)
class Layout:
    """The index of the column that has each role, and the units of the residual and of σ."""

    time: list[int]  # the columns that together give the time
    other_times: list[int]  # further time columns, which must agree with that time
    target: int | None
    observer: int | None
    instrument: int | None
    residual: int
    sigma: int | None
    nuisance: dict[str, int]
    residual_unit_m: float  # one-way metres for each unit of the column
    sigma_unit_m: float


def residuals_header(reading: Reading) -> Header:
    """Return the description by which a file reader finds the header of a residual table.

    The table needs no header if `reading.columns` gives both the time and the residual by number.
    """
    example = "time, target, residual_m, sigma_m; for other names, set the search's `columns`"
    given = {
        column_name(name): role for role, names in reading.columns.by_role.items() for name in names
    }
    chosen = reading.columns.by_role
    needed = [*chosen.get("time", ("",)), *chosen.get("residual", ("",))]
    numbers = [name for names in chosen.values() for name in names if name.isdecimal()]
    numbered = tuple(int(name) - 1 for name in numbers) if set(needed) <= set(numbers) else ()
    example += ", which takes numbers for a table without a header"
    whole_time = numbered and len(chosen["time"]) == 1
    phrased = (int(chosen["time"][0]) - 1,) if whole_time else ()
    return Header(example, partial(_count_roles, given), _PHRASES, numbered, phrased)


def find_layout(cells: Cells, reading: Reading) -> Layout:
    """Return the layout of a table, or raise UserError if a column is missing or ambiguous.

    A column that the user gives in `reading.columns` is used first. For any other role, a standard
    name in `OWN_NAMES` is preferred to the other recognised names.
    """
    named = {
        role: [_named(cells, role, name) for name in names]
        for role, names in reading.columns.by_role.items()
    }
    taken = [column for columns in named.values() for column in columns]
    for column in (each for each in named.get("residual", []) if taken.count(each) > 1):
        raise cells.fault(f"`columns`: {cells.names[column]} is given for two things")

    def candidates(role: str) -> list[int]:
        return named.get(role) or [i for i in _candidates(cells, role) if i not in taken]

    def only(role: str) -> int | None:
        found = candidates(role)
        if len(found) > 1:
            raise cells.fault(ambiguity_message(cells, role, *found[:2]))
        return found[0] if found else None

    times, residual, sigma = candidates("time"), only("residual"), only("sigma")
    if not times or residual is None or (sigma is None and reading.sigma_m is None):
        role = "time" if not times else "residual" if residual is None else "sigma"
        one_for_all = ", or else give one `sigma_m` for all rows" if role == "sigma" else ""
        raise cells.fault(
            f"the column {OWN_NAMES[role][0]} is missing; if it has another name, give that as the "
            f"search's `columns.{role}`{one_for_all}"
        )
    if sigma is not None and reading.sigma_m is not None:
        note = "%s: has the column %s, so the search's `sigma_m` is not used for it"
        logging.getLogger(__name__).warning(note, cells.origin, cells.names[sigma])
    if (target := only("target")) is None and reading.target is None:
        raise cells.fault(
            "the column target is missing; if all rows are of one body, give the search's "
            "`target`, or else name the column as `columns.target`"
        )
    time, others = (times, []) if "time" in named else _date_and_clock(cells, times)
    nuisance = nuisance_columns(map(column_name, cells.names))
    return Layout(
        time=time,
        other_times=others,
        target=target,
        observer=only("observer"),
        instrument=only("instrument"),
        residual=residual,
        sigma=sigma,
        nuisance={name: cells.column(name) for name in nuisance},
        residual_unit_m=_unit_m(cells, residual, reading),
        sigma_unit_m=1.0 if sigma is None else _unit_m(cells, sigma, reading),
    )


def ambiguity_message(cells: Cells, role: str, first: int, second: int) -> str:
    """Return the message that two columns could both have one role."""
    return (
        f"both {cells.names[first]} and {cells.names[second]} could be the {role}; choose with "
        f"the search's `columns.{role}`"
    )


def stated_unit(cells: Cells, column: int) -> str:
    """Return the unit that the file declares for a column, or else the unit in the column's name.

    Return an empty string if there is neither. Raise UserError if the two disagree.
    """
    name, declared = cells.names[column], cells.units[column]
    in_name = _name_and_unit(name)[1]
    if name == FROM_EPOCH and declared:  # a Quantity's unit overrides the `_d` in this name
        return declared
    if in_name and declared and factor(declared, in_name) != 1:
        raise cells.fault(
            f"the name {name} and its declared unit, {declared}, disagree; mend one of them"
        )
    return declared or in_name


def _count_roles(given: dict[str, str], names: Sequence[str]) -> int:
    """Return how many different roles the column names have.

    `given` maps the names that the user gave in `columns` to their roles.
    """
    words = [name for name in names if not name[:1].isdigit()]
    return len({given.get(column_name(name)) or _role(name) for name in words} - {None})


@lru_cache(maxsize=4096)
def _role(name: str) -> str | None:
    """Return the role that a column's name indicates, or None if the name is not recognised."""
    stem = _name_and_unit(name)[0]
    own = (role for role, names in OWN_NAMES.items() if column_name(name) in names)
    others = (role for role, pattern in _OTHER_NAMES.items() if re.fullmatch(pattern, stem))
    return next(own, None) or next(others, None)


def _name_and_unit(name: str) -> tuple[str, str]:
    """Split a column's name into its normalised stem and its unit, which may be empty.

    Any text in final brackets is taken as a unit, unless it is a time scale or format such as UTC
    or MJD. A last word without brackets, as after `_` or `/`, must be a common unit.
    """
    if found := re.fullmatch(r"(.+?)[\s_]*[\[(](.+)[\])]", name.strip()):
        scale = re.fullmatch(r"(?i)((m?jd|utc|ut|tdb|tt|iso)\W*)+", found[2])
        return (column_name(name), "") if scale else (column_name(found[1]), found[2])
    found = re.fullmatch(r"(.*\w)[\W_]+([^\W_]+)\W*", name)
    if found and symbol(found[2]) and column_name(name) != "decimal_year":
        return column_name(found[1]), found[2]
    return column_name(name), ""


def _candidates(cells: Cells, role: str) -> list[int]:
    """Return the indices of the columns whose names fit a role, preferring the standard names."""
    names = [column_name(name) for name in cells.names]
    own = [cells.column(name) for name in OWN_NAMES[role] if name in names]
    if role == "time" and not own and FROM_EPOCH in cells.names:
        return [cells.column(FROM_EPOCH)]
    return own or [i for i, name in enumerate(cells.names) if _role(name) == role]


def _named(cells: Cells, role: str, name: str) -> int:
    """Return the index of the column that the user gave for a role, by name or by number from 1.

    The user may leave out the unit at the end of the column's name.
    """
    if cells.names.count(name) == 1:
        return cells.names.index(name)
    if name.isdecimal():
        if not 1 <= int(name) <= len(cells.names):
            cause = f"columns count from 1 to {len(cells.names)}, so there is no {name}"
            raise cells.fault(f"`columns.{role}`: {cause}")
        return int(name) - 1
    if column_name(name) in map(column_name, cells.names):
        return cells.column(name)
    stems = [_name_and_unit(each)[0] for each in cells.names]
    if stems.count(column_name(name)) != 1:
        raise cells.fault(f"`columns.{role}`: no column is {name!r}; {nearest(name, cells.names)}")
    return stems.index(column_name(name))


def _date_and_clock(cells: Cells, times: list[int]) -> tuple[list[int], list[int]]:
    """Return the columns that make up the time, and the other columns that could be the time.

    `times` are the candidate columns. The first one that is not a time of day gives the date. If a
    time column holds a time of day in the first row, that column is combined with the date.
    """
    every = [i for i, name in enumerate(cells.names) if _role(name) == "time"]
    first = dict(zip(every, next(cells.rows(every), ("", [""] * len(every)))[1], strict=True))
    clocks = [i for i in every if CLOCK.fullmatch(first[i])]
    dates = [i for i in times if i not in clocks] or [i for i in every if i not in clocks]
    if not dates:
        raise cells.fault(
            f"{cells.names[clocks[0]]} holds only times of day; give the search's `columns.time` "
            "as [the date's column, this one]"
        )
    if len(clocks) > 1:
        clocks = [i for i in clocks if i in times][:1] or clocks[:1]
    return [dates[0], *clocks], dates[1:]


def _unit_m(cells: Cells, column: int, reading: Reading) -> float:
    """Return the factor that converts a column's values to one-way metres.

    The values may be lengths or light times, and one-way or round-trip.
    """
    name = cells.names[column]
    if not (unit := stated_unit(cells, column) or reading.unit):
        raise cells.fault(
            f"the column {name} states no unit; give the search's `unit`, such as m, km or ns"
        )
    legs = 2 if reading.round_trip else 1
    if metres := factor(unit, "m"):
        return metres / legs
    if not (seconds := factor(unit, "s")):
        raise cells.fault(f"the column {name} is in {unit!r}, which is no length or light time")
    if reading.round_trip is None:
        advice = "set the search's `round_trip` to true if they are two-way, or else to false"
        raise cells.fault(f"the column {name} holds light times; {advice}")
    return seconds * C_M_S / legs
