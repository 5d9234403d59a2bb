"""The base class, value types and validators from which config keys are defined.

A config key is a field of a `Section`, in the `settings.py` of the layer that uses the key. The
field gives the key's bounds and default. The string below the field is the key's description in
config/README.md.

Every scalar in a user's config reaches these validators as text, however the user wrote it.
"""

import math
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from pbh_flyby.constants import FASTEST_KM_S
from pbh_flyby.dates import julian_date, parse_date

MAX_SPAN_YR = 200
FARTHEST_AU = 1e5
_EPOCHS_JD = (1_721_426.0, 5_373_000.0)  # the years 1 to 9998


class Section(BaseModel):
    """A group of config keys. It is immutable, and it rejects unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def as_number(value: Any) -> float:
    """Convert a value to a finite float, or raise ValueError with the cause."""
    try:
        number = float(str(value).replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        comma = isinstance(value, str) and re.fullmatch(r"[-+\d.eE]*\d,[-+\d,.eE]+", value)
        hint = "; use a decimal point and no thousands separator" if comma else ""
        raise ValueError(f"must be a finite number, not {value!r}{hint}") from None
    if not math.isfinite(number):
        raise ValueError(f"must be a finite number, not {value!r}")
    return number + 0.0  # adding zero turns −0.0 into 0.0


def as_whole(value: Any) -> int:
    """Convert a value to an int. Any notation for a whole number is accepted, such as 1e3."""
    if isinstance(value, int) or (isinstance(value, str) and value.isdecimal()):
        return int(value)
    if not (number := as_number(value)).is_integer():
        raise ValueError(f"must be a whole number, not {value!r}")
    return int(number)


def as_list(value: Any) -> Any:
    """Wrap a single string in a list, and return any other value unchanged."""
    return [value] if isinstance(value, str) else value


def power_of_two(count: int) -> int:
    """Return `count` if it is a power of two, or raise ValueError that suggests the nearest one."""
    if count & (count - 1):
        nearest = 2 ** round(math.log2(count))
        raise ValueError(f"must be a power of two to keep Sobol points balanced; try {nearest}")
    return count


def as_epoch(value: Any) -> float:
    """Convert a calendar date or a Julian date, as a user wrote it, to a Julian date in TDB.

    The value may end in "TDB" or in "TT". The two time scales differ by less than 2 ms, so they are
    treated as the same.
    """
    text = re.sub(r"(TDB|TT)$", "", str(value).strip())
    try:
        jd = julian_date(moment) if (moment := parse_date(text)) else as_number(text)
    except (ValueError, OverflowError):
        jd = math.nan
    if not _EPOCHS_JD[0] <= jd <= _EPOCHS_JD[1]:
        raise ValueError(
            f"must be a date such as 2023-10-14 or 2025 03 04.25, or a Julian date, not {value!r}"
        )
    return jd


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"must run from low to high, not [{pair[0]:g}, {pair[1]:g}]")
    return pair


Number = Annotated[float, BeforeValidator(as_number)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(as_whole)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
Mass = Annotated[Number, Field(ge=1, le=1e34)]
Speed = Annotated[Number, Field(ge=1, le=FASTEST_KM_S)]
Distance = Annotated[Positive, Field(le=FARTHEST_AU)]
Radius = Annotated[Number, Field(ge=0, le=1000)]
Years = Annotated[Number, Field(ge=0, le=MAX_SPAN_YR)]
SunAngle = Annotated[Number, Field(ge=0, lt=180)]
Epoch = Annotated[float, BeforeValidator(as_epoch)]
Vector = tuple[Number, Number, Number]
Texts = Annotated[tuple[str, ...], BeforeValidator(as_list)]

RISING = AfterValidator(_rising)
POWER_OF_TWO = AfterValidator(power_of_two)
ANY_CASE = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)
