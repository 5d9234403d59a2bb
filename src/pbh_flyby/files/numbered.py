"""Reads text tables whose columns the user gives by number.

Such a table needs no header, and its rows may have different numbers of cells.
"""

import csv
import logging
import re
from collections import Counter
from collections.abc import Sequence

from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import Cells, Header, Rows, check_length
from pbh_flyby.files.delimited import BRACKETED, NUMBER, is_filler, split_line
from pbh_flyby.files.units import symbol

_SEPARATORS = (";", "\t", "|", " ", ",")  # if two fit equally well, the earlier one is used
_VALUE = re.compile(r"[-+\N{MINUS SIGN}]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?")
_SAMPLED_LINES = 200  # the separator is chosen from at most this many lines
# If at most about this fraction of the rows has an unusual length, a short row may lack a value.
_RARE_FRACTION = 0.05


def numbered_cells(origin: str, lines: list[str], wanted: Header) -> Cells:
    """Return the cells of a text table, after finding its separator and its first row of data.

    The data start at the first line that has numbers in the wanted columns. The lines above it are
    treated as a title or a header.
    """
    kept = [(at, line) for at, line in enumerate(lines, 1) if re.search(r"\w", line)]
    data = [(at, line) for at, line in kept if not (is_filler(line) or line.startswith("%"))]
    check_length(origin, len(data))
    used, sample = sorted(wanted.numbered), data[:: len(data) // _SAMPLED_LINES + 1]
    try:
        separator = max(
            _SEPARATORS, key=lambda it: sum(_separator_score(row, it, wanted) for _, row in sample)
        )
        records = [(at, _cells(line, separator)) for at, line in data]
    except csv.Error as error:
        raise UserError(f"{origin}: is not a table ({error})") from None
    first = next((k for k, (_, cells) in enumerate(records) if _is_row(cells, used)), None)
    if first is None:
        raise UserError(f"{origin}: no line has numbers in {wanted.numbered_as}")
    records = records[first:]
    _check_widths(origin, records, separator, wanted)
    width = max(len(records[0][1]), used[-1] + 1)
    above = [line for at, line in kept if at < records[0][0] and re.search(r"[^\W\d]", line)]
    names, units = _header(above, separator, len(records[0][1]), wanted)
    names += [f"column {i + 1}" for i in range(len(names), width)]

    def rows(columns: Sequence[int]) -> Rows:
        for at, cells in records:
            yield f"line {at}", [cells[i] if i < len(cells) else "" for i in columns]

    return Cells(origin, names, units + [""] * (width - len(units)), rows, separator)


def _cells(line: str, separator: str) -> list[str]:
    """Split one line into cells.

    Each line is split on its own, so that an unclosed quote in a remark cannot extend a cell over
    the rows below it.
    """
    return split_line(line.strip().strip("|") if separator == "|" else line, separator, (), 0)


def _separator_score(line: str, separator: str, wanted: Header) -> int:
    """Score how well a separator splits a line into the wanted columns.

    A plain number scores more than other text. A date with spaces in it scores most, because
    splitting that date at its spaces would also give plain numbers.
    """
    cells = _cells(line, separator)
    if len(cells) <= max(wanted.numbered):
        return 0

    def score(column: int) -> int:
        cell = " ".join(cells[column].split())
        phrases = wanted.phrases if column in wanted.phrased else ()
        if not re.search("[;|]", cell) and any(re.fullmatch(it, cell, re.I) for it in phrases):
            return 3
        return 2 if _VALUE.fullmatch(cell) else not re.search("[,;|]", cell)

    return sum(map(score, wanted.numbered))


def _is_row(cells: Sequence[str], used: Sequence[int]) -> bool:
    """Return whether a line is a row of data, and not a title or a header.

    It is a row if the first of the `used` columns, or at least half of them, start with a number.
    The test is lenient so that a damaged first row is reported, and is not skipped as a title.
    """
    numeric = [i for i in used if i < len(cells) and NUMBER.match(cells[i])]
    return used[0] in numeric or 2 * len(numeric) >= len(used)


def _check_widths(
    origin: str, records: list[tuple[int, list[str]]], separator: str, wanted: Header
) -> None:
    """Check the numbers of cells in the rows for signs that values are in the wrong columns.

    Without a header, nothing else would reveal that. Raise UserError if commas may be both the
    separator and the decimal mark. Warn if a table that is split at spaces has a few short rows.
    """
    widths = Counter(len(cells) for _, cells in records)
    usual, count = widths.most_common(1)[0]
    after = max(wanted.numbered) + 1
    beyond = [cells[after] for _, cells in records if len(cells) > after]
    no_decimal_point = separator == "," and not any(
        "." in it for _, cells in records for it in cells
    )
    if no_decimal_point and beyond and all(map(_VALUE.fullmatch, beyond)):
        raise UserError(
            f"{origin}: has no decimal point, and numbers beyond {wanted.numbered_as}; if a "
            "comma is also its decimal mark, save it with semicolons, and if not, name its columns"
        )
    odd = [at for at, cells in records if len(cells) < usual]
    if separator == " " and odd and count >= (1 - _RARE_FRACTION) * len(records) - 1:
        logging.getLogger(__name__).warning(
            "%s: line %d has fewer fields than nearly all others; if it lacks a value, those after "
            "it are misread",
            *(origin, odd[0]),
        )


def _header(
    above: list[str], separator: str, width: int, wanted: Header
) -> tuple[list[str], list[str]]:
    """Return the column names and the units, if the last two lines above the data give them.

    The columns are chosen by number, but a header still matters because it may state a unit. Each
    list is empty if no line gives it.
    """
    names: list[str] = []
    units: list[str] = []
    for line in above[-2:]:
        bare = line.lstrip("#% ").strip("|" if separator == "|" else "")
        cells = split_line(bare, separator, BRACKETED, 0)
        if len(cells) == width and wanted.count(cells):
            names = cells
        elif len(cells) == width and sum(bool(symbol(cell)) for cell in cells) > 1:
            units = [cell.strip("-") for cell in cells]
    return names, units
