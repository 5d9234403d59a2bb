"""Mass functions: how the density of the PBHs is spread over their masses.

A mass function ψ is the fraction of the density for each unit of ln M. It is held as the nodes and
weights of a quadrature in ln M, measured from the mass at which ψ peaks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import Cells, Header, column_name
from pbh_flyby.files.masses import grams, is_per_mass, name_and_unit
from pbh_flyby.files.rows import RowReader
from pbh_flyby.files.units import factor
from pbh_flyby.files.user_file import UserFile
from pbh_flyby.files.user_tables import read_cells
from pbh_flyby.statistics.settings import PopulationFiles

# The inverse of the critical exponent γ = 0.35, with which a PBH's mass grows above the threshold
# for collapse.
CRITICAL_POWER = 2.85
NODES = 601  # the number of nodes for a built-in mass function
TABLE_STEP = 0.02  # the largest step in ln M between two nodes for a table
MAX_TABLE_ROWS = 100_000
_COLUMNS = ("mass_g", "fraction")
_STEMS = ("mass", "fraction")  # the names of those columns, without their units
_HEADER = Header(
    ", ".join(_COLUMNS),
    lambda names: len({*map(_stem, names)} & {*_STEMS}),
    units=("g", "kg", "Msun", "M_sun", "solMass", "1/g", "1/kg", "1/Msun"),
)


@dataclass(frozen=True)
class MassFunction:
    """The contents of mass_function.json. The nodes are in ascending order of mass."""

    description: str  # a short phrase that completes "Mass function: …"
    log_ratios: tuple[float, ...]  # ln(M / the mass of the peak) at each node
    weights: tuple[float, ...]  # the fraction of the density at each node; they add up to 1
    peak_mass_g: float | None = None  # for a table, the mass at which it peaks as it was given

    @classmethod
    def of(
        cls, description: str, log_ratios: Floats, weights: Floats, peak_mass_g: float | None = None
    ) -> "MassFunction":
        """Return the mass function whose weights are proportional to `weights`."""
        fractions = weights / weights.sum()
        return cls(description, tuple(log_ratios.tolist()), tuple(fractions.tolist()), peak_mass_g)


MONOCHROMATIC = MassFunction("one mass", (0.0,), (1.0,))


def mass_function(settings: PopulationFiles) -> MassFunction:
    """Return a population's mass function, reading its table if it has one."""
    if isinstance(settings.mass_function, UserFile):
        return tabulated(settings.mass_function.path)
    if settings.lognormal_width:
        return lognormal(settings.lognormal_width)
    return critical_collapse() if settings.mass_function == "critical_collapse" else MONOCHROMATIC


@dataclass(frozen=True)
class Profile:
    """A mass function ψ as a function of ln(M / the mass of the peak).

    Unlike a `MassFunction`, it can be evaluated at any mass, and far out in its tails. A strong
    limit on those tails can decide a converted limit.
    """

    nodes: Floats  # ψ is smooth between these ascending values, and negligible beyond them
    psi: Callable[[Floats], Floats]
    width: float  # the standard deviation of ln M

    @classmethod
    def of(cls, nodes: Floats, shape: Callable[[Floats], Floats]) -> "Profile":
        """Return the profile whose ψ is proportional to `shape`."""
        middles = (nodes[1:] + nodes[:-1]) / 2
        weights = shape(middles) * np.diff(nodes)
        total, width = weights.sum(), math.sqrt(np.cov(middles, aweights=weights, ddof=0))
        return cls(nodes, lambda log_ratios: shape(log_ratios) / total, width)


def profile(settings: PopulationFiles) -> Profile | None:
    """Return a population's mass function as a profile, or None if its PBHs have one mass."""
    if isinstance(settings.mass_function, UserFile):
        _, rows, fraction, nodes = _shifted_table(settings.mass_function.path)
        if len(rows) == 1:
            return None
        return Profile.of(nodes, lambda log_ratios: np.interp(log_ratios, rows, fraction))
    if width := settings.lognormal_width:
        nodes = width * np.linspace(-14, 14, 1401)
        return Profile.of(nodes, lambda log_ratios: np.exp(-((log_ratios / width) ** 2) / 2))
    if settings.mass_function == "critical_collapse":
        return Profile.of(np.linspace(-30, 2, 1601), _critical_shape)
    return None


def lognormal(width: float) -> MassFunction:
    """Return ψ ∝ exp(−ln²(M/M_peak) / 2 width²).

    The nodes reach further on the light side, because lighter PBHs are more numerous.
    """
    deviates = np.linspace(-6 - width, 6, NODES)
    description = f"log-normal of width {width:g} in ln M"
    return MassFunction.of(description, width * deviates, np.exp(-(deviates**2) / 2))


def critical_collapse() -> MassFunction:
    """Return ψ ∝ x^3.85 exp(−x^2.85), where x is proportional to the mass and is 1.11 at the peak.

    docs/method/populations.md gives the source of this form.
    """
    log_ratios = np.linspace(-6, 1.5, NODES)
    return MassFunction.of("critical collapse", log_ratios, _critical_shape(log_ratios))


