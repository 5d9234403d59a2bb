"""Writes and reads the CSV files among the results, which have one header row and every digit."""

import re
from collections.abc import Callable

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from pbh_flyby.errors import damaged
from pbh_flyby.files.atomic import File, writing

# These columns are always read as text, even if a cell is `NA` or `433`.
_NAMES = ("observer", "target", "instrument", "name", "model", "note", "unit", "force")
_TYPES = arrow_csv.ConvertOptions(column_types=dict.fromkeys(_NAMES, pa.string()))
# A spreadsheet runs a cell as a formula if it starts with one of these characters, so `write_csv`
# puts an apostrophe first. A name that already has apostrophes there gets one more.
_FORMULA = re.compile(r"^(?='*[-+=@\t\r])")
_ONE_THREAD = arrow_csv.ReadOptions(use_threads=False)


def write_csv(file: File, table: pd.DataFrame) -> None:
    """Write a table atomically, escaping any name that a spreadsheet would run as a formula."""
    table = _with_names(table, lambda name: _FORMULA.sub("'", name))
    with writing(file) as path:
        table.to_csv(path, index=False, lineterminator="\n", compression=None)


def read_csv(file: File) -> pd.DataFrame:
    """Return the table in a file that `write_csv` wrote.

    Arrow parses the file, because it rounds every number correctly.
    """
    try:
        table = arrow_csv.read_csv(file, _ONE_THREAD, convert_options=_TYPES)
    except pa.ArrowException as error:
        raise damaged(file) from error
    empty = [field.name for field in table.schema if field.type == pa.null()]
    return _with_names(table.to_pandas().astype(dict.fromkeys(empty, float)), as_given)


def as_given(cell: str) -> str:
    """Return a name without the apostrophe that `write_csv` puts before a formula-like name."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _with_names(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    """Return the table with `change` applied to each text in the columns that hold names."""
    for column in set(_NAMES) & set(table.columns):
        names = [name for name in table[column].unique() if isinstance(name, str)]
        if changed := {name: change(name) for name in names if change(name) != name}:
            table = table.assign(**{column: table[column].replace(changed)})
    return table
