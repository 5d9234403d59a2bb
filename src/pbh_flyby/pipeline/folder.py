"""Checks that a run can write to the folders that it needs."""

import os
from pathlib import Path

from pbh_flyby.errors import UserError


def check_folder(folder: Path, names: tuple[str, ...] = (".snakemake", "results", "logs")) -> None:
    for name in names:
        if obstacle := why_not_writable(folder / name):
            raise UserError(obstacle)


def why_not_writable(folder: Path) -> str | None:
    """Return why a folder cannot be created or written to, or None if it can."""
    path = folder.absolute()
    there = next(each for each in (path, *path.parents) if os.path.lexists(each))
    if not there.exists():
        return f"{there}: is a link to {there.readlink()}, which does not exist; mend or remove it"
    if not there.is_dir():
        return f"{there}: is a file, where a folder is needed"
    if not os.access(there, os.W_OK | os.X_OK):
        return f"{there}: is read-only; run in a folder that you can write to, or give --directory"
    return None