def _critical_shape(log_ratios: Floats) -> Floats:
    power = CRITICAL_POWER
    x = (1 + 1 / power) ** (1 / power) * np.exp(log_ratios)
    return np.asarray(x ** (power + 1) * np.exp(-(x**power)))


def tabulated(file: str) -> MassFunction:
    """Return the mass function in a user's table, which is linear in ln M between its rows.

    It is zero beyond the first and the last row. Its peak is the row with the largest fraction. If
    the top is flat, the peak is in the middle of the flat part.
    """
    peak_g, rows, fraction, nodes = _shifted_table(file)
    steps = np.pad(np.diff(nodes), 1)
    widths = steps[1:] + steps[:-1] if len(nodes) > 1 else np.ones(1)  # the trapezoidal rule
    weights = widths * np.interp(nodes, rows, fraction)
    return MassFunction.of(
        "a table, shifted in ln M", nodes[weights > 0], weights[weights > 0], peak_g
    )


def _shifted_table(file: str) -> tuple[float, Floats, Floats, Floats]:
    """Return a table's peak in grams, its rows' ln(M / peak) and ψ / max ψ, and closer nodes."""
    mass_g, fraction = _read_table(file)
    # A flat top that was given for each unit of mass is flat only to within round-off.
    is_top = fraction >= fraction.max() * (1 - 1e-9)
    first = is_top.argmax()
    last = first + np.append(~is_top[first:], True).argmax() - 1
    peak_g = float(mass_g[first] * np.sqrt(mass_g[last] / mass_g[first]))
    rows = np.log(mass_g / peak_g)
    nodes = np.union1d(rows, np.arange(rows[0], rows[-1], TABLE_STEP))
    return peak_g, rows, fraction / fraction.max(), nodes


def _stem(name: str) -> str:
    return column_name(name_and_unit(name)[0])


def _column(cells: Cells, stem: str, usual: str) -> int:
    """Return the index of the column that has the `usual` name, or else the `stem` and any unit."""
    named = [name for name in cells.names if _stem(name) == stem]
    return cells.column(named[0] if len(named) == 1 else usual)


def _mass_unit_g(cells: Cells, column: int) -> float:
    """Return the grams in the unit of the masses, which the column must name or declare."""
    name, declared = cells.names[column], cells.units[column]
    in_name = name_and_unit(name)[1]
    if not (unit := declared or in_name):
        raise cells.fault(f"the column {name} states no unit; name it mass_g if it is in grams")
    if not (size := grams(unit)):
        raise cells.fault(f"the column {name} is in {unit!r}, which is no known unit of mass")
    if in_name and not math.isclose(grams(in_name) or 0, size, rel_tol=1e-3):
        raise cells.fault(f"the column {name} is declared to be in {declared}, not {in_name}")
    return size


def _is_per_unit_mass(cells: Cells, column: int) -> bool:
    """Return whether the fractions are for each unit of M, and not for each unit of ln M.

    The normalisation is free, so the size of the unit does not matter.
    """
    name, kinds = cells.names[column], set()
    in_name = name_and_unit(name)[1]
    for unit in filter(None, (cells.units[column], in_name.strip("-"))):
        if not (is_per_mass(unit) or factor(unit, "") or factor(unit, "1/dex")):
            raise cells.fault(
                f"the column {name} is in {unit!r}, but must be a pure number (for each unit of "
                "ln M) or the inverse of a mass (for each unit of M)"
            )
        kinds.add(is_per_mass(unit))
    if len(kinds) > 1:
        raise cells.fault(f"the name {name} and its declared unit disagree; mend one of them")
    return any(kinds)


def _read_table(file: str) -> Floats:
    """Return the ascending masses in grams, and their fractions per unit of ln M, as (2, row)."""
    cells = read_cells(file, _HEADER)
    columns = [_column(cells, *names) for names in zip(_STEMS, _COLUMNS, strict=True)]
    unit_g, per_mass = _mass_unit_g(cells, columns[0]), _is_per_unit_mass(cells, columns[1])
    reader = RowReader(cells)
    seen: dict[float, str] = {}

    def parse(row: list[str]) -> tuple[float, float]:
        mass_g, fraction = (
            reader.number(name, cell, np.inf) for name, cell in zip(_COLUMNS, row, strict=True)
        )
        if not 1 <= (mass_g := mass_g * unit_g) <= 1e40:
            raise ValueError(f"mass_g must be from 1 to 1e40 grams, not {mass_g:g}")
        if fraction < 0:
            raise ValueError(f"fraction cannot be negative, but is {row[1]}")
        if seen.setdefault(mass_g, reader.where) != reader.where:
            raise ValueError(f"the mass {row[0]} is already in {seen[mass_g]}")
        if len(seen) > MAX_TABLE_ROWS:
            raise ValueError(f"is beyond the limit of {MAX_TABLE_ROWS} rows")
        return mass_g, fraction * mass_g if per_mass else fraction

    table = np.array(sorted(reader.read(columns, parse))).T
    if not table[1].any():
        raise UserError(f"{file}: every fraction is 0, so it describes no PBHs")
    return table
