"""What each result was made from. This, and no file's time, decides whether it is up to date.

results/.ledger/ has an entry for each result: digests of its rule's settings and code, of every
file that went into it, and of the result itself. A job strikes its entries when it starts, and
writes them when it has succeeded.
"""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from shutil import rmtree
from typing import Any

from pbh_flyby.errors import UserError
from pbh_flyby.files.records import read_json, write_json
from pbh_flyby.pipeline.digests import digest_of, digest_of_text

STATE = Path(".snakemake/pbh-flyby")  # what may be lost at any time between runs
CLOCK = STATE / "now"  # an input of every job; see staleness.py
_LINKED = (".png", ".pdf")  # a page only links to a figure, and so does not depend on it


@dataclass(frozen=True)
class Sources:
    recipe: str  # of the settings, the code and the user's own files
    inputs: Mapping[str, str | None]  # by path from the study's folder


@dataclass(frozen=True)
class Entry:
    sources: Sources
    digest: str | None


class Ledger:
    """Paths are as Snakemake gives them. `folder` holds results/, and is a module's prefix."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._kept = folder, folder / STATE / "kept"

    def sources(self, params: Mapping[str, Any], inputs: Iterable[str]) -> Sources:
        own = {file: self.digest(Path(file)) for file in _user_files(params)}
        recipe = digest_of_text(json.dumps([params, own], sort_keys=True))
        paths = [Path(file) for file in inputs if not file.endswith(_LINKED)]
        used = [path for path in paths if path != self.folder / CLOCK]
        return Sources(recipe, {self._name(path): self._content(path) for path in used})

    def holds(self, sources: Sources, output: Path) -> bool:
        """Whether the result is what these sources make."""
        return self.entry(output) == Entry(sources, self._content(output))

    def entry(self, output: Path) -> Entry | None:
        try:
            return read_json(self._entry_file(output), Entry)
        except UserError:
            return None

    def strike(self, outputs: Iterable[Path]) -> None:
        for output in outputs:
            self._entry_file(output).unlink(missing_ok=True)

    def record(self, sources: Sources, outputs: Iterable[Path]) -> None:
        for output in outputs:
            write_json(self._entry_file(output), Entry(sources, self.digest(output)))

    def keep(self, outputs: Iterable[Path]) -> None:
        """Link to results before Snakemake deletes them, in case their sources come out alike."""
        for output in outputs:
            with suppress(OSError):
                (link := self._kept / self._name(output)).parent.mkdir(parents=True, exist_ok=True)
                os.link(output, link)

    def restore(self, sources: Sources, outputs: list[Path]) -> bool:
        """Put the kept results back, if they are what these sources make."""
        links = {output: self._kept / self._name(output) for output in outputs}
        for output, link in links.items():
            if not link.exists() or self.entry(output) != Entry(sources, self.digest(link)):
                return False
        for output, link in links.items():
            link.replace(output)
        return True

    def drop_kept(self) -> None:
        rmtree(self._kept, ignore_errors=True)

    def digest(self, path: Path) -> str | None:
        return digest_of(path, self.folder / STATE / "digests")

    def _content(self, path: Path) -> str | None:
        """The response and the shards may be deleted to save space. Their entries then stand in."""
        bulky = path.name == "response.bin" or (path.parent.name, path.suffix) == (
            "shards",
            ".parquet",
        )
        if bulky and not path.exists() and (entry := self.entry(path)):
            return entry.digest
        return self.digest(path)

    def _name(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    def _entry_file(self, output: Path) -> Path:
        return (
            self.folder / "results/.ledger" / f"{output.relative_to(self.folder / 'results')}.entry"
        )


def _user_files(settings: Any) -> Iterator[str]:
    """The paths of the `UserFile`s in plain settings."""
    if isinstance(settings, Mapping):
        if list(settings) == ["path"] and isinstance(settings["path"], str):
            yield settings["path"]
        settings = list(settings.values())
    if isinstance(settings, list):
        for each in settings:
            yield from _user_files(each)
