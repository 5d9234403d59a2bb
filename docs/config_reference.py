"""Fills in the tables of config/README.md from the definitions of the keys. `make docs` runs it."""

import ast
import inspect
import re
from itertools import pairwise
from pathlib import Path
from typing import Literal, get_args, get_origin

from pbh_flyby.config.model import Config
from pbh_flyby.dates import calendar_date
from pbh_flyby.keys import Section

PAGE = Path(__file__).parents[1] / "config/README.md"
TABLE = re.compile(r"(<!-- keys of (\w+) -->\n)(?:\|.*\n)*")
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def parts(annotation):
    """A type, and every type and constraint within it."""
    yield annotation
    for part in [*get_args(annotation), *getattr(annotation, "metadata", ())]:
        yield from parts(part)


def sections(kind):
    yield kind
    for field in kind.model_fields.values():
        if inner := section_in(field):
            yield from sections(inner)


def section_in(field):
    classes = (each for each in parts(field.annotation) if not get_origin(each))
    return next((c for c in classes if inspect.isclass(c) and issubclass(c, Section)), None)


def descriptions(kind):
    """The string that follows each field, in the class or in those that it builds on."""
    found = {}
    for base in (each for each in kind.__mro__ if issubclass(each, Section)):
        for field, below in pairwise(ast.parse(inspect.getsource(base)).body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr):
                found[field.target.id] = below.value.value
    return found


def written(value):
    if isinstance(value, tuple):
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, dict):
        return ", ".join(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        short = f"{value:g}" if float(f"{value:g}") == value else f"{value:.12g}"
        return re.sub(r"e\+?(-?)0?", r"e\1", short)
    if isinstance(value, int) and value > 2**20:
        return f"2^{value.bit_length() - 1}" if value.bit_count() == 1 else written(float(value))
    return "" if value is None or isinstance(value, Section) else str(value)


def allowed(field):
    every = [*parts(field.annotation), *field.metadata]
    if section_in(field):
        limits = (getattr(each, "max_length", None) for each in field.metadata)
        return "".join(f"≤ {limit} entries" for limit in limits if limit)
    choices = (get_args(each) for each in every if get_origin(each) is Literal)
    words = [word for each in choices if len(each) > 1 for word in each]
    bounds = {
        sign: getattr(e, n)
        for e in every
        for n, sign in BOUNDS.items()
        if getattr(e, n, None) is not None
    }
    if "≥" in bounds:
        bounds.pop(">", None)
    limits = [f"{sign} {written(bounds[sign])}" for sign in BOUNDS.values() if sign in bounds]
    return ", ".join([*(f"`{word}`" for word in words), *limits])


def rows(kind, prefix=""):
    """A section that has a table of its own is not spelled out again."""
    meanings, tabled = descriptions(kind), set(map(section_in, Config.model_fields.values()))
    for name in meanings | kind.model_fields:
        field, inner = kind.model_fields[name], section_in(kind.model_fields[name])
        default = "needed" if field.is_required() else written(field.default)
        default = calendar_date(field.default) if name == "epoch" else default
        meaning = meanings[name].replace("|", r"\|")
        yield f"| `{prefix}{name}` | {default} | {allowed(field)} | {meaning} |\n"
        if inner and inner not in tabled:
            named = "NAME." if get_origin(field.annotation) is dict else ""
            yield from rows(inner, f"{prefix}{name}.{named}")


def filled(page):
    def table(found):
        head = "| Key | Default | Allowed | Meaning |\n| --- | --- | --- | --- |\n"
        return found[1] + head + "".join(rows(section_in(Config.model_fields[found[2]])))

    return TABLE.sub(table, page)


if __name__ == "__main__":
    PAGE.write_text(filled(PAGE.read_text()))
