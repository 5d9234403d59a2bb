"""Reading of YAML files, JSON files and --config flags into dicts, lists and strings.

Scalars stay strings until the config model converts them. YAML's own rules for guessing types
therefore never apply. Those rules would read 1e27 as a string, `no` as false and 010 as eight.
"""

import json
import re
from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

import yaml

from pbh_flyby.errors import UserError
from pbh_flyby.files.atomic import File
from pbh_flyby.files.text import read_text

_MAX_NODES = 50_000  # YAML aliases can make a short file expand without limit


def read_config_file(file: File) -> dict[str, Any]:
    """Return the contents of a JSON or YAML config file, with every scalar as a string or None."""
    text = read_text(file, limit_mb=1).replace("\N{NO-BREAK SPACE}", " ")
    try:
        try:
            content = json.loads(text, object_pairs_hook=_unique)
        except json.JSONDecodeError:
            content = _from_yaml(text)
        if not isinstance(content or {}, dict):
            raise UserError("must hold keys with values, such as `fit: {tail_fraction: 0.05}`")
        return dict(as_text(content or {}))
    except RecursionError:
        raise UserError(f"{file}: is nested too deeply") from None
    except UserError as error:
        raise UserError(f"{file}: {error}") from None


def read_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Parse the values of --config into one nested dict.

    An assignment looks like `fit.gamma=-1.68` or `fit={gamma: -1.68}`. A later assignment overrides
    an earlier one.
    """
    tree: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (equals and re.fullmatch(r"[A-Za-z_]\w+(\.[^.]+)*", key.strip())):
            raise UserError(
                f"--config: {assignment!r} is not KEY=VALUE, as in fit.gamma=-1.68; "
                "name any files to make before --config"
            )
        try:
            value = as_text(_from_yaml(text)) if text.strip() else None
        except UserError as error:
            raise UserError(f"--config: {key}: {error}") from None
        for part in reversed(key.strip().split(".")):
            value = {part: value}
        tree = _merged(tree, value, ())
    return tree


def _merged(under: Any, over: Any, key: tuple[str, ...]) -> Any:
    """Return `under` with `over` merged into it recursively. `key` is their path, for messages."""
    if under is None and isinstance(over, dict):
        raise UserError(f"--config: {'.'.join(key)}: is set to null, and then given keys")
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    return under | {name: _merged(under.get(name, ""), v, (*key, name)) for name, v in over.items()}


def as_text(value: Any) -> Any:
    """Return a nested value with its keys and scalars as strings, and each form of null as None."""
    if isinstance(value, Mapping):
        return {str(key).strip(): as_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | range) or getattr(value, "ndim", 0) == 1:
        return [as_text(item) for item in value]
    text = str(value).strip()
    return None if text in ("null", "Null", "NULL", "~", "None") else text


def _from_yaml(text: str) -> Any:
    """Parse YAML with every scalar as a string. Apply merge keys (<<), and reject duplicates."""
    nodes = count()

    def build(node: Any) -> Any:
        if next(nodes) > _MAX_NODES:
            raise UserError(f"holds more than {_MAX_NODES} values")
        if isinstance(node, yaml.SequenceNode):
            return [build(item) for item in node.value]
        if not isinstance(node, yaml.MappingNode):
            return node.value
        lines = [key.start_mark.line + 1 for key, _ in node.value]
        own = _unique([(str(build(key)), build(item)) for key, item in node.value], lines)
        bases = own.pop("<<", [])
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise UserError(f"line {lines[0]}: << must name a map")
            own = base | own
        return own

    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tab = "\t" in text.split("\n")[line]
        cause = "has a tab, and YAML takes only spaces" if tab else f"not YAML: {error.problem}"
        raise UserError(f"line {line + 1}: {cause}") from None
    except yaml.YAMLError:
        raise UserError("is not a text file") from None
    return build(root) if root else {}


def _unique(pairs: Iterable[tuple[str, Any]], lines: list[int] | None = None) -> dict[str, Any]:
    """Return key-value pairs as a dict, or raise UserError if a key appears twice.

    `lines` gives the line number of each pair, for the message.
    """
    result: dict[str, Any] = {}
    for index, (key, value) in enumerate(pairs):
        if key in result:
            where = f"line {lines[index]}: " if lines else ""
            raise UserError(f"{where}{key!r} is a duplicate key; keep one")
        result[key] = value
    return result
