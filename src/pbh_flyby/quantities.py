"""Conversion of astropy Quantities and Times to plain numbers.

The name of a key or an argument ends in its unit, as `mass_g` does, and a Quantity is converted to
that unit. A Time is converted to a Julian date in TDB.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pbh_flyby.errors import UserError

# The unit for each ending of a name. The first ending that matches is used, so the order matters.
_UNITS = {
    "_gev_cm3": "GeV/cm3", "_km3_s2": "km3/s2", "_km_s": "km/s", "_m_yr": "m/yr", "_m_s": "m/s",
    "_rad": "rad", "_deg": "deg", "_au": "au", "_yr": "yr", "_g": "g", "_d": "d", "_m": "m",
    "_au_d2": "au/d2", "_m_s2": "m/s2",
}  # fmt: skip
ORBIT_DATES = ("perihelion_date", "elements_date")
_DATES = ("epoch", *ORBIT_DATES)
SINGLE_DATE = "is in single precision, which rounds a date by hours; give it as float64"


def without_unit(name: str, value: Any) -> Any:
    """Return one number or one array in the unit that the name ends with.

    A value that has no unit is returned as it is. Use `plain_array` for a value that may be a
    nested list. A value that cannot be converted raises ValueError with the cause.
    """
    if hasattr(value, "units") and (hasattr(value, "magnitude") or isinstance(value, np.ndarray)):
        raise ValueError("has a unit that is not astropy's; give a plain number or a Quantity")
    if is_time(value):
        if name not in _DATES:
            raise ValueError("must be a number, not a time")
        return julian_dates(value)
    if hasattr(value, "jd1"):  # a TimeDelta
        value = value.to("d")
    unit = _unit_of(value)
    if not hasattr(unit, "to"):
        return value
    if np.iscomplexobj(value):
        raise ValueError("has complex numbers, where real ones are needed")
    from astropy import units  # noqa: PLC0415 (slow to import, unless the caller has done so)

    ending = next((each for end, each in _UNITS.items() if name.endswith(end)), "")
    wanted = "d" if name in _DATES else ending
    try:
        by_mass = units.mass_energy() if wanted == "GeV/cm3" else []
        numbers = units.Quantity(_doubles(value), unit).to_value(wanted, by_mass)
    except (ValueError, TypeError):
        kind = f"cannot be turned into {wanted}" if wanted else "must be a plain number"
        raise ValueError(f"is in {str(unit) or 'no unit'}, and {kind}") from None
    return _masked_like(value, numbers)


def plain_array(name: str, value: Any) -> Any:
    """Return a value as one array in the unit that the name ends with.

    The value may be made of lists, tuples and arrays of objects, nested to any depth. Each part is
    converted from its own unit, and a part without a unit is taken to be in the name's unit. The
    result is a masked array if any part is masked. A value that cannot be converted raises
    ValueError with the cause.
    """
    if not _is_nested(value):
        value = without_unit(name, value)
        return _masked_like(value, np.asarray(getattr(value, "unmasked", value)))
    if isinstance(value, list | tuple) and set(map(type, value)) <= {float, int}:
        return np.array(value)
    parts = [plain_array(name, part) for part in value]
    if len({part.shape for part in parts}) > 1:
        raise ValueError("has rows of different lengths")
    return np.ma.stack(parts) if any(map(np.ma.is_masked, parts)) else np.array(parts)


def _is_nested(value: Any) -> bool:
    """Return whether a value is a collection in which each item may have a unit of its own."""
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes | memoryview)
    holds_objects = getattr(value, "dtype", None) == np.dtype(object)
    return holds_objects and np.ndim(value) > 0 and _unit_of(value) is None


def _unit_of(value: Any) -> Any:
    """Return a value's unit, or None if it has no unit.

    A masked array or a pandas Series does not expose the unit of a Quantity that it wraps, so the
    wrapped value is inspected.
    """
    if isinstance(value, np.ma.MaskedArray) and not hasattr(value, "unit"):
        value = value.data
    elif hasattr(value, "iloc"):
        value = value.values
    return getattr(value, "unit", None)


def is_time(value: Any) -> bool:
    """Return whether a value is an astropy Time, without importing astropy."""
    return hasattr(value, "jd1") and not hasattr(value, "to")


def julian_dates(time: Any) -> Any:
    """Return the Julian dates in TDB of an astropy Time of any format and time scale.

    Astropy is not allowed to download its tables of Earth's rotation for the conversion.
    """
    from astropy.utils import iers  # noqa: PLC0415 (slow to import)

    try:
        with warnings.catch_warnings(action="ignore"), iers.conf.set_temp("auto_download", False):
            jd = time.tdb.jd
    except Exception as error:  # the scale is "local", or is UT1 outside astropy's tables
        raise ValueError(f"is in the time scale {time.scale}, and has no date in TDB") from error
    return _masked_like(jd, _doubles(jd))


def _doubles(value: Any) -> Any:
    return np.asarray(getattr(value, "unmasked", value), float)[()]


def _masked_like(value: Any, numbers: Any) -> Any:
    """Return `numbers` with the mask of `value`, or unchanged if nothing in `value` is masked."""
    mask = getattr(value, "mask", False)
    return np.ma.array(numbers, mask=mask) if not callable(mask) and np.any(mask) else numbers


def plain_keys(tree: Any, origin: str, key: tuple[str, ...] = ()) -> Any:
    """Return a nested config with every Quantity and Time replaced by plain numbers.

    `origin` names the source of the config in error messages. `key` is the path from the top of the
    config to `tree`, and its last part determines the unit.
    """
    try:
        # The entries of a map such as `densities_gev_cm3` have the unit in the map's name.
        named = key[-2] if key[-2:-1] == ("densities_gev_cm3",) else "".join(key[-1:])
        tree = without_unit(named, tree) if key else tree
        if isinstance(tree, Mapping):
            tree = {julian_dates(name) if is_time(name) else name: tree[name] for name in tree}
    except ValueError as error:
        raise UserError(f"{origin}: {'.'.join(key)}: {error}") from None
    if isinstance(tree, Mapping):
        return {name: plain_keys(each, origin, (*key, str(name))) for name, each in tree.items()}
    if _is_nested(tree):
        return [plain_keys(each, origin, key) for each in tree]
    if getattr(tree, "dtype", None) == np.float32 and key[-1] in _DATES:
        raise UserError(f"{origin}: {'.'.join(key)}: {SINGLE_DATE}")
    return tree
