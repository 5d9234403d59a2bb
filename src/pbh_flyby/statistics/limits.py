"""Writes and reads limits on f_PBH in the format of the PBHbounds repository.

Such a file has `#` comments, and then a row for each mass: the mass in solar masses, and f_PBH.
"""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import SUN_MASS_G
from pbh_flyby.files.cells import Header
from pbh_flyby.files.rows import RowReader
from pbh_flyby.files.text import read_text
from pbh_flyby.files.user_file import UserFile
from pbh_flyby.files.user_tables import read_cells

EXCLUDED = -math.log(0.05)  # seeing no flyby excludes this expected count at 95 % confidence
_FIRST_TWO = "the first two columns, which must hold the mass in solar masses and f_PBH"
_HEADER = Header(_FIRST_TWO, lambda _: 0, numbered=(0, 1), numbered_as=_FIRST_TWO)
_NOT_FROM_DATA = re.compile(r"^\W*(projected|forecast)", re.IGNORECASE | re.MULTILINE)


def f_pbh_limit(detections: Floats) -> Floats:
    """Return the 95 % limit on f_PBH from seeing none of these detections, or NaN for none."""
    return np.asarray(EXCLUDED / np.where(detections > 0, detections, np.nan))


def comments(notes: Iterable[str]) -> str:
    return "".join(f"# {' '.join(note.split())}\n" for note in notes)


def limit_file(notes: Sequence[str], mass_g: Floats, limit: Floats, doubts: Sequence[str]) -> str:
    """Return the text of a limit's file, whose header starts with `notes`.

    A mass whose limit is NaN is left out. `doubts` holds the reason why each row is unreliable, or
    "" if it is reliable. An unreliable row becomes a comment, so that no plot shows it.
    """
    rows = [row for row in zip(mass_g, limit, doubts, strict=True) if not math.isnan(row[1])]
    header = [*notes, "A value above 1 excludes nothing."]
    if all(value > 1 for _, value, doubt in rows if not doubt):
        header.append("No value here is below 1, so this file excludes no PBHs at all.")
    if any(doubt for *_, doubt in rows):
        header.append("A row marked as unreliable is not a limit. Do not draw a line across it.")
    lines = [comments([*header, "Columns: PBH mass [M_sun], f_PBH"])]
    for mass, value, doubt in rows:
        flag = f"# unreliable, because {doubt}: " if doubt else ""
        lines.append(f"{flag}{mass / SUN_MASS_G:.8e} {value:.8e}\n")
    return "".join(lines)


def read_limits(files: Sequence[UserFile]) -> pd.DataFrame:
    """Return the rows of compare.csv: the limits in these files, each in order of mass.

    A limit is named after its file. It counts as `projected` if a comment starts with the word
    "projected" or "forecast".
    """
    paths, rows = list(dict.fromkeys(file.path for file in files)), []
    stems = [PurePath(path).stem for path in paths]
    for path, stem in zip(paths, stems, strict=True):
        name = stem if stems.count(stem) == 1 else path
        points, projected = _points(path), bool(_NOT_FROM_DATA.search(read_text(path)))
        rows += [(name, projected, mass * SUN_MASS_G, limit) for mass, limit in points]
    return pd.DataFrame(rows, columns=["name", "projected", "mass_g", "f_pbh_limit"])


def _points(file: str) -> list[tuple[float, float]]:
    """Return each row's mass in solar masses and its limit. Rows of one mass keep their order."""
    reader = RowReader(read_cells(file, _HEADER))

    def parse(row: list[str]) -> tuple[float, float]:
        mass, limit = (
            reader.number("the mass", row[0], np.inf),
            reader.number("f_PBH", row[1], np.inf),
        )
        if mass <= 0 or limit < 0:
            raise ValueError("the mass and f_PBH must be positive, and not their logarithms")
        return mass, limit

    return sorted(reader.read(_HEADER.numbered, parse), key=lambda point: point[0])
