"""Finds the user's files that are results of the same run, and the loops that they can form."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pbh_flyby.errors import UserError


class Results:
    """The files that a workflow's rules can make.

    `patterns` are the rules' outputs, with their wildcards. `is_made` says whether a rule makes a
    file, if the file is spelled as in the rule.
    """

    def __init__(self, patterns: Iterable[str], is_made: Callable[[str], bool]) -> None:
        folders = {Path(pattern.partition("{")[0] + "name").parent for pattern in patterns}
        self._folders = {folder: os.path.realpath(folder) for folder in sorted(folders)}
        self._is_made = is_made
        self._known: dict[str, str | None] = {}

    def named_by(self, file: str) -> str | None:
        """Return the result that a user's path leads to, as its rule spells it, or else None.

        The path may be absolute, and may pass through links. The result need not exist yet.
        """
        if file not in self._known:
            real = Path(os.path.realpath(os.path.expanduser(file)))  # noqa: PTH111 (never raises)
            spellings = [
                str(folder / real.relative_to(place))
                for folder, place in self._folders.items()
                if real.is_relative_to(place)
            ]
            self._known[file] = next(filter(self._is_made, [*spellings, file]), None)
        return self._known[file]


class Chain:
    """The jobs that are being planned, each of which needs a file that the next one makes."""

    def __init__(self) -> None:
        self.results_read: dict[object, list[str]] = {}  # by job, the user's files that are results
        self._steps: list[tuple[list[object], str | None]] = []

    @contextmanager
    def step(self, jobs: list[object], file: str | None) -> Iterator[None]:
        """Add the jobs that can make a file. Raise UserError if a user's file closes a loop.

        Snakemake would break the loop by using the file as it is, even if it is out of date.
        """
        self._steps.append((jobs, file))
        try:
            if result := next(self._results_in_loop(jobs, file), None):
                raise UserError(
                    f"{result}: the config names this result as an input of a stage that the "
                    "result itself depends on; name another file, or a copy outside the results"
                )
            yield
        finally:
            self._steps.pop()

    def _results_in_loop(self, jobs: list[object], file: str | None) -> Iterator[str]:
        """Yield each result that a setting names, and that is needed in order to make itself."""
        if file and any(file in self.results_read.get(job, ()) for job in jobs):
            yield file
        in_loop = False
        for (readers, _), (_, needed) in zip(self._steps, self._steps[1:], strict=False):
            in_loop = in_loop or any(job in jobs for job in readers)
            if in_loop and needed and any(needed in self.results_read.get(j, ()) for j in readers):
                yield needed
