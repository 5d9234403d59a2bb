"""Finds a force's neighbours: the modules and packages that its file imports from its own folder.

The files are parsed but never run, so the Snakefile can call this while it plans its jobs.
"""

import ast
import os
import re
import sys
import warnings
from importlib.machinery import EXTENSION_SUFFIXES, BuiltinImporter, FrozenImporter
from pathlib import Path

from pbh_flyby.errors import UserError
from pbh_flyby.files.text import read_text
from pbh_flyby.files.user_file import UserFile

_SUFFIXES = (".py", *EXTENSION_SUFFIXES)
# Code that uses one of these may load a module whose name is known only when the code runs.
_LOADS_BY_NAME = re.compile(
    r"\b(import_module|__import__|spec_from_file_location|run_path|run_module)\b"
)


def neighbour_files(file: UserFile) -> tuple[UserFile, ...]:
    """Return the files of a force's neighbours, so that the workflow can notice changes to them."""
    script = Path(file.path)
    paths = {path for files in find_neighbours(script).values() for path in files}
    return tuple(UserFile(str(path)) for path in sorted(paths - {script}))


def find_neighbours(script: Path) -> dict[str, list[Path]]:
    """Return the files of each neighbour of `script`, by the neighbour's name.

    Neighbours that only other neighbours import are included. Every import statement counts, even
    one inside a function. For a package, the files of all its modules are returned.
    """
    folder, unparsed = folder_of(script), [script]
    found: dict[str, list[Path]] = {}
    while unparsed:
        for name in _imported_names(unparsed.pop(), folder) - set(found):
            found[name] = _files_of(name, folder)
            unparsed += [path for path in found[name] if path.suffix == ".py"]
    return {name: files for name, files in found.items() if files}


def folder_of(script: Path) -> Path:
    """Return the folder from which a script imports. Like Python, this follows a symbolic link."""
    if not script.is_symlink():
        return script.parent
    folder = script.resolve().parent
    return folder if script.is_absolute() else Path(os.path.relpath(folder))


def _imported_names(path: Path, folder: Path) -> set[str]:
    """Return the top-level names that a file imports.

    If the file cannot be parsed, or may choose a module at run time, the result includes every
    module and package in the folder.
    """
    try:
        text = read_text(path)
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
    except (UserError, SyntaxError, ValueError, RecursionError, MemoryError):
        return _names_in(folder)  # The job that runs the file reports what is wrong with it.
    names = _names_in(folder) if _LOADS_BY_NAME.search(text) else set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name.partition(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.add(node.module.partition(".")[0])
    return names


def _names_in(folder: Path) -> set[str]:
    """Return the names of a folder's modules and packages, except names of the standard library."""
    names = {path.name.partition(".")[0] for end in _SUFFIXES for path in folder.glob(f"*{end}")}
    names |= {path.parent.name for path in folder.glob("*/*.py")}
    return {name for name in names if name and "." not in name} - sys.stdlib_module_names


def _files_of(name: str, folder: Path) -> list[Path]:
    """Return the files in the folder that an import of this name can load."""
    if name == "pbh_flyby" or BuiltinImporter.find_spec(name) or FrozenImporter.find_spec(name):
        return []
    files = [folder / f"{name}{end}" for end in _SUFFIXES]
    for parent, folders, names in os.walk(folder / name, followlinks=True):
        folders[:] = [each for each in folders if each.isidentifier()]
        files += [Path(parent, each) for each in names if each.endswith(_SUFFIXES)]
    return [path for path in files if not path.name.startswith(".") and path.is_file()]
