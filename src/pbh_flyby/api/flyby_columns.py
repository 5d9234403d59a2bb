"""Selection of the columns that define the flybys in a caller's table.

The aim is never to ignore silently a value that the caller meant to set. A column that looks like a
misnamed key is therefore an error if that key would otherwise keep its default.
"""

import logging
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from difflib import get_close_matches
from itertools import chain, pairwise
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pbh_flyby.config.hints import element_meant, key_hint
from pbh_flyby.engine.settings import ELEMENTS, PARAMETERS
from pbh_flyby.files.units import factor
from pbh_flyby.quantities import ORBIT_DATES, SINGLE_DATE, without_unit

KEYS = ("mass_g", "radius_au", *PARAMETERS, *ELEMENTS, "elements_date")
# Result columns, which a caller may pass back along with the flybys.
_SCORES = {"sample", "q_fom", "snr", "snr_post_fit", "nearest_body_au"}
_GEOMETRY = {"perihelion_au", "perihelion_time_d", "impact_au"}
# For each key, the words in a column's name which suggest that the column was meant to set it.
# A word of one letter counts only if it is the first word of the name.
_WORDS_FOR_KEY = {
    "mass_g": "mass masses m mpbh msun logm",
    "speed_km_s": "speed speeds velocity vel v v0 vinf",
    "r0_au": "r0 r distance time date",
    "radius_au": "radius",
    "theta_rad": "theta θ",
    "phi_rad": "phi φ",
    "alpha_rad": "alpha α impact b",
    "beta_rad": "beta β",
    "perihelion_au": "perihelion q",
    "eccentricity": "eccentricity ecc e",
    "inclination_deg": "inclination inc i",
    "elements_date": "epoch osculation osculating",
}


def flyby_columns(table: Any) -> tuple[dict[str, NDArray[Any]], pd.Index | None]:
    """Return the columns of a table that are keys of an encounter, and the table's index.

    The columns are returned by key, as plain one-dimensional arrays of equal length. The index is
    None unless the table is a DataFrame. A problem raises ValueError with the cause.
    """
    index, columns = _index(table), {}
    for name, values in _named_columns(table, index):
        if name in KEYS and name in columns:
            raise ValueError(f"the column {name} appears twice; keep one")
        columns[name] = values
    keys = _keys(columns)
    plain = [_plain(key, columns[key]) for key in keys]
    try:
        arrays = np.broadcast_arrays(*plain)
    except ValueError:
        sizes = ", ".join(f"{key} has {each.size}" for key, each in zip(keys, plain, strict=True))
        raise ValueError(f"the columns' lengths do not match: {sizes}") from None
    return {key: values.ravel() for key, values in zip(keys, arrays, strict=True)}, index


def _index(table: Any) -> pd.Index | None:
    """Return the index of a DataFrame, or None for any other kind of table.

    The Series in a dict are combined by position and not by label. Two Series that have the same
    labels in different orders therefore raise ValueError.
    """
    if isinstance(table, pd.DataFrame):
        return table.index
    if isinstance(table, Mapping):
        series = {k: v for k, v in table.items() if k in KEYS and isinstance(v, pd.Series)}
        for (one, first), (other, second) in pairwise(series.items()):
            if not first.index.equals(second.index) and set(first.index) == set(second.index):
                raise ValueError(f"the rows of {one} and {other} are in different orders")
    return None


def _named_columns(table: Any, index: pd.Index | None) -> Iterator[tuple[str, Any]]:
    """Yield the name and the values of each column of a table.

    A named level of the index counts as a column too, unless a column has the same name and values.
    """
    dtype = getattr(table, "dtype", None)
    if isinstance(table, pd.DataFrame | pd.Series | Mapping):
        columns = [(str(name), values) for name, values in table.items()]
    elif names := getattr(table, "colnames", None) or getattr(dtype, "names", None):
        columns = [(name, _with_unit(table, name)) for name in names]
    else:
        kinds = "a DataFrame, an astropy table or a dict of columns"
        raise ValueError(f"flybys must be {kinds}, not {type(table).__name__}")
    yield from columns
    if index is None and isinstance(table, Mapping):
        index = next((v.index for k, v in columns if k in KEYS and isinstance(v, pd.Series)), None)
    for place, name in enumerate([] if index is None else index.names):
        level = cast(pd.Index, index).get_level_values(place)
        repeats = any(name == own and np.array_equal(level, values) for own, values in columns)
        if name is not None and not repeats:
            yield str(name), level


def _with_unit(table: Any, name: str) -> Any:
    """Return a column with its unit, and a column of dates with the table's time keywords applied.

    A single row of an astropy table carries neither units nor keywords, so the column is then taken
    from the row's parent table.
    """
    if hasattr(table, "table"):
        return _with_unit(table.table[[table.index]], name)
    if name in ORBIT_DATES and getattr(table, "meta", None):
        from pbh_flyby.api.flyby_dates import dates_in  # noqa: PLC0415 (slow to import)

        return dates_in(table, name)
    return table[name]


