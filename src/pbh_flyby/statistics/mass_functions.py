"""Mass functions: how the density of the PBHs is spread over their masses.

A mass function ψ is the fraction of the density for each unit of ln M. It is held as the nodes and
weights of a quadrature in ln M, measured from the mass at which ψ peaks.
"""

from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import Header, column_name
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
_HEADER = Header(
    ", ".join(_COLUMNS),
    lambda names: len({*map(column_name, names)} & {*_COLUMNS}),
    units=("g", "kg", "Msun"),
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
    log_ratios, power = np.linspace(-6, 1.5, NODES), CRITICAL_POWER
    x = (1 + 1 / power) ** (1 / power) * np.exp(log_ratios)
    psi = x ** (power + 1) * np.exp(-(x**power))
    return MassFunction.of("critical collapse", log_ratios, psi)


def tabulated(file: str) -> MassFunction:
    """Return the mass function in a user's table, which is linear in ln M between its rows.

    It is zero beyond the first and the last row. Its peak is the row with the largest fraction. If
    the top is flat, the peak is in the middle of the flat part.
    """
    mass_g, fraction = _read_table(file)
    first = fraction.argmax()
    last = first + np.append(fraction[first:] < fraction[first], True).argmax() - 1
    peak_g = float(mass_g[first] * np.sqrt(mass_g[last] / mass_g[first]))
    rows = np.log(mass_g / peak_g)
    nodes = np.union1d(rows, np.arange(rows[0], rows[-1], TABLE_STEP))
    steps = np.pad(np.diff(nodes), 1)
    widths = steps[1:] + steps[:-1] if len(nodes) > 1 else np.ones(1)  # the trapezoidal rule
    weights = widths * np.interp(nodes, rows, fraction / fraction.max())
    return MassFunction.of(
        "a table, shifted in ln M", nodes[weights > 0], weights[weights > 0], peak_g
    )


def _read_table(file: str) -> Floats:
    """Return the masses in grams, in ascending order, and their fractions, as (2, row)."""
    cells = read_cells(file, _HEADER)
    columns, reader = [cells.column(name) for name in _COLUMNS], RowReader(cells)
    if (unit := cells.units[columns[0]]) and factor(unit, "g") != 1:
        raise cells.fault(f"the column mass_g is declared to be in {unit}, not g")
    seen: dict[float, str] = {}

    def parse(row: list[str]) -> tuple[float, float]:
        mass_g, fraction = (
            reader.number(name, cell, np.inf) for name, cell in zip(_COLUMNS, row, strict=True)
        )
        if not 1 <= mass_g <= 1e40:
            raise ValueError(f"mass_g must be from 1 to 1e40 grams, not {row[0]}")
        if fraction < 0:
            raise ValueError(f"fraction cannot be negative, but is {row[1]}")
        if seen.setdefault(mass_g, reader.where) != reader.where:
            raise ValueError(f"the mass {row[0]} is already in {seen[mass_g]}")
        if len(seen) > MAX_TABLE_ROWS:
            raise ValueError(f"is beyond the limit of {MAX_TABLE_ROWS} rows")
        return mass_g, fraction

    table = np.array(sorted(reader.read(columns, parse))).T
    if not table[1].any():
        raise UserError(f"{file}: every fraction is 0, so it describes no PBHs")
    return table
