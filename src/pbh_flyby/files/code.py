"""Hashes a script and the package files that it imports, so that the workflow notices edits."""

import hashlib
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from pbh_flyby\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DATA = re.compile(r'"(\w+\.csv)"')  # the name of a data table in the module's own folder


def code_hashes(script: Path, *modules: str) -> dict[str, str]:
    """Return the hash of the script, and of each package file that it needs, even indirectly.

    The keys are names such as `pbh_flyby/engine/linear.py`, which do not depend on where the
    package is installed. `modules` are further modules that the script loads by name, such as
    `figures.rate`.
    """
    return dict(sorted((_name(path), _hash(path)) for path in code_files(script, *modules)))


def code_digest(script: Path) -> str:
    """Return a single hash that combines all the hashes of `code_hashes`."""
    return hashlib.sha256(repr(code_hashes(script)).encode()).hexdigest()[:16]


def differing_files(hashes: Mapping[str, str]) -> list[Path]:
    """Return the files of the imported package that are missing or do not have these hashes."""
    files = {_PACKAGE.parent / name: value for name, value in hashes.items() if "/" in name}
    return [path for path, value in files.items() if not path.is_file() or _hash(path) != value]


def forget_code() -> None:
    """Empty the caches, since the files may have been edited after this process's last run."""
    _hash.cache_clear()
    _direct_dependencies.cache_clear()


def code_files(script: Path, *modules: str) -> set[Path]:
    """Return the script, the named modules, and all package files that they need in turn."""
    reached: set[Path] = set()
    waiting = [script, *map(_module_file, modules)]
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting += _direct_dependencies(path)
    return reached


@cache
def _direct_dependencies(path: Path) -> list[Path]:
    """Return the package modules that a file imports, and the packaged CSV tables that it names.

    A regular expression finds the imports, because parsing every file would slow each start by a
    tenth.
    """
    text = path.read_text("utf-8")
    found = [path.with_name(name) for name in _DATA.findall(text)]
    for module, names in _IMPORT.findall(text):
        found.append(_module_file(module))
        found += [_module_file(f"{module}.{name}") for name in re.findall(r"\b[a-z]\w*", names)]
    return [each for each in found if each.is_file()]


def _module_file(module: str) -> Path:
    return _PACKAGE / f"{module.strip('.').replace('.', '/')}.py"


def _name(path: Path) -> str:
    inside = path.is_relative_to(_PACKAGE)
    return path.relative_to(_PACKAGE.parent).as_posix() if inside else path.name


@cache
def _hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]
