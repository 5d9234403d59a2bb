"""Errors in a config, each reported as one line that names the key and the cause."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from pydantic import ValidationError

Key = tuple[str, ...]  # the path to a key, such as ("ensembles", "paper", "samples")
_will_exist: ContextVar[Callable[[str], bool]] = ContextVar("will_exist", default=lambda _: False)


class BadKeyError(Exception):
    """A problem with one key. `layers.py` turns it into a UserError that also names the source."""

    def __init__(self, key: Key, cause: str) -> None:
        path = ".".join(k if k.isprintable() else repr(k) for k in key)
        super().__init__(f"{path}: {cause}" if key else cause)
        self.key = key


def first_problem(error: ValidationError) -> BadKeyError:
    """Return the first of pydantic's validation errors, reworded as a BadKeyError."""
    found: Any = error.errors()[0]
    key = tuple(str(part) for part in found["loc"] if part != "[key]")
    limits, given = found.get("ctx", {}), found["input"]
    bounds = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
    for name, words in bounds.items():
        if name in limits:
            return BadKeyError(key, f"must be {words} {limits[name]:.10g}, not {given}")
    causes = {
        "value_error": str(limits.get("error")),
        "bool_parsing": f"must be true or false, not {given!r}",
        "missing": "is needed",
        "tuple_type": f"must be a list such as [1, 2], not {given!r}",
        "too_long": f"may have at most {limits.get('max_length')} entries",
        "too_short": f"needs at least {limits.get('min_length')} entry",
        "literal_error": f"must be {limits.get('expected')}, not {given!r}",
    }
    return BadKeyError(key, causes.get(found["type"], f"{found['msg']}, not {given!r}"))


@contextmanager
def expecting_files(will_exist: Callable[[str], bool]) -> Iterator[None]:
    """Let `check_file` accept a missing file during the block, if `will_exist` is true for it."""
    token = _will_exist.set(will_exist)
    try:
        yield
    finally:
        _will_exist.reset(token)


def check_file(path: str, key: Key, advice: str = "") -> None:
    """Raise BadKeyError, with `advice` at the end of its message, unless a file exists."""
    try:
        found = Path(path).expanduser().is_file()
    except (OSError, RuntimeError):
        found = False
    if not (found or _will_exist.get()(path)):
        raise BadKeyError(key, f"there is no file {path!r} (paths start from {Path.cwd()}){advice}")
