"""Reads a population's compare.csv, as this or an earlier release wrote it."""

from pathlib import Path

import pandas as pd

from pbh_flyby.files.atomic import File
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.records import read_json
from pbh_flyby.statistics.mass_functions import MONOCHROMATIC
from pbh_flyby.statistics.results import PopulationSummary

COLUMNS = ["name", "excludes", "mass_g", "f_pbh_limit"]


def read_compare(file: File) -> pd.DataFrame:
    """Return the table in a compare.csv, with the columns `COLUMNS`.

    Version 0.3 wrote the column `projected` in place of `excludes`. That was a guess, so none of
    its limits excludes anything. It also converted no limit. The names then say so, if the
    summary.json beside the file is for a mass function.
    """
    table = read_csv(file)
    if "excludes" in table:
        return table
    summary = Path(file).with_name("summary.json")
    if len(table) and summary.exists():
        is_one_mass = (
            read_json(summary, PopulationSummary).mass_function == MONOCHROMATIC.description
        )
        table["name"] += "" if is_one_mass else ", not converted"
    return table.assign(excludes=False)[COLUMNS]
