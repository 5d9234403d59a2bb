"""What the checks of an encounter start from."""

from typing import Any

from pbh_flyby.encounter.results import Reference
from pbh_flyby.engine.baseline_file import read_baseline
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.files.records import read_json


def read_encounter(inputs: Any) -> tuple[Snapshot, Schedule, Reference]:
    """For a rule with the inputs `ENCOUNTER`."""
    return *read_baseline(inputs), read_json(inputs.reference, Reference)
