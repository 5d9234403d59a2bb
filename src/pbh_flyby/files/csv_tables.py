"""The CSV files among the results: one header row, and every digit kept."""

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from pbh_flyby.errors import damaged
from pbh_flyby.files.atomic import File, writing

# Text, even if it reads `NA` or `433`
_NAMES = ("target", "instrument", "name", "model", "note", "unit", "force")
_TYPES = arrow_csv.ConvertOptions(column_types=dict.fromkeys(_NAMES, pa.string()))
_ONE_THREAD = arrow_csv.ReadOptions(use_threads=False)


def write_csv(file: File, table: pd.DataFrame) -> None:
    with writing(file) as path:
        table.to_csv(path, index=False, lineterminator="\n", compression=None)


def read_csv(file: File) -> pd.DataFrame:
    """Through Arrow, which rounds every number correctly."""
    try:
        table = arrow_csv.read_csv(file, _ONE_THREAD, convert_options=_TYPES)
    except pa.ArrowException as error:
        raise damaged(file) from error
    empty = [field.name for field in table.schema if field.type == pa.null()]
    return table.to_pandas().astype(dict.fromkeys(empty, float))
