"""Converts the rows of a user's table to values. Each error names the line or row at fault."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import Cells

Row = TypeVar("Row")

LARGEST = 1e15  # by default, the absolute value of a number must be below this
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class RowReader:
    """A reader of the rows and numbers in one table.

    Numbers may have a decimal point or a decimal comma. The table is refused if it is unclear
    whether a mark is a decimal mark or a thousands separator.
    """

    def __init__(self, cells: Cells) -> None:
        self.cells, self.where = cells, ""
        self._decimal_marks: set[str] = set()  # the marks that some number clearly uses as such
        # For each mark, the first cell in which it might be a thousands separator
        self._ambiguous_marks: dict[str, str] = {}

    def read(
        self, columns: Sequence[int], parse: Callable[[list[str]], Row], optional: int = 0
    ) -> list[Row]:
        """Return the result of `parse` for each row, given the row's cells in these `columns`.

        `parse` reports a bad row by raising ValueError with the cause, and this method adds the
        table's name and the row's place. Only the last `optional` columns may have empty cells.
        """
        origin, rows = self.cells.origin, []
        for where, row in self.cells.rows(columns):
            self.where = where
            try:
                if "" in row[: len(row) - optional]:
                    raise ValueError(f"{self.cells.names[columns[row.index('')]]} is empty")
                rows.append(parse(row))
            except ValueError as error:
                raise UserError(f"{origin}: {self.where}: {error}") from None
        if ambiguity := self._ambiguity():
            raise UserError(f"{origin}: {ambiguity}")
        if not rows:
            raise UserError(f"{origin}: has a header but no rows")
        return rows

    def number(self, name: str, cell: str, largest: float = LARGEST) -> float:
        """Return the number in a cell, or raise ValueError with a message that calls it `name`.

        The number must be below `largest` in size. The cell's decimal mark is noted, for the check
        at the end of `read`.
        """
        text = cell.lower().replace("\N{MINUS SIGN}", "-").replace(",", ".").replace("d", "e")
        if not _NUMBER.fullmatch(text) or not abs(value := float(text)) < largest:
            raise ValueError(f"{name} must be a finite number without separators, not {cell!r}")
        mark = "," if "," in cell else "."
        if _THOUSANDS.fullmatch(cell):
            self._ambiguous_marks.setdefault(mark, f"{self.where}: {name} {cell!r}")
        elif mark in cell:
            self._decimal_marks.add(mark)
        return value

    def _ambiguity(self) -> str | None:
        """Return an error message if a number may contain a thousands separator, or else None.

        `1,234` is accepted as a decimal if another number clearly has a decimal comma, or if the
        separator is a semicolon and no number clearly has a decimal point. `1.234` is accepted
        unless the table clearly has decimal commas and no clear decimal point.
        """
        for mark, where in self._ambiguous_marks.items():
            if mark not in self._decimal_marks and ("," in self._decimal_marks or mark == ","):
                if mark == "," and self.cells.separator == ";" and "." not in self._decimal_marks:
                    continue
                return f"{where} is ambiguous; write numbers without a thousands separator"
        return None
