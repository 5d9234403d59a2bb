"""The paper's four analytic estimates, wrapped to check their arguments and accept Quantities.

Each argument may be a number, an array or an astropy Quantity.
"""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from numbers import Real
from typing import Any

import numpy as np

from pbh_flyby.encounter import estimates
from pbh_flyby.errors import UserError
from pbh_flyby.quantities import plain_array, without_unit


def _checked(estimate: Callable[..., float], may_be_zero: set[str]) -> Callable[..., Any]:
    """Wrap an estimate so that its arguments are converted to plain numbers and checked.

    Every argument must be positive, except that those named in `may_be_zero` may also be zero.
    """

    @wraps(estimate)
    def call(*args: Any, **keys: Any) -> Any:
        numbers = {}
        for name, value in signature(estimate).bind(*args, **keys).arguments.items():
            try:
                numbers[name] = _number(name, value, name in may_be_zero)
            except ValueError as error:
                raise UserError(f"{estimate.__name__}(): {name}: {error}") from None
        return estimate(**numbers)

    return call


def _number(name: str, value: Any, may_be_zero: bool) -> Any:
    """Return an argument in double precision, in the unit that its name ends with.

    A pandas Series stays a Series. NaNs and masked values are accepted, and propagate to the
    result.
    """
    is_nested = isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object)
    value = plain_array(name, value) if is_nested else without_unit(name, value)
    if isinstance(value, Real) and not isinstance(value, bool):
        value = float(value)
    elif getattr(getattr(value, "dtype", None), "kind", "O") in "iuf":
        value = value.astype(float)
    else:
        raise ValueError(f"must be a number, an array or a Quantity, not {value!r}")
    if np.any(value < 0 if may_be_zero else value <= 0):
        raise ValueError(f"must be {'at least' if may_be_zero else 'above'} 0")
    return value


number_within = _checked(estimates.number_within, {"radius_au", "density_gev_cm3"})
impulse_m_s = _checked(estimates.impulse_m_s, {"mass_g"})
max_impact_au = _checked(estimates.max_impact_au, {"mass_g", "time_yr"})
min_time_yr = _checked(estimates.min_time_yr, {"sigma_m"})
