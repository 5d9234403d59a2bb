"""Solar System ranging as a detector of primordial black holes. Only these names are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pbh_flyby.api.estimates import impulse_m_s, max_impact_au, min_time_yr, number_within
    from pbh_flyby.api.found import Found
    from pbh_flyby.api.solar_system import SolarSystem
    from pbh_flyby.errors import UserError

__version__ = "0.4.0"
__all__ = [
    "Found",
    "SolarSystem",
    "UserError",
    "impulse_m_s",
    "max_impact_au",
    "min_time_yr",
    "number_within",
]
_HOMES = {"Found": "api.found", "SolarSystem": "api.solar_system", "UserError": "errors"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a workflow job loads only what it needs."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'api.estimates')}"), name)


def __dir__() -> list[str]:
    return __all__
