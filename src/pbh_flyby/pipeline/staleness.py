"""Finds why a job's results are out of date, by comparing them with their ledger entries."""

import json
import logging
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pbh_flyby.pipeline.ledger import Sources, digest, entry_of, results_folder

# The heading of each kind of change. The first three kinds are those of `--list-changes`.
HEADINGS = {
    "params": "Params have changed since last execution",
    "code": "Code has changed since last execution",
    "input": "Updated input files",
    "output": "Output files were edited or damaged",
    "record": "No record says how these output files were made",
}
Changes = dict[str, list[str]]  # what has changed, by kind


def find_changes(sources: Sources, outputs: list[Path]) -> Changes:
    """Return what has changed since a job made its outputs. It is empty if nothing has."""
    changes: Changes = {}
    for output in outputs:
        if (entry := entry_of(output)) is None:
            if output.exists():
                changes.setdefault("record", []).append(str(output))
        elif entry.sources != sources:
            changes |= _differences(entry.sources, sources, results_folder(output))
        elif files := entry.changed_reads():
            changes["input"] = files
        elif output.exists() and digest(output) != entry.digest:
            logging.getLogger(__name__).warning("%s is not as it was made, so it is stale", output)
            changes.setdefault("output", []).append(str(output))
    return changes


def may_be_absent(output: Path) -> bool:
    """Return True for the response and the shards, which may be deleted to save space."""
    bulky = output.name == "response.bin" or output.parent.name == "shards"
    return bulky and entry_of(output) is not None


def _differences(then: Sources, now: Sources, folder: Path) -> Changes:
    inputs = [os.path.normpath(folder / name) for name in _differing(then.inputs, now.inputs)]
    changes = {
        "params": list(_changed_settings(then.settings, now.settings, "")),
        "code": _differing(then.code, now.code),
        "input": inputs + _differing(then.user_files, now.user_files),
    }
    return {kind: names for kind, names in changes.items() if names}


def _changed_settings(then: Any, now: Any, key: str) -> Iterator[str]:
    if isinstance(then, dict) and isinstance(now, dict):
        for name in _differing(then, now):
            yield from _changed_settings(then.get(name), now.get(name), f"{key}.{name}")
    else:
        yield f"{key[1:]} was {json.dumps(then)} and is now {json.dumps(now)}"


def _differing(then: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return sorted(name for name in {*then, *now} if then.get(name, ...) != now.get(name, ...))
