"""Reads the files that the checks of an encounter need."""

from typing import Any

from pbh_flyby.encounter.results import Reference
from pbh_flyby.engine.baseline_file import read_baseline
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.files.records import read_json


def read_encounter(inputs: Any) -> tuple[Snapshot, Schedule, Reference]:
    """Return the snapshot, the schedule and the reference run, from a rule's `ENCOUNTER` inputs."""
    return *read_baseline(inputs), read_json(inputs.reference, Reference)
