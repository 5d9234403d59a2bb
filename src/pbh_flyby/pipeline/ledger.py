"""The ledger, which records what each result was made from.

results/.ledger/ has an entry for each result. It holds the rule's settings, and hashes of the code,
of every file that went into the result, and of the result itself. A job deletes its entries when it
starts, and writes them when it has succeeded. Unlike Snakemake's own records, the entries travel
with the results and do not depend on any file's time.
"""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pbh_flyby.errors import UserError
from pbh_flyby.files.records import read_json, write_json
from pbh_flyby.files.user_file import stamps_of
from pbh_flyby.pipeline.digests import digest_of, digest_of_text
from pbh_flyby.pipeline.reads import FilesRead

STATE = Path(".snakemake/pbh-flyby")  # this folder may be deleted between runs
KEPT = STATE / "kept"  # links to the previous outputs of the jobs that are about to run
DIGESTS = STATE / "digests"
_LINKED = (".png", ".pdf", "provenance.json")  # a page only points to these, and does not read them


@dataclass(frozen=True)
class Sources:
    settings: dict[str, Any]  # the rule's params, other than `code`
    code: dict[str, str]
    inputs: dict[str, str | None]  # by path from the results folder
    user_files: dict[str, str | None]  # by the path that the config gives


@dataclass(frozen=True)
class Entry:
    sources: Sources
    digest: str | None
    read: FilesRead | None = None  # what the user's own forces read, if the job ran any

    def changed_reads(self) -> list[str]:
        return self.read.changed(DIGESTS) if self.read else []


def results_folder(result: Path) -> Path:
    """Return the nearest folder above a result that has a ledger, or else the result's own folder.

    It is searched for, because a host workflow may give the results any prefix.
    """
    return next((each for each in result.parents if (each / ".ledger").is_dir()), result.parent)


def sources_of(params: Mapping[str, Any], inputs: Iterable[str], output: Path) -> Sources:
    """Return what a job would make its outputs from now."""
    settings = json.loads(json.dumps(dict(params), default=str))
    code, folder = settings.pop("code"), results_folder(output)
    user_files = {file: digest(Path(file)) for file in user_files_in(settings)}
    used = [Path(file) for file in inputs if not file.endswith(_LINKED)]
    if user_files:  # A user's file that is a result is an input in the main process alone.
        places = set(map(os.path.realpath, user_files))
        used = [path for path in used if os.path.realpath(path) not in places]
    contents = {os.path.relpath(path, folder): _content(path) for path in used}
    return Sources(settings, code, contents, user_files)


def user_file_versions(params: Mapping[str, Any]) -> dict[str, object]:
    """Return a value for each of a job's user files that differs once the file has been edited.

    The value holds the file's times as well as its digest, so an edit that was undone shows too.
    """
    return {file: (stamps_of(file), digest(Path(file))) for file in user_files_in(params)}


def entry_of(result: Path) -> Entry | None:
    try:
        return read_json(_entry_file(result), Entry)
    except UserError:
        return None


def delete_entries(outputs: Iterable[Path]) -> None:
    for output in outputs:
        _entry_file(output).unlink(missing_ok=True)


def write_entries(sources: Sources, read: FilesRead | None, outputs: Iterable[Path]) -> None:
    for output in outputs:
        write_json(_entry_file(output), Entry(sources, digest(output), read))


def keep(outputs: Iterable[Path]) -> None:
    """Link to results before Snakemake deletes them, in case their inputs come out unchanged."""
    for output in outputs:
        with suppress(OSError):
            KEPT.mkdir(parents=True, exist_ok=True)
            os.link(output, KEPT / digest_of_text(str(output)))


def restore(sources: Sources, outputs: list[Path]) -> bool:
    """Put the kept results back if they were made from these sources, and say whether they were."""
    links = {output: KEPT / digest_of_text(str(output)) for output in outputs}
    for output, link in links.items():
        if not (link.exists() and (entry := entry_of(output))):
            return False
        if (entry.sources, entry.digest) != (sources, digest(link)) or entry.changed_reads():
            return False
    for output, link in links.items():
        link.replace(output)
    return True


def digest(path: Path) -> str | None:
    return digest_of(path, DIGESTS)


def _content(path: Path) -> str | None:
    """Return an input's digest. If the input was deleted, its entry says what it held."""
    if not path.exists() and (entry := entry_of(path)):
        return entry.digest
    return digest(path)


def _entry_file(result: Path) -> Path:
    folder = results_folder(result)
    return folder / ".ledger" / f"{result.relative_to(folder)}.entry"


def user_files_in(settings: Any) -> Iterator[str]:
    """Yield the paths of the `UserFile`s in plain settings."""
    if isinstance(settings, Mapping):
        if list(settings) == ["path"] and isinstance(settings["path"], str):
            yield settings["path"]
        settings = list(settings.values())
    if isinstance(settings, list):
        for each in settings:
            yield from user_files_in(each)
