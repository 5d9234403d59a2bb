"""The ledger's record of the files that a user's force read while a job ran.

These files are known only after the job has run. That is enough, because a force can read other
files next time only if one of these files, or one of the job's other sources, has changed.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pbh_flyby.pipeline.digests import digest_of, digest_of_text


@dataclass(frozen=True)
class FilesRead:
    """The digest of each file that was read, and the working folder of the job that read it.

    A file's key is its absolute path, and its digest is None if it did not exist. A path that ends
    with a slash stands for the list of the names in a folder.
    """

    folder: str
    digests: dict[str, str | None]

    @classmethod
    def now(cls, files: Iterable[str], cache: Path) -> "FilesRead":
        return cls(str(Path.cwd()), {file: _digest(file, cache) for file in sorted(files)})

    def changed(self, cache: Path) -> list[str]:
        """Return the files that have changed since. `cache` is the folder of cached digests.

        The working folder may have been moved or copied, and the force may find a file either by a
        relative or by an absolute path. So each file is looked for in both places.
        """
        changed = []
        for file, then in self.digests.items():
            relative = os.path.relpath(file, self.folder) + "/" * file.endswith("/")
            is_inside = Path(file).is_relative_to(self.folder) and ".." not in Path(file).parts
            if self.folder == str(Path.cwd()):
                found = {_digest(file, cache)}
            else:
                moved = _digest(file.replace(self.folder, ".", 1) if is_inside else relative, cache)
                found = {moved, _digest(file, cache)} - {None}
                if not found or (is_inside and moved is None):
                    found.add(None)
            if found != {then}:
                changed.append(relative if is_inside else file)
        return changed


def _digest(file: str, cache: Path) -> str | None:
    if not file.endswith("/"):
        return digest_of(Path(file), cache) if os.path.isfile(file) else None  # noqa: PTH113
    try:
        names = {path.name for path in Path(file).iterdir() if not path.name.startswith(".")}
    except OSError:
        return None
    return digest_of_text(repr(sorted(names - {"__pycache__"})))
