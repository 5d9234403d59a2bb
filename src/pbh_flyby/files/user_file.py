"""A user's input files: those that a setting names, and those that a user's own code reads."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

Stamps = list[tuple[int, int, int]]
# The stamps that each file had when it was first read, by its absolute path. A path that ends with
# a slash stands for the list of the names in a folder.
Reads = dict[str, Stamps]

_collections: list[Reads] = []


@dataclass(frozen=True)
class UserFile:
    """The path of a user's input file.

    The workflow's ledger finds each UserFile among a job's settings, and tracks changes to the
    file's content. If a rule makes the file, the job waits for that rule. No rule declares the file
    as an input, because Snakemake would read braces in its name as a wildcard, and would put a
    module's prefix before it.
    """

    path: str

    @classmethod
    def at(cls, name: str) -> "UserFile":
        return cls(str(Path(name).expanduser()))


def stamps_of(file: str) -> Stamps:
    """Return the inode and the times of a file, and of the link to it if the path is a link."""
    try:
        stats = os.stat(file), os.lstat(file)  # noqa: PTH116 (a Path drops a final slash)
    except OSError:
        return []
    return [(each.st_ino, each.st_mtime_ns, each.st_ctime_ns) for each in stats]


@contextmanager
def collected_reads() -> Iterator[Reads]:
    """Yield a dict that collects the files that a user's code reads during the block."""
    _collections.append({})
    try:
        yield _collections[-1]
    finally:
        _collections.pop()


def report_reads(reads: Mapping[str, Stamps]) -> None:
    """Add these files to each open collection. A file keeps the stamps of its first reading."""
    for collection in _collections:
        collection.update({file: reads[file] for file in reads.keys() - collection.keys()})
