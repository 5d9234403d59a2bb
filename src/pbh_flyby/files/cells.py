"""A user's table as cells of text, which is what the reader of every file format returns."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from pbh_flyby.errors import UserError

MAX_ROWS = 1_000_000
# Each item is a row's place in the file, such as "line 12", and the row's cells.
Rows = Iterator[tuple[str, list[str]]]


@dataclass(frozen=True)
class Header:
    """A description of one kind of table, by which a reader finds the header and the columns."""

    example: str  # the expected column names, as an error message lists them
    count: Callable[[Sequence[str]], int]  # counts the expected columns among the given names
    phrases: tuple[str, ...] = ()  # regular expressions for cells that contain spaces, as dates do
    # The indices, from 0, of the columns that the user gave by number. If there are any, the table
    # needs no header.
    numbered: tuple[int, ...] = ()
    # Those of the numbered columns whose cells may contain spaces, as dates do.
    phrased: tuple[int, ...] = ()
    numbered_as: str = "the search's `columns`"  # what messages call the numbered columns
    units: tuple[str, ...] = ()  # further words that mark a row of units, beside lengths and times


@dataclass(frozen=True)
class Clock:
    """How to read a column as times, as far as the file declares that.

    The declarations come from FITS time keywords or from a VOTable's TIMESYS. A clock is used only
    if its column turns out to hold times.
    """

    scale: str = ""  # the time scale, such as UTC or TT
    origin_jd: float | None = None  # the Julian date from which the column's numbers count
    unit: str = ""  # the unit of those numbers, unless the column states a unit itself
    offset_d: float = 0.0  # the days that are added to every time
    # True if the clock holds whatever the column is called, as when it was declared for this very
    # column. Otherwise a column name such as `mjd` overrides it.
    is_own: bool = False
    fault: str = ""  # an error message, if a keyword cannot be applied
    doubt: str = ""  # a warning, if keywords may have been lost


@dataclass(frozen=True)
class Cells:
    """A table whose cells are still text, with what its file declares about the columns."""

    origin: str  # the name of the table in messages, usually its path
    names: list[str]  # the column names, as they are written
    units: list[str]  # each column's unit if the file declares it outside the name, or else ""
    rows: Callable[[Sequence[int]], Rows]  # yields the rows, with the columns at the given indices
    separator: str | None = None  # the character between cells, in a delimited text file
    header_line: int | None = None  # the line number of the header in such a file, from 1
    single: Collection[int] = ()  # the columns that are stored in single precision
    is_frame: bool = False  # True if the table is a caller's DataFrame
    clocks: Mapping[int, Clock] = field(default_factory=dict)  # by column index

    def fault(self, cause: str) -> UserError:
        """Return an error about the header, which names the table and the header's line, if any."""
        line = f" line {self.header_line}:" if self.header_line else ""
        return UserError(f"{self.origin}:{line} {cause}")

    def column(self, name: str) -> int:
        """Return the index of the column with this name, ignoring letter case and punctuation.

        Raise UserError unless exactly one column has the name.
        """
        found = [i for i, each in enumerate(self.names) if column_name(each) == column_name(name)]
        if len(found) != 1:
            raise self.fault(f"the column {name} {'appears twice' if found else 'is missing'}")
        return found[0]


def column_name(cell: str) -> str:
    """Return a name in lower case with underscores, so that `Residual (m)` becomes `residual_m`."""
    return re.sub(r"[\W_]+", "_", cell.casefold()).strip("_")


def labelled_rows(labels: Iterable[object], columns: Iterable[list[str]]) -> Rows:
    """Yield the place, such as "row 3", and the cells of each row that is not entirely empty."""
    for label, *cells in zip(labels, *columns, strict=True):
        if any(cells):
            yield f"row {label}", cells


def check_length(origin: object, rows: int) -> None:
    if rows > MAX_ROWS:
        raise UserError(f"{origin}: has {rows} rows; the limit is {MAX_ROWS}")
