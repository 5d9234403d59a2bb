"""Reading of a caller's table of flybys, with the checks that an encounter in a config gets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pbh_flyby.api.flyby_columns import flyby_columns
from pbh_flyby.arrays import Floats
from pbh_flyby.config.layers import encounter_of
from pbh_flyby.config.model import Config
from pbh_flyby.config.reading import as_text
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.engine.settings import ELEMENTS, PARAMETERS, Encounter
from pbh_flyby.engine.transport import Transport
from pbh_flyby.errors import UserError

FlybyTable: TypeAlias = pd.DataFrame | Mapping[str, Any]  # or an astropy table


@dataclass(frozen=True)
class Flybys:
    """A checked table of flybys, given either by orbital elements or by their starting states."""

    index: pd.Index  # the index of the caller's DataFrame, or else the row numbers
    mass_g: Floats
    radius_au: Floats
    paths: Floats  # shape (flyby, 6); the columns are ELEMENTS if `by_elements`, else PARAMETERS
    by_elements: bool
    elements_date: Floats | None = None  # None if any elements osculate at perihelion

    def states(self, transport: Transport, time_d: float = 0.0) -> Floats:
        """Return the position and velocity of each PBH at `time_d` days from the epoch.

        The result has shape (flyby, 6), and is barycentric, in au and au/d.
        """
        if self.by_elements:
            return transport.from_elements(self.paths, time_d, self.radius_au, self.elements_date)
        return transport.carry(states_from_parameters(self.paths), 0.0, time_d, self.radius_au)


def read_flybys(config: Config, table: FlybyTable, call: str) -> Flybys:
    """Check a caller's table of flybys, and fill in the defaults for the keys that it lacks.

    `call` names the calling method in error messages. If all the columns are numeric, only the rows
    with extreme values need to be checked. Otherwise every row is parsed and checked.
    """
    try:
        given, own_index = flyby_columns(table)
    except ValueError as error:
        raise UserError(f"{call}: {error}") from None
    count = max(map(len, given.values()), default=1)
    index = pd.RangeIndex(count) if own_index is None else own_index
    count = len(index)

    def checked(row: int) -> Encounter:
        origin = f"{call}: row {index[row]}" if count > 1 else call
        cells = as_text({key: given[key][row] for key in given})
        for key in [key for key, cell in cells.items() if not cell][:1]:
            raise UserError(f"{origin}: {key}: needs a value")
        return encounter_of(config, origin, cells)

    by_elements = any(key in given for key in ELEMENTS)
    dated = ["elements_date"] if "elements_date" in given else []
    keys = ("mass_g", "radius_au", *(ELEMENTS if by_elements else PARAMETERS), *dated)
    if count and all(values.dtype == float for values in given.values()):
        usual, *_ = [checked(row) for row in _extreme_rows(given)]
        columns = [given.get(key, np.full(count, getattr(usual, key))) for key in keys]
        numbers = np.column_stack(columns).astype(float)
    else:  # dates, or numbers as text
        rows = [[getattr(each, key) for key in keys] for each in map(checked, range(count))]
        numbers = np.array(rows, dtype=float).reshape(count, len(keys))
    dates = numbers[:, 8] if dated else None
    return Flybys(index, numbers[:, 0], numbers[:, 1], numbers[:, 2:8], by_elements, dates)


def _extreme_rows(columns: Mapping[str, NDArray[Any]]) -> list[int]:
    """Return the first row, and the rows that hold the minimum or maximum of a limited quantity.

    If these rows are within the limits on an encounter, then all rows are. A NaN counts as an
    extreme value, so a row that holds one is returned.
    """
    values = list(columns.values())
    if "eccentricity" in columns and "perihelion_au" in columns:
        e, q = columns["eccentricity"], columns["perihelion_au"]
        with np.errstate(all="ignore"):
            # These are proportional to the squared speed at perihelion and to the inverse of the
            # semi-major axis, both of which have limits.
            values += [(1 + e) / q, (1 - e) / q]
        if "elements_date" in columns and "perihelion_date" in columns:
            # Beside `elements_date`, only an unbound orbit has a limit on its date of perihelion.
            values.append(np.where(e < 1, columns["elements_date"], columns["perihelion_date"]))
    return sorted({0, *(int(pick(each)) for each in values for pick in (np.argmin, np.argmax))})
