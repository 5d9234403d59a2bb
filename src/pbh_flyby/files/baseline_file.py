"""baseline.parquet, whose rows are also the schedule of observations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.dynamics.schedule import Schedule
from pbh_flyby.files.atomic import File
from pbh_flyby.files.parquet import read_parquet, write_parquet


def write_baseline(
    file: File, schedule: Schedule, range_m: Floats, settings: Mapping[str, Any]
) -> None:
    columns = {"time_d": schedule.time_d, "target": np.array(schedule.target), "range_m": range_m}
    write_parquet(file, [columns], settings)


def read_schedule(file: File, names: Sequence[str]) -> Schedule:
    table = read_parquet(file)
    times = {name: table["time_d"][table["target"] == name] for name in set(table["target"])}
    return Schedule.of(times, names)
