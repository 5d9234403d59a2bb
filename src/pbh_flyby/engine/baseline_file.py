"""Writes and reads baseline.parquet, which has one row for each observation of the schedule."""

from typing import Any

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.settings import Campaign
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.files.atomic import File
from pbh_flyby.files.parquet import read_parquet, write_parquet
from pbh_flyby.links import links_in


def write_baseline(
    file: File, snapshot: Snapshot, campaign: Campaign, schedule: Schedule, range_m: Floats
) -> None:
    columns = {"time_d": schedule.time_d, **schedule.labels, "range_m": range_m}
    system = {"epoch_jd": snapshot.epoch_jd, "source": snapshot.source, "bodies": snapshot.names}
    write_parquet(file, [columns], {"targets": campaign.targets, **system})


def read_baseline(inputs: Any) -> tuple[Snapshot, Schedule]:
    """Return the snapshot and the schedule, read from the input files of a Snakemake rule.

    `inputs.snapshot` is the path of snapshot.csv, and `inputs.baseline` is that of
    baseline.parquet.
    """
    snapshot = read_snapshot(inputs.snapshot)
    table = read_parquet(inputs.baseline)
    instrument = table.get("instrument", table["target"])
    links = dict(zip(instrument, links_in(table), strict=True))
    times = {name: table["time_d"][instrument == name] for name in links}
    return snapshot, Schedule.of(times, snapshot.names, links)
