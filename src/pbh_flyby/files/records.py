"""The one place where typed settings and results become plain JSON, and come back.

A record is a frozen dataclass or a config section. Fields that are None are left out, so a field
that is added with that default changes neither what is written nor how older files are read.
"""

import json
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from pbh_flyby.errors import damaged
from pbh_flyby.files.atomic import File
from pbh_flyby.files.text import read_text, write_text

Record = TypeVar("Record")

# Building one costs far more than using it, and each start reads the whole ledger.
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def plain(record: object, sort_keys: bool = False) -> Any:
    """Dicts, lists and scalars. With sorted keys, equal records have the same repr."""
    return json.loads(json.dumps(record, default=_fields, sort_keys=sort_keys))


def typed(content: Any, kind: type[Record]) -> Record:
    adapter: TypeAdapter[Record] = _adapter(kind)
    return adapter.validate_python(content)


def write_json(file: File, record: object) -> None:
    text = json.dumps(plain(record), indent=2, allow_nan=False, ensure_ascii=False)
    write_text(file, text + "\n")


def read_json(file: File, kind: type[Record]) -> Record:
    text = read_text(file)
    try:
        return typed(json.loads(text), kind)
    except ValueError as error:
        raise damaged(file) from error


def _fields(record: object) -> dict[str, Any]:
    """A config key keeps a None that would otherwise come back as its default."""
    keys = getattr(type(record), "model_fields", {})
    kept = {name for name, key in keys.items() if key.default is not None}
    return {n: value for n, value in vars(record).items() if value is not None or n in kept}
