"""Reads the results that the comparison with the paper draws on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pbh_flyby.constants import YEAR_D
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.parquet import read_parquet
from pbh_flyby.files.text import read_json


def gather(files: Mapping[str, str]) -> dict[str, Any]:
    results = {name: read_json(path) for name, path in files.items() if path.endswith(".json")}
    results |= {name: read_csv(path) for name, path in files.items() if path.endswith(".csv")}
    if "samples" in files:
        times = read_parquet(files["samples"], ["perihelion_time_d"])["perihelion_time_d"]
        low, high = np.quantile(times, [0.25, 0.75])
        results["perihelion_range_yr"] = 2 * (high - low) / YEAR_D  # the times are uniform
    return results
