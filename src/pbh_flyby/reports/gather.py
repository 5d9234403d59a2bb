"""Reads the results that the comparison with the paper draws on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pbh_flyby.constants import YEAR_D
from pbh_flyby.encounter.results import Summary
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.parquet import read_parquet
from pbh_flyby.files.records import read_json
from pbh_flyby.search.results import SearchResult
from pbh_flyby.statistics.results import TailFit


@dataclass(frozen=True)
class Benchmark:
    summary: Summary
    residuals: pd.DataFrame
    linearity: pd.DataFrame


@dataclass(frozen=True)
class PaperEnsemble:
    fit: TailFit
    scan: pd.DataFrame
    perihelion_range_yr: float


@dataclass(frozen=True)
class Compared:
    """The results that are compared with the paper. Each is absent if the config drops it."""

    encounter: Benchmark | None
    ensemble: PaperEnsemble | None
    mocks: Mapping[str, SearchResult]


def gather(files: Mapping[str, str]) -> Compared:
    mocks = {name: file for name, file in files.items() if name.startswith("mock_")}
    return Compared(
        _benchmark(files) if "summary" in files else None,
        _ensemble(files) if "fit" in files else None,
        {name: read_json(file, SearchResult) for name, file in mocks.items()},
    )


def _benchmark(files: Mapping[str, str]) -> Benchmark:
    summary = read_json(files["summary"], Summary)
    return Benchmark(summary, read_csv(files["residuals"]), read_csv(files["linearity"]))


def _ensemble(files: Mapping[str, str]) -> PaperEnsemble:
    times = read_parquet(files["samples"], ["perihelion_time_d"])["perihelion_time_d"]
    low, high = np.quantile(times, [0.25, 0.75])
    width_yr = 2 * (high - low) / YEAR_D  # half of a uniform range lies between its quartiles
    return PaperEnsemble(read_json(files["fit"], TailFit), read_csv(files["scan"]), width_yr)
