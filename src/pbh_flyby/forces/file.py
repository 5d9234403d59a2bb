"""Reads and writes forces.parquet: a row for each observation, and a column for each force."""

from collections.abc import Sequence

from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.files.atomic import File
from pbh_flyby.files.parquet import read_parquet, read_settings, write_parquet
from pbh_flyby.forces.results import ForceSignal


def write_forces(file: File, schedule: Schedule, forces: Sequence[ForceSignal]) -> None:
    columns = {"time_d": schedule.time_d, **schedule.labels}
    columns |= {_column(each.name): each.range_m for each in forces}
    listed = [{"force": each.name, "unit": each.unit} for each in forces]
    write_parquet(file, [columns], {"forces": listed})


def read_forces(file: File) -> tuple[ForceSignal, ...]:
    columns = read_parquet(file)
    return tuple(
        ForceSignal(each["force"], each["unit"], columns[_column(each["force"])])
        for each in read_settings(file)["forces"]
    )


def _column(force: str) -> str:
    return f"partial_{force}_m"
