"""Code counts as an input: a digest of a script and of all that it imports from the package."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from pbh_flyby\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DATA = re.compile(r'"(\w+\.csv)"')  # a table that lies beside the module


@cache
def code_digest(script: Path, *modules: str) -> str:
    """`modules` are ones that the script loads by name, such as `figures.rate`."""
    reached = code_files(script, *modules)
    contents = sorted(hashlib.sha256(path.read_bytes()).digest() for path in reached)
    return hashlib.sha256(b"".join(contents)).hexdigest()[:16]


def forget_code() -> None:
    """The files may have been edited since the last run in this process."""
    code_digest.cache_clear()
    _needs.cache_clear()


def code_files(script: Path, *modules: str) -> set[Path]:
    reached: set[Path] = set()
    waiting = [script, *map(_module_file, modules)]
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting += _needs(path)
    return reached


@cache
def _needs(path: Path) -> list[Path]:
    """A pattern finds the imports, since parsing every file would slow each start by a tenth."""
    text = path.read_text("utf-8")
    found = [path.with_name(name) for name in _DATA.findall(text)]
    for module, names in _IMPORT.findall(text):
        found.append(_module_file(module))
        found += [_module_file(f"{module}.{name}") for name in re.findall(r"\b[a-z]\w*", names)]
    return [each for each in found if each.is_file()]


def _module_file(module: str) -> Path:
    return _PACKAGE / f"{module.strip('.').replace('.', '/')}.py"
