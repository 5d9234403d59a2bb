"""Tables and figures in Markdown."""

import math
import re
from typing import Any
from urllib.parse import quote

import pandas as pd

from pbh_flyby.notation import number


def table(rows: pd.DataFrame | list[dict[str, Any]], digits: int = 4) -> str:
    frame = pd.DataFrame(rows, dtype=object)
    lines = [list(frame.columns), ["---"] * frame.shape[1], *frame.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(_cell(each, digits) for each in line)} |" for line in lines)


def figures(folder: str, name: str, *kinds: str) -> str:
    return "\n\n".join(f"![{kind}]({folder}/{quote(f'{kind}-{name}')}.png)" for kind in kinds)


def page(*blocks: str) -> str:
    return "\n\n".join(block for block in blocks if block) + "\n"


def text(words: str) -> str:
    """Words that stay words, on one line."""
    return re.sub(r"([|*<\[`\\$&~]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(words.split()))


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, float):
        return "–" if math.isnan(value) else number(value, digits)
    return text(str(value))
