"""A caller's table of flybys, checked as a config's encounters are."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pbh_flyby.arrays import Floats
from pbh_flyby.config.layers import encounter_of
from pbh_flyby.config.model import Config
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.engine.settings import ELEMENTS, PARAMETERS, Encounter
from pbh_flyby.engine.transport import Transport
from pbh_flyby.errors import UserError
from pbh_flyby.spelling import nearest

FlybyTable: TypeAlias = pd.DataFrame | Mapping[str, Any]
_KEYS = tuple(Encounter.model_fields)


@dataclass(frozen=True)
class Flybys:
    index: pd.Index  # the caller's own
    mass_g: Floats
    paths: Floats  # (flyby, 6): ELEMENTS or PARAMETERS
    by_elements: bool

    def states(self, transport: Transport, time_d: float = 0.0) -> Floats:
        """(flyby, 6) at a time from the epoch."""
        if self.by_elements:
            return transport.from_elements(self.paths, time_d)
        return transport.carry(states_from_parameters(self.paths), 0.0, time_d)


def read_flybys(config: Config, table: FlybyTable, call: str) -> Flybys:
    """`call` is what messages name."""
    if not isinstance(table, pd.DataFrame | pd.Series | Mapping):
        kind = type(table).__name__
        raise UserError(f"{call}: flybys must be a DataFrame or a dict of columns, not {kind}")
    given = _columns(table, call)
    count = len(next(iter(given.values()))) if given else 1
    index = table.index if isinstance(table, pd.DataFrame) else pd.RangeIndex(count)

    def checked(row: int) -> Encounter:
        origin = f"{call}: row {index[row]}" if count > 1 else call
        return encounter_of(config, origin, {key: given[key][row] for key in given})

    by_elements = any(key in given for key in ELEMENTS)
    keys = ("mass_g", *(ELEMENTS if by_elements else PARAMETERS))
    if count and all(values.dtype.kind in "iuf" for values in given.values()):
        usual, *_ = [checked(row) for row in _extreme_rows(given)]
        columns = [given.get(key, np.full(count, getattr(usual, key))) for key in keys]
        numbers = np.column_stack(columns).astype(float)
    else:  # dates, or numbers as text
        rows = [[getattr(each, key) for key in keys] for each in map(checked, range(count))]
        numbers = np.array(rows, dtype=float).reshape(count, len(keys))
    return Flybys(index, numbers[:, 0], numbers[:, 1:], by_elements)


def _columns(table: FlybyTable, call: str) -> dict[str, NDArray[Any]]:
    """The columns that are an encounter's keys, broadcast to one length."""
    names = [str(name) for name in table.keys()]  # noqa: SIM118 (a Series iterates over values)
    keys = [key for key in _KEYS if key in names]
    if set(keys) & set(PARAMETERS) and set(keys) & set(ELEMENTS) == {"perihelion_au"}:
        keys.remove("perihelion_au")  # beside a start it is a result, as in samples.parquet
    if "perihelion_jd_tdb" in names and "eccentricity" in names:
        keys = [key for key in keys if key != "speed_km_s"]  # a result, as in posterior.parquet
    elif "perihelion_jd_tdb" in names and not {*keys} - {"mass_g", "speed_km_s"}:
        cause = "these columns do not fix a path; sample the posterior again to get its elements"
        raise UserError(f"{call}: {cause}")
    if names and not keys:
        raise UserError(f"{call}: no column is an encounter's key; {nearest(names[0], _KEYS)}")
    defaulted = {"mass_g", *PARAMETERS} - set(keys)
    for name in sorted(set(names) - set(_KEYS)):
        for meant in get_close_matches(name, defaulted, n=1, cutoff=0.8):
            note = "%s: the column %s is ignored; did you mean %s?"
            logging.getLogger(__name__).warning(note, call, name, meant)
    for key in keys:
        if getattr(table[key], "unit", None) and not key.endswith("date"):
            raise UserError(f"{call}: {key}: must be plain numbers, in the unit that it names")
    try:
        columns = np.broadcast_arrays(*(np.atleast_1d(table[key]) for key in keys))
    except ValueError:
        shapes = ", ".join(f"{key} has {np.size(np.array(table[key], object))}" for key in keys)
        raise UserError(f"{call}: the columns' lengths do not match: {shapes}") from None
    return {key: values.ravel() for key, values in zip(keys, columns, strict=True)}


def _extreme_rows(columns: Mapping[str, NDArray[Any]]) -> list[int]:
    """If these rows are within the limits, all are. A NaN counts as an extreme."""
    values = list(columns.values())
    if "eccentricity" in columns and "perihelion_au" in columns:
        e, q = columns["eccentricity"], columns["perihelion_au"]
        with np.errstate(all="ignore"):
            values += [(1 + e) / q, (1 - e) / q]  # the speed, and the size of a bound orbit
    return sorted({0, *(int(pick(each)) for each in values for pick in (np.argmin, np.argmax))})
