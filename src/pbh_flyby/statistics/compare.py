"""Makes compare.csv, which holds other limits as they are drawn beside a population's own."""

from collections.abc import Iterable
from pathlib import Path, PurePath

import pandas as pd

from pbh_flyby.arrays import Floats
from pbh_flyby.errors import UserError
from pbh_flyby.statistics.compare_file import COLUMNS
from pbh_flyby.statistics.conversion import converted
from pbh_flyby.statistics.mass_functions import MONOCHROMATIC, Profile, mass_function, profile
from pbh_flyby.statistics.published import Published, read_published
from pbh_flyby.statistics.settings import PopulationFiles


def compared_limits(settings: PopulationFiles) -> pd.DataFrame:
    """Return the rows of compare.csv, with each limit in order of mass.

    A limit for one mass is converted to the population's mass function. One of this package's own
    limits that is already for a mass function is left as it is. A limit `excludes` only if the
    config says so, and if it holds for this population, which rules out clumps.
    """
    masses, shape = mass_function(settings), profile(settings)
    names, rows = _short_names(each.file.path for each in settings.compare), {}
    for each in settings.compare:
        limit = read_published(each.file.path, each.column)
        name = names[each.file.path] + (f", column {each.column}" if limit.has_several else "")
        mass_g, f_pbh, holds = limit.mass_g, limit.f_pbh, not settings.has_clumps
        if limit.mass_function == MONOCHROMATIC.description:
            if shape:
                mass_g, f_pbh = _converted(each.file.path, limit, shape)
        elif limit.mass_function != masses.description or masses.peak_mass_g:
            # Two tables have the same description, so they cannot be known to be the same.
            name, holds = f"{name}, for its own mass function ({limit.mass_function})", False
        excludes = each.excludes and holds
        rows[name] = [(name, excludes, *point) for point in zip(mass_g, f_pbh, strict=True)]
    return pd.DataFrame([row for curve in rows.values() for row in curve], columns=COLUMNS)


def _converted(file: str, limit: Published, shape: Profile) -> tuple[Floats, Floats]:
    """Return the limit for a mass function, or raise UserError if the file does not give one."""
    refusal = f"{file}: cannot be converted to the population's mass function"
    if (limit.f_pbh == 0).any():
        raise UserError(f"{refusal}, because f_PBH is 0 in a row; give a value above 0")
    mass_g, f_pbh = converted(limit.mass_g, limit.f_pbh, shape)
    if not len(mass_g):
        raise UserError(f"{refusal}, because it gives no limit over any range of masses")
    return mass_g, f_pbh


def _short_names(paths: Iterable[str]) -> dict[str, str]:
    """Return a name for each path: its stem, or else the least of it that no other file shares."""
    choices = {path: _endings(Path(path).absolute()) for path in paths}
    names = {}
    for path, own in choices.items():
        taken = {name for other in choices.values() if other != own for name in other}
        names[path] = next((name for name in own if name not in taken), own[-1])
    return names


def _endings(path: PurePath) -> list[str]:
    """Return ever longer endings of a path, each without and then with the file's suffix."""
    folders = (PurePath(*path.parts[start:-1]) for start in reversed(range(len(path.parts))))
    return [str(folder / name) for folder in folders for name in (path.stem, path.name)]
