"""Converts typed settings and results to plain JSON and back. No other module does that.

A record is a frozen dataclass or a config section. Fields that are None are left out of the JSON.
Adding a field whose default is None therefore changes neither what is written nor how older files
are read.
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

# Adapters are cached, because building one costs far more than using it, and each start of the
# workflow reads every record in the ledger.
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def plain(record: object, sort_keys: bool = False) -> Any:
    """Return a record as nested dicts, lists and scalars.

    With `sort_keys`, equal records give results that have the same repr.
    """
    return json.loads(json.dumps(record, default=_fields, sort_keys=sort_keys))


def typed(content: Any, kind: type[Record]) -> Record:
    """Validate plain JSON values and return them as a record of the type `kind`."""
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
    """Return a record's fields by name, without those that are None.

    A config key that is None is kept if its default is not None. Otherwise the key would be read
    back as that default.
    """
    keys = getattr(type(record), "model_fields", {})
    kept = {name for name, key in keys.items() if key.default is not None}
    return {n: value for n, value in vars(record).items() if value is not None or n in kept}
