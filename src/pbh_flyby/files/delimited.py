"""Tables as text with separators.

astropy reads such text too, but it knows neither decimal commas nor a title above the header, and
it cannot tell on which line a cell stood.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import Cells, Header, Rows, check_length
from pbh_flyby.files.units import symbol

SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_LINES = 10_000  # how far down the header is looked for
# A line that starts with #, unless that is a spreadsheet's error in its first cell
_COMMENT = re.compile(r' *"?#(?!N/A|[A-Z/0]+[!?]|#+[,;\t|])')
_RULE = re.compile(r"[\s,;|:+]*[-=]{3}[-=\s,;|:+]*")  # as under VizieR's and Markdown's headers
NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d")
BRACKETED = (r"\S+ [\[(]\S+[\])]",)  # a name and its unit
_LONGEST_PHRASE = 4  # in words


def delimited_cells(origin: str, lines: list[str], wanted: Header) -> Cells:
    at, separator, names = _find_header(origin, lines, wanted)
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
    has_units = any(map(symbol, first)) and not any(map(NUMBER.match, first))

    def rows(columns: Sequence[int]) -> Rows:
        for number, cells in islice(records(), int(has_units), None):
            yield f"line {number}", [cells[i] for i in columns]

    units = [cell.strip("-") for cell in first] if has_units else [""] * width
    return Cells(origin, names, units, rows, separator, at + 1)


def _records(
    origin: str, lines: list[str], first: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and cells. A quoted cell may hold the separator or a line break."""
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
    return bool(_COMMENT.match(line) or _RULE.fullmatch(line))


def _joined(words: list[str], phrases: Sequence[str], width: int) -> list[str]:
    """Words that belong together as one cell, for as long as there are too many."""
    for phrase in phrases:
        for first in range(len(words)):
            for size in range(2, min(_LONGEST_PHRASE, len(words) - width + 1) + 1):
                if re.fullmatch(phrase, cell := " ".join(words[first : first + size]), re.I):
                    words = [*words[:first], cell, *words[first + size :]]
                    break
    return words


def _find_header(origin: str, lines: list[str], wanted: Header) -> tuple[int, str, list[str]]:
    """The line that names the most columns. It may be a comment, as NumPy writes it.

    Prose may name as many, so a line with as many cells as the row below it comes first.
    """
    best: tuple[tuple[bool, int, bool, int], str, list[str]] = ((False, 0, False, 0), ",", [])
    below = ""
    for at, line in reversed(list(enumerate(lines[:_HEADER_LINES]))):
        if len(line) > 100_000:
            continue
        bare, comment = line.lstrip("#% "), line.lstrip().startswith(("#", "%"))
        for separator in SEPARATORS:
            names = split_line(bare, separator, BRACKETED, 0)
            if (count := wanted.count(names)) >= 2:
                row = split_line(below, separator, wanted.phrases, len(names))
                fits = count > 2 and len(row) == len(names)
                if (rank := (fits, count, not comment, at if comment else -at)) > best[0]:
                    best = rank, separator, names
        if re.search(r"\d", line) and not is_filler(line):
            below = line
    if not best[2]:
        raise UserError(f"{origin}: has no header with {wanted.example}")
    return abs(best[0][3]), best[1], best[2]


def split_line(line: str, separator: str, phrases: Sequence[str], width: int) -> list[str]:
    text = " ".join(line.split()) if separator == " " else line
    cells = [
        cell.strip()
        for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    ]
    return _joined(cells, phrases, width) if separator == " " else cells
