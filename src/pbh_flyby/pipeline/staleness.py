"""Tells Snakemake which jobs the ledger finds out of date.

The one test that Snakemake always makes, whatever its flags and with or without its own records,
is whether an input is newer than the outputs. So every job has the clock as an input, a file that
is written anew for each run, and a job that is up to date takes it as `ancient`. Such a job's
outputs are also made no older than its other inputs, which a copy or a `touch` may have upset.
"""

import logging
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from pbh_flyby.files.text import write_text
from pbh_flyby.pipeline.ledger import CLOCK, Ledger
from pbh_flyby.pipeline.lock import is_taken

_EARLIER_NS = 2 * 10**9  # the coarsest file systems keep times to this


def is_stale(rule: Any, wildcards: Any, dag: object) -> bool:
    """`rule` is one of the Snakefile's `rules`. Each run in a process has a `dag` of its own."""
    folder = Path(str(rule.output[0]).rpartition("results/")[0])
    ledger, times = Ledger(folder), _times(dag, folder)
    outputs = [Path(file) for file in _files(rule.output, wildcards)]
    inputs = _files((each for each in rule.input if each is not rule.input.clock), wildcards)
    params = {
        name: each(wildcards) if callable(each) else each for name, each in rule.params.items()
    }
    sources = ledger.sources(params, inputs)
    changed = [output for output in outputs if not ledger.holds(sources, output)]
    for output in changed:
        if output.exists() and (entry := ledger.entry(output)) and entry.sources == sources:
            logging.getLogger(__name__).warning("%s is not as it was made, so it is stale", output)
    times.settle([*outputs, *map(Path, _files([rule.benchmark], wildcards))], sources.inputs)
    return bool(changed)


def _files(items: Iterable[Any], wildcards: Any) -> Iterator[str]:
    """Patterns filled in, and what functions give."""
    for item in items:
        found = item(wildcards) if callable(item) else str.format(item, **wildcards)
        found = list(found.values()) if isinstance(found, Mapping) else found
        yield from map(str, [found] if isinstance(found, str) else found)


class _Times:
    """Puts files' times in the order in which they were made, and all before the clock's."""

    def __init__(self, folder: Path) -> None:
        self._ledger, clock = Ledger(folder), folder / CLOCK
        self._settled: dict[str, int] = {}
        self._ours = not (is_taken(folder) and clock.exists())  # a dry run leaves a live one alone
        if self._ours:
            write_text(clock, uuid.uuid4().hex)  # Snakemake overlooks a new time on the same bytes
        self._now = clock.stat().st_mtime_ns

    def settle(self, outputs: Iterable[Path], inputs: Iterable[str]) -> None:
        floor = self._newest(inputs)
        for path in map(_timed, outputs) if self._ours else ():
            with suppress(OSError):
                if (time := max(self._time(path), floor)) != path.stat().st_mtime_ns:
                    os.utime(path, ns=(time, time))

    def _newest(self, inputs: Iterable[str]) -> int:
        """The latest time among these, once they are settled too."""
        for name in inputs:
            if name in self._settled:
                continue
            path = self._ledger.folder / name
            self._settled[name] = self._time(_timed(path))
            if entry := self._ledger.entry(path):
                self._settled[name] = max(self._settled[name], self._newest(entry.sources.inputs))
        return max((self._settled[name] for name in inputs), default=0)

    def _time(self, path: Path) -> int:
        time = path.stat().st_mtime_ns if path.exists() else 0
        return time if time < self._now else self._now - _EARLIER_NS


@lru_cache(maxsize=16)
def _times(_dag: object, folder: Path) -> _Times:
    return _Times(folder)


def _timed(path: Path) -> Path:
    """The file whose time Snakemake takes for a result's."""
    return path / ".snakemake_timestamp" if path.is_dir() else path
