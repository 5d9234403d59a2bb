"""Writes limits on f_PBH in the format of the PBHbounds repository.

Such a file has `#` comments, and then a row for each mass: the mass in solar masses, and f_PBH.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import SUN_MASS_G

EXCLUDED = -math.log(0.05)  # seeing no flyby excludes this expected count at 95 % confidence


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
