"""Reads one limit on f_PBH from a user's file, in the units that the file declares.

The first column holds the mass. It is in solar masses unless the file declares another unit, as in
the format of the PBHbounds repository.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import SUN_MASS_G
from pbh_flyby.files.cells import Cells, Header
from pbh_flyby.files.delimited import BRACKETED, NUMBER, split_line
from pbh_flyby.files.masses import grams, name_and_unit
from pbh_flyby.files.rows import RowReader
from pbh_flyby.files.text import read_text
from pbh_flyby.files.units import factor, symbol
from pbh_flyby.files.user_tables import read_cells
from pbh_flyby.statistics.mass_functions import MONOCHROMATIC

_FIRST_TWO = "the first two columns, which must hold the mass and f_PBH"
_HEADER = Header(_FIRST_TWO, lambda _: 0, numbered=(0, 1), numbered_as=_FIRST_TWO)
_HEAVIEST_G = 1e100
# The patterns for a header in a text file
_PREAMBLE = re.compile(r"^[#%\s|]*((columns?|col\.?|units?)\s*1?\s*[:=]\s*)?(1\s*[.:)]\s+)?", re.I)
_MASS = r"\$?(p?bh[\s_]*)?(mass(es)?|m)([\s_]*\{?(\\rm\s*)?p?bh\}?)?\$?"
_MASS_WITH_UNIT = re.compile(
    rf"(the )?{_MASS}\s*(\[[^]]*\]|\([^)]*\)|/\s*[^\s,;]+|( is| are)? in (units of )?[^,;.]+)", re.I
)
_LOGARITHM = re.compile(r"\W*(log|lg|ln)(_?\{?10|[\W_]|[mf]|$)", re.I)
_RATIOS = {"%": 0.01, "percent": 0.01, "per cent": 0.01, "ppm": 1e-6}
# The lines that `limit_file` and `forecast_notes` write in this package's own limits
_OWN_MASS_FUNCTION = re.compile(r"^# Mass function: (.+?)\. Detection: ", re.MULTILINE)
_OWN_UNRELIABLE = re.compile(r"^# unreliable, because .*: (\d\.\d+e[-+]\d+) \S+$", re.MULTILINE)


@dataclass(frozen=True)
class Published:
    """A limit as its file gives it, in ascending order of mass."""

    mass_g: Floats
    f_pbh: Floats  # NaN at a mass across which the file says that no line may be drawn
    has_several: bool  # whether the file has more than one column of limits
    mass_function: str  # the description of the mass function for which the limit holds


class _Declared(NamedTuple):
    """What one header says about the mass and about f_PBH. Each is a name, perhaps with a unit."""

    mass: str
    limit: str


def read_published(file: str, column: int = 2) -> Published:
    """Return the limit in a file. `column` is the column that holds f_PBH, counted from 1."""
    cells, at = read_cells(file, _HEADER), column - 1
    if column > len(cells.names):
        raise cells.fault(f"has no column {column}, since its last column is {len(cells.names)}")
    text = read_text(file) if cells.separator else ""
    headers = list(_text_headers(cells, text, at)) if text else [_names(cells, at)]
    for name in chain.from_iterable(headers):
        if _LOGARITHM.match(name):
            raise cells.fault(f"the column {name} holds logarithms; give the values themselves")
    unit_g, scale = _mass_unit_g(cells, headers), _limit_scale(cells, headers, at)
    reader = RowReader(cells)

    def parse(row: list[str]) -> tuple[float, float]:
        mass_g = unit_g * reader.number("the mass", row[0], np.inf)
        limit = scale * reader.number("f_PBH", row[1], np.inf)
        if mass_g <= 0 or limit < 0:
            raise ValueError("the mass and f_PBH must be positive, and not their logarithms")
        if not 1 / _HEAVIEST_G < mass_g < _HEAVIEST_G:
            raise ValueError(f"the mass must be from 1e-100 to 1e100 grams, not {mass_g:g}")
        return mass_g, limit

    points = reader.read((0, at), parse)
    lightest, heaviest = min(points)[0], max(points)[0]
    unreliable = (unit_g * float(mass) for mass in _OWN_UNRELIABLE.findall(text))
    points += [(mass_g, math.nan) for mass_g in unreliable if lightest < mass_g < heaviest]
    mass_g, f_pbh = np.array(sorted(points, key=lambda point: point[0])).T
    own = _OWN_MASS_FUNCTION.search(text)
    further = cells.rows(range(2, len(cells.names))) if len(cells.names) > 2 else ()
    has_several = column > 2 or any(_has_number(row) for _, row in further)
    return Published(mass_g, f_pbh, has_several, own[1] if own else MONOCHROMATIC.description)


def _has_number(row: list[str]) -> bool:
    """Return whether any of the cells holds a number, and is not part of a final comment."""
    return any(map(NUMBER.match, " ".join(row).partition("#")[0].split()))


def _names(cells: Cells, at: int) -> _Declared:
    return _Declared(cells.names[0], cells.names[at])


def _text_headers(cells: Cells, text: str, at: int) -> Iterator[_Declared]:
    """Yield what each line above the data of a text file declares about the two columns.

    PBHbounds names its columns in a comment, so comments count too. A line is a header if it has a
    cell for each column, and one of the two cells names a mass or a unit. Any other line declares
    the unit of the mass only if it starts with it, as `Masses are in grams` does.
    """
    first_row = int(next(cells.rows([0]))[0].removeprefix("line "))
    for line in text.split("\n")[: first_row - 1]:
        bare = _PREAMBLE.sub("", line[:1000]).strip("| \t")
        ways = product((BRACKETED, ()), (cells.separator or " ", ",", "\t"))
        splits = (split_line(bare, separator, phrases, 0) for phrases, separator in ways)
        fitting = (_Declared(it[0], it[at]) for it in splits if len(it) == len(cells.names))
        if header := next((it for it in fitting if _is_header(it)), None):
            yield header
        elif found := _MASS_WITH_UNIT.match(bare):
            unit = name_and_unit(found[0])[1]
            # A sentence such as "Masses in this range are excluded" declares nothing.
            if grams(unit) or found[0].endswith("]"):
                yield _Declared(found[0], "")
            elif grams(word := unit.partition(" ")[0]):
                yield _Declared(word, "")
        elif re.fullmatch(rf"{_MASS}_.+", first := re.split(r"[\s,;|]", bare)[0].strip('"'), re.I):
            yield _Declared(first, "")


def _is_header(cells: _Declared) -> bool:
    """Return whether two cells name a mass, or are from a row of units."""
    return any(map(_names_a_mass, cells)) or (
        cells.limit.strip("[]()- ") in ("", *_RATIOS) and _has_dimension(cells.mass.strip("[]()"))
    )


def _names_a_mass(cell: str) -> bool:
    """Return whether a cell of a header names a mass, its logarithm or a unit of mass."""
    stem, unit = name_and_unit(cell)
    if _LOGARITHM.match(cell):
        return bool(re.search(r"(?i)(log|lg|ln)[\W_\d]*m", cell))
    return bool(re.fullmatch(_MASS, stem, re.I) or grams(unit or cell))


def _mass_unit_g(cells: Cells, headers: list[_Declared]) -> float:
    """Return the grams in the unit of the first column, or raise UserError if that is unclear."""
    stated = [name_and_unit(name)[1] or _if_unit(name) for name, _ in headers]
    sizes: dict[str, float] = {}
    for unit in filter(None, [cells.units[0], *stated]):
        if not (size := grams(unit)):
            raise cells.fault(f"the first column is in {unit!r}, which is no known unit of mass")
        for other, other_size in sizes.items():
            if not math.isclose(other_size, size, rel_tol=1e-3):
                cause = f"the mass is declared to be both in {other} and in {unit}; mend one"
                raise cells.fault(cause)
        sizes[unit] = size
    return next(iter(sizes.values()), SUN_MASS_G)


def _if_unit(name: str) -> str:
    """Return a cell if all of it is a unit, as in a row of units. `m` is the mass, not a metre."""
    return name if grams(name) or (len(name) > 1 and symbol(name)) else ""


def _limit_scale(cells: Cells, headers: list[_Declared], at: int) -> float:
    """Return the factor that makes a column's values fractions, such as 0.01 for per cent.

    Brackets in the column's name often hold a remark, as in `f_PBH (95%)`, which is no unit.
    """
    unit = cells.units[at]
    for _, name in headers:
        stem, stated = name_and_unit(name)
        if re.fullmatch(_MASS, stem, re.I) or grams(stated or name):
            raise cells.fault(f"column {at + 1} must hold f_PBH, but is the mass {name}")
        stated = stated or re.split(r"[\s_]", name)[-1]
        is_in_brackets = name.endswith("]") and not re.search(r"\d\s*%", stated)
        if stated in _RATIOS or stated == "dex" or (is_in_brackets and _has_dimension(stated)):
            unit = unit or stated
    if not (scale := _RATIOS.get(unit) or factor(unit, "") if unit else 1.0):
        raise cells.fault(f"column {at + 1} must hold f_PBH, a pure number, but is in {unit!r}")
    return scale


def _has_dimension(unit: str) -> bool:
    """Return whether a text is a unit, and is not that of a pure number."""
    return bool(unit.strip("-") and factor(unit, unit) and not factor(unit, ""))
