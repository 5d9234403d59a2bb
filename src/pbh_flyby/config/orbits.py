"""Checks of the orbital elements that give the path of an encounter or of a body."""

import math

from pbh_flyby.config.problems import BadKeyError, Key
from pbh_flyby.constants import AU_KM, FASTEST_KM_S, YEAR_D
from pbh_flyby.engine.settings import ELEMENTS
from pbh_flyby.ephemeris.settings import Elements, Ephemeris
from pbh_flyby.keys import MAX_SPAN_YR

_MIN_SEMI_MAJOR_AXIS_AU = 0.1  # a smaller bound orbit takes too many integration steps


def given_elements(orbit: Elements) -> list[str]:
    """Return the names of the orbital elements that have a value, including `elements_date`."""
    return [name for name in Elements.model_fields if getattr(orbit, name) is not None]


def check_elements(ephemeris: Ephemeris, orbit: Elements, key: Key) -> None:
    """Check an orbit of which at least one element is given.

    All six elements must be present. The date at which they osculate, the speed at perihelion and
    the size of a bound orbit must be within their limits. So must the date of perihelion, unless
    the orbit is bound and osculates at another date.
    """
    elements, given = [getattr(orbit, name) for name in ELEMENTS], given_elements(orbit)
    if None in elements:
        cause = f"is needed beside {given[0]}; an orbit takes {', '.join(ELEMENTS)}"
        raise BadKeyError((*key, ELEMENTS[elements.index(None)]), cause)
    perihelion, eccentricity, *_, date = elements
    dates = {"elements_date": orbit.elements_date} if orbit.elements_date else {}
    if eccentricity >= 1 or not dates:
        dates["perihelion_date"] = date
    for name, jd in dates.items():
        if abs(jd - ephemeris.epoch) > MAX_SPAN_YR * YEAR_D:
            raise BadKeyError((*key, name), f"is over {MAX_SPAN_YR} years from the epoch")
    sun = ephemeris.bodies["Sun"].gm_km3_s2 or 0.0
    if (speed := math.sqrt(sun * (1 + eccentricity) / (perihelion * AU_KM))) > FASTEST_KM_S:
        cause = f"gives {speed:.3g} km/s at this perihelion; the limit is {FASTEST_KM_S:g}"
        raise BadKeyError((*key, "eccentricity"), cause)
    if perihelion < _MIN_SEMI_MAJOR_AXIS_AU * (1 - eccentricity):
        cause = f"gives a bound orbit with a semi-major axis under {_MIN_SEMI_MAJOR_AXIS_AU} au"
        raise BadKeyError((*key, "eccentricity"), cause)
