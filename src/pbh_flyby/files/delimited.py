"""Reads text tables that have a header and a separator between cells, such as CSV files.

astropy reads such text too, but it handles neither decimal commas nor a title above the header, and
it cannot report the line number of a cell.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import Cells, Header, Rows, check_length
from pbh_flyby.files.units import symbol

SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_LINES = 10_000  # the header is looked for in this many lines at the top
# A comment starts with #. A row that starts with a spreadsheet's error, such as #N/A, is not one.
_COMMENT = re.compile(r' *"?#(?!N/A|[A-Z/0]+[!?]|#+[,;\t|])')
# A horizontal rule, such as VizieR and Markdown put under a header
_RULE = re.compile(r"[\s,;|:+]*[-=]{3}[-=\s,;|:+]*")
NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d")  # the start of a number
_INVERSE = re.compile(r"1 ?/ ?[^\W\d]+$")  # a unit such as 1/g
BRACKETED = (r"\S+ [\[(]\S+[\])]",)  # a column name followed by its unit in brackets
_LONGEST_PHRASE = 4  # the most words that are joined at a time


class HeaderCandidate(NamedTuple):
    """A line that may be the header, split at one separator."""

    line: int  # its index among the file's lines, from 0
    separator: str
    names: list[str]
    wanted_count: int  # how many of the wanted columns it names
    fits_row_below: bool  # it names over two wanted columns, and is as wide as the next data row
    is_comment: bool

    def rank(self) -> tuple[bool, int, bool, int]:
        """Return a sort key that is largest for the most likely header.

        A sentence in a title may name as many columns as the header does, so fitting the row
        below counts first. The number of wanted columns counts next. After that, the first line
        that is not a comment is preferred, and otherwise the last comment.
        """
        position = self.line if self.is_comment else -self.line
        return self.fits_row_below, self.wanted_count, not self.is_comment, position


def delimited_cells(origin: str, lines: list[str], wanted: Header) -> Cells:
    """Return the cells of a text table, after finding its header and its separator.

    The first row below the header is read as units if it holds a common unit and no number.
    """
    header = _find_header(origin, lines, wanted)
    at, separator, names = header.line, header.separator, header.names
    check_length(origin, sum(bool(line.strip()) for line in lines[at + 1 :]))
    width = len(names)

    def records() -> Iterator[tuple[int, list[str]]]:
        for number, found in _records(origin, lines, at + 1, separator):
            cells = _joined(found, wanted.phrases, width) if separator == " " else found
            if any(cells[width:]) or (separator == " " and len(cells) != width):
                comma = "; is a comma also the decimal mark?" if separator == "," else ""
                raise UserError(
                    f"{origin}: line {number}: has {len(cells)} fields, but the header has "
                    f"{width}{comma}"
                )
            yield number, cells[:width] + [""] * (width - len(cells))

    first = next(records(), (0, []))[1]
    names_a_unit = any(symbol(cell) or cell.strip("[]()") in wanted.units for cell in first)
    has_units = names_a_unit and not any(
        NUMBER.match(cell) and not _INVERSE.match(cell) for cell in first
    )

    def rows(columns: Sequence[int]) -> Rows:
        for number, cells in islice(records(), int(has_units), None):
            yield f"line {number}", [cells[i] for i in columns]

    units = [cell.strip("-") for cell in first] if has_units else [""] * width
    return Cells(origin, names, units, rows, separator, at + 1)


def _records(
    origin: str, lines: list[str], first: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row, starting at `lines[first]`.

    Comments, horizontal rules and empty rows are skipped. A quoted cell may contain the separator
    or a line break.
    """
    kept = ("" if is_filler(line) else line for line in lines[first:])
    if separator == " ":
        kept = (" ".join(line.split()) for line in kept)
    ended = (f"{line}\n" for line in kept)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    number = first + 1
    try:
        for raw in reader:
            if any(cells := [cell.strip() for cell in raw]):
                yield number, cells
            number = first + reader.line_num + 1
    except csv.Error as error:
        raise UserError(f"{origin}: line {number}: has a stray quote ({error})") from None


def is_filler(line: str) -> bool:
    """Return whether a line is a comment or a horizontal rule, and so holds no data."""
    return bool(_COMMENT.match(line) or _RULE.fullmatch(line))


def _joined(words: list[str], phrases: Sequence[str], width: int) -> list[str]:
    """Return the cells of a line that was split at spaces, with the words of each phrase rejoined.

    `phrases` are regular expressions for cells that contain spaces, such as `4 Mar 2021`. Words are
    joined only while there are more than `width` cells.
    """
    for phrase in phrases:
        for first in range(len(words)):
            for size in range(2, min(_LONGEST_PHRASE, len(words) - width + 1) + 1):
                if re.fullmatch(phrase, cell := " ".join(words[first : first + size]), re.I):
                    words = [*words[:first], cell, *words[first + size :]]
                    break
    return words


def _find_header(origin: str, lines: list[str], wanted: Header) -> HeaderCandidate:
    """Return the line that is most likely the header, or raise UserError if no line can be.

    Each line is tried with each separator, and is a candidate if it names at least two of the
    wanted columns. The header may be a comment, as NumPy writes it.
    """
    best: HeaderCandidate | None = None
    below = ""  # the nearest line below that may hold data
    for at, line in reversed(list(enumerate(lines[:_HEADER_LINES]))):
        if len(line) > 100_000:
            continue
        bare, comment = line.lstrip("#% "), line.lstrip().startswith(("#", "%"))
        for separator in SEPARATORS:
            names = split_line(bare, separator, BRACKETED, 0)
            if (count := wanted.count(names)) >= 2:
                row = split_line(below, separator, wanted.phrases, len(names))
                fits = count > 2 and len(row) == len(names)
                candidate = HeaderCandidate(at, separator, names, count, fits, comment)
                if best is None or candidate.rank() > best.rank():
                    best = candidate
        if re.search(r"\d", line) and not is_filler(line):
            below = line
    if best is None:
        raise UserError(f"{origin}: has no header with {wanted.example}")
    return best


def split_line(line: str, separator: str, phrases: Sequence[str], width: int) -> list[str]:
    """Split one line into cells, respecting quotes.

    If the separator is a space, words that match one of the `phrases` are rejoined while there are
    more than `width` cells.
    """
    text = " ".join(line.split()) if separator == " " else line
    cells = [
        cell.strip()
        for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    ]
    return _joined(cells, phrases, width) if separator == " " else cells
