"""A user's table as text, whatever form it was saved in."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from pbh_flyby.errors import UserError

MAX_ROWS = 1_000_000
Rows = Iterator[tuple[str, list[str]]]  # where each row stands in the file, and its cells


@dataclass(frozen=True)
class Header:
    """How the header of a kind of table is known."""

    example: str  # of its names, for messages
    count: Callable[[Sequence[str]], int]  # how many of its columns are among these names
    phrases: tuple[str, ...] = ()  # patterns of cells with spaces in them
    numbered: tuple[int, ...] = ()  # from 0: columns given by number, which need no header
    phrased: tuple[int, ...] = ()  # the numbered columns in which a cell may be one of the phrases


@dataclass(frozen=True)
class Clock:
    """What a FITS file or a VOTable declares of a column, should it hold times."""

    scale: str = ""  # such as UTC or TT
    origin_jd: float | None = None  # from which its numbers count
    unit: str = ""  # of those numbers, unless the column has its own
    offset_d: float = 0.0
    is_own: bool = False  # declared for this very column, and not for the whole table
    fault: str = ""  # a keyword that cannot be applied
    doubt: str = ""  # a warning that keywords may have been lost


@dataclass(frozen=True)
class Cells:
    origin: str  # what messages call the table
    names: list[str]  # as they are written
    units: list[str]  # as the file declares them, apart from the names; empty if it does not
    rows: Callable[[Sequence[int]], Rows]  # of some of the columns
    separator: str | None = None
    header_line: int | None = None
    single: Collection[int] = ()  # the columns that are stored in single precision
    is_frame: bool = False  # a caller's DataFrame
    clocks: Mapping[int, Clock] = field(default_factory=dict)

    def fault(self, cause: str) -> UserError:
        """An error in the header."""
        line = f" line {self.header_line}:" if self.header_line else ""
        return UserError(f"{self.origin}:{line} {cause}")

    def column(self, name: str) -> int:
        """The one column of this name, however it is spelled."""
        found = [i for i, each in enumerate(self.names) if column_name(each) == column_name(name)]
        if len(found) != 1:
            raise self.fault(f"the column {name} {'appears twice' if found else 'is missing'}")
        return found[0]


def column_name(cell: str) -> str:
    """`Residual (m)` is residual_m."""
    return re.sub(r"[\W_]+", "_", cell.casefold()).strip("_")


def labelled_rows(labels: Iterable[object], columns: Iterable[list[str]]) -> Rows:
    for label, *cells in zip(labels, *columns, strict=True):
        if any(cells):
            yield f"row {label}", cells


def check_length(origin: object, rows: int) -> None:
    if rows > MAX_ROWS:
        raise UserError(f"{origin}: has {rows} rows; the limit is {MAX_ROWS}")
