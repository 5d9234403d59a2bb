"""The CSV files among the results: one header row, and every digit kept."""

import pandas as pd

from pbh_flyby.errors import UserError
from pbh_flyby.files.atomic import File, writing

_NAMES = ("target", "name", "model", "note", "unit")  # text, even if it reads `NA` or `433`


def write_csv(file: File, table: pd.DataFrame) -> None:
    with writing(file) as path:
        table.to_csv(path, index=False, lineterminator="\n", compression=None)


def read_csv(file: File) -> pd.DataFrame:
    try:
        text = dict.fromkeys(_NAMES, str)
        table = pd.read_csv(file, float_precision="round_trip", converters=text)
    except ValueError as error:
        raise UserError(f"{file}: damaged; delete it and run again to remake it") from error
    return table