def _keys(names: Collection[str]) -> list[str]:
    """Return which of the column names are used to define the flybys.

    Every other column must be one of this package's results, or must not resemble a key that is
    left at its default. Otherwise ValueError is raised. `perihelion_au` and `speed_km_s` can each
    be either a key or a result, and the other columns decide which they are.
    """
    keys = [key for key in KEYS if key in names]
    start, elements = set(keys) & set(PARAMETERS), set(keys) & set(ELEMENTS)
    results = (
        _SCORES | _GEOMETRY if _SCORES & set(names) or len(start) == len(PARAMETERS) else set()
    )
    if start and elements == {"perihelion_au"} and results:
        keys.remove("perihelion_au")
    if "perihelion_jd_tdb" in names and "eccentricity" in names:
        # The table is like posterior.parquet, where the elements define the path and the speed
        # is a result.
        keys = [key for key in keys if key != "speed_km_s"]
    elif "perihelion_jd_tdb" in names and not {*keys} - {"mass_g", "radius_au", "speed_km_s"}:
        raise ValueError(
            "these columns do not fix a path; sample the posterior again to get its elements"
        )
    if names and not keys:
        raise ValueError(f"no column is an encounter's key; {key_hint(next(iter(names)), KEYS)}")
    for name in names:
        if name not in KEYS and name not in results:
            _check_not_meant_as_key(name, keys)
        if "radius_au" not in keys and _intended_key(name, ["radius_au"]) and name not in KEYS:
            # With a unit, the column is surely a size. Without one, it may be a user's own note.
            if factor(re.split(r"[\W_]+", name.strip("])"))[-1], "au"):
                raise _left_at_default(name, "radius_au")
            note = "the column %s is ignored, so the flybys are point masses; clumps need radius_au"
            logging.getLogger(__name__).warning(note, name)
    return keys


def _check_not_meant_as_key(name: str, keys: Collection[str]) -> None:
    """Raise ValueError if a column seems meant to set something that `keys` leave unset."""
    by_elements = bool(set(keys) & set(ELEMENTS))
    unset = {"mass_g", *((*ELEMENTS, "elements_date") if by_elements else PARAMETERS)} - set(keys)
    if "alpha_rad" in unset:  # nothing aims the flybys, so the column may be an orbital element
        unset |= {"perihelion_au", "eccentricity", "inclination_deg", "perihelion_date"}
    element = element_meant(name)
    meant = element if element in unset else _intended_key(name, unset)
    if meant in ELEMENTS:
        hint = key_hint(name, KEYS) if element else f"did you mean {meant}?"
        raise ValueError(
            f"the column {name} is no key, and an orbit takes {', '.join(ELEMENTS)}; {hint}"
        )
    if meant:
        raise _left_at_default(name, meant)


def _left_at_default(name: str, key: str) -> ValueError:
    form = "as a date or a Time" if key in ORBIT_DATES else "in that unit or as a Quantity"
    return ValueError(
        f"the column {name} is no key, and {key} would be left at its default; give {key}, {form}, "
        "or drop the column"
    )


def _intended_key(name: str, defaulted: Collection[str]) -> str | None:
    """Return the key in `defaulted` that a column was probably meant to set, or None.

    A key matches if it is spelled much like the column's name, or if the name contains one of the
    key's words in `_WORDS_FOR_KEY`.
    """
    first, *rest = re.findall(r"[^\W_]+", re.sub("([a-z])([A-Z])", r"\1_\2", name).lower()) or [""]
    words = {first, *(word for word in rest if len(word) > 1)}
    by_word = (
        key
        for key in _WORDS_FOR_KEY
        if key in defaulted and words & set(_WORDS_FOR_KEY[key].split())
    )
    # An element's name may be spelled much like another's, so elements are matched only by word.
    spelled_alike = get_close_matches(name.lower(), set(defaulted) - set(ELEMENTS), 1, 0.8)
    return next(chain(spelled_alike, by_word), None)


def _plain(key: str, values: Any) -> NDArray[Any]:
    """Return a column as a plain array, converted to the key's unit.

    A numeric column becomes float64. A column with masked values becomes an array of objects, with
    None for each masked value. Text is left as text, to be parsed later.
    """
    if getattr(values, "dtype", None) in (np.float16, np.float32) and key in ORBIT_DATES:
        raise ValueError(f"{key}: {SINGLE_DATE}")
    try:
        values = without_unit(key, values)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
    if isinstance(values, list | tuple) and not set(map(type, values)) <= {float, int, str}:
        return _joined(key, values)
    if np.ndim(values) and np.asarray(values).dtype == object and not np.ma.is_masked(values):
        return _joined(key, np.asarray(values))
    array = np.asarray(getattr(values, "unmasked", values))
    array = array.astype(float) if array.dtype.kind in "iuf" else array
    if array.dtype.kind == "S":  # astropy keeps the text of a FITS file as bytes
        array = np.char.decode(array, errors="replace")
    mask = getattr(values, "mask", False)
    masked = not callable(mask) and np.any(mask)
    return np.where(mask, np.array(None), array) if masked else array


def _joined(key: str, cells: Iterable[Any]) -> NDArray[Any]:
    """Convert the cells of a column one at a time, and return them as one array.

    This is needed when each cell may have its own unit or mask.
    """
    parts = [_plain(key, cell) for cell in cells]
    if len({part.shape for part in parts}) > 1:
        raise ValueError(f"{key}: its rows have different lengths")
    numbers = all(part.dtype == float for part in parts)
    return np.array([part[()] for part in parts], float if numbers else object)
