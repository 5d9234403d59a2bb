"""Writes tables, figures and text in Markdown."""

import math
import re
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import quote

import pandas as pd

from pbh_flyby.notation import number


class Column(NamedTuple):
    """How a page shows one column of a table."""

    title: str
    unit: str = ""
    meaning: str = ""  # a phrase that completes the sentence "TITLE is …"
    digits: int = 2


def table(rows: pd.DataFrame | list[dict[str, Any]], digits: int = 4) -> str:
    """Return a table in which numbers have at most so many significant digits."""
    frame = pd.DataFrame(rows, dtype=object)
    lines = [list(frame.columns), ["---"] * frame.shape[1], *frame.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(_cell(each, digits) for each in line)} |" for line in lines)


def defined_table(rows: pd.DataFrame, columns: Mapping[str, Column]) -> str:
    """Return a table of these columns with units in its header, and then their definitions."""
    shown = {}
    for name, column in columns.items():
        title = f"{column.title} ({column.unit})" if column.unit else column.title
        shown[title] = [_rounded(value, column.digits) for value in rows[name]]
    meanings = [f"- *{text(it.title)}* is {it.meaning}." for it in columns.values() if it.meaning]
    return "\n\n".join(filter(None, [table(pd.DataFrame(shown)), "\n".join(meanings)]))


def figures(folder: str, name: str, *kinds: str) -> str:
    """Return the images of these kinds of figure, for one ensemble, encounter or search."""
    return "\n\n".join(f"![{kind}]({folder}/{quote(f'{kind}-{name}')}.png)" for kind in kinds)


def links(folder: str, *files: str) -> str:
    """Return links to these files of a folder, whose path is relative to the page."""
    return ", ".join(f"[{text(file)}]({quote(str(PurePosixPath(folder, file)))})" for file in files)


def figure_links(folder: str, name: str, *kinds: str) -> str:
    """Return links to these kinds of figure, for one ensemble, population, encounter or search."""
    return ", ".join(f"[{text(kind)}]({folder}/{quote(f'{kind}-{name}')}.png)" for kind in kinds)


def page(*blocks: str) -> str:
    """Join the blocks that are not empty into a page."""
    return "\n\n".join(block for block in blocks if block) + "\n"


def text(words: str) -> str:
    """Put text on one line, and escape whatever Markdown would take for formatting."""
    return re.sub(r"([|*<\[`\\$&~]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(words.split()))


def _cell(value: Any, digits: int) -> str:
    return text(_rounded(value, digits))


def _rounded(value: Any, digits: int) -> str:
    if isinstance(value, float):
        return "–" if math.isnan(value) else number(value, digits)
    return str(value)
