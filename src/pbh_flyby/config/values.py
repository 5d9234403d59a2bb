"""The kinds of value that a config holds. Each arrives as text, however it was written."""

import math
import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pbh_flyby.constants import FASTEST_KM_S
from pbh_flyby.dates import julian_date, parse_date
from pbh_flyby.files.units import symbol

_EPOCHS_JD = (1_721_426.0, 5_373_000.0)  # the years 1 to 9998
_LARGEST_SHARD = 2**22
_UNITS = ("mm", "cm", "m", "km", "ps", "ns", "us", "ms", "s")


def _number(value: Any) -> float:
    try:
        number = float(str(value).replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        comma = isinstance(value, str) and re.fullmatch(r"[-+\d.eE]*\d,[-+\d,.eE]+", value)
        hint = "; use a decimal point and no thousands separator" if comma else ""
        raise ValueError(f"must be a finite number, not {value!r}{hint}") from None
    if not math.isfinite(number):
        raise ValueError(f"must be a finite number, not {value!r}")
    return number + 0.0  # −0 is 0


def _whole(value: Any) -> int:
    if isinstance(value, int) or (isinstance(value, str) and value.isdecimal()):
        return int(value)
    if not (number := _number(value)).is_integer():
        raise ValueError(f"must be a whole number, not {value!r}")
    return int(number)


def _epoch(value: Any) -> float:
    moment = parse_date(str(value).removesuffix("TDB"))
    try:
        jd = julian_date(moment) if moment else _number(value)
    except ValueError:
        jd = math.nan
    if not _EPOCHS_JD[0] <= jd <= _EPOCHS_JD[1]:
        raise ValueError(f"must be a date such as 2023-10-14, or a Julian date, not {value!r}")
    return jd


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"must run from low to high, not [{pair[0]:g}, {pair[1]:g}]")
    return pair


def _power_of_two(count: int) -> int:
    if count & (count - 1):
        nearest = 2 ** round(math.log2(count))
        raise ValueError(f"must be a power of two to keep Sobol points balanced; try {nearest}")
    return count


def _shard_size(value: Any) -> Any:
    if str(value).lower() == "auto":
        return "auto"
    if not 1 <= (count := _whole(value)) <= _LARGEST_SHARD:
        raise ValueError(f"must be auto, or at least 1 and at most {_LARGEST_SHARD}, not {value}")
    return _power_of_two(count)


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"\w([\w.+-]{0,62}\w)?", name):
        raise ValueError(
            "is not safe as a folder name; use at most 64 letters, digits or _, with . + - inside"
        )
    return name


def _body_name(name: str) -> str:
    if not re.fullmatch(r"[^\W_]([\w .'-]{0,38}\w)?", name) or name.lower() == "all":
        raise ValueError("is not a body's name; use at most 40 letters, digits, spaces or _ . ' -")
    return name


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _sources(value: Any) -> Any:
    if isinstance(value, str):
        return value
    if not (isinstance(value, list | tuple) and value and all(map(_is_name, value))):
        raise ValueError(f"must be a file, or a list of files, not {value!r}")
    if twice := [name for name in value if value.count(name) > 1]:
        raise ValueError(f"lists {twice[0]!r} twice")
    return tuple(value)


def _is_name(value: Any) -> bool:
    return isinstance(value, str) and bool(value)


def _unit(word: str) -> str:
    if (found := symbol(word)) not in _UNITS:
        raise ValueError(f"must be one of {', '.join(_UNITS)}, not {word!r}")
    return str(found)


def _bodies(value: Any) -> Any:
    if isinstance(value, str) and value.lower() == "all":
        return "all"
    if not isinstance(names := _listed(value), list | tuple):
        raise ValueError("must be a list of bodies, or all")
    return tuple(map(str, names))


def _gamma(value: Any) -> Any:
    if str(value).lower() == "fitted":
        return "fitted"
    if not -10 <= (gamma := _number(value)) <= 10:
        raise ValueError(f"must be fitted, or a number from -10 to 10, not {value}")
    return gamma


def _belt(name: str) -> str | None:
    """`de440`, a path, or None for no belt."""
    return {"de440": "de440", "none": None}.get(name.lower(), name)


def _url(text: str) -> str:
    if not re.fullmatch(r"https?://[^\s/]+\S*", text):
        raise ValueError(f"must be an http or https URL, not {text!r}")
    return text


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_whole)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
Mass = Annotated[Number, Field(ge=1, le=1e34)]
Speed = Annotated[Number, Field(ge=1, le=FASTEST_KM_S)]
Distance = Annotated[Positive, Field(le=1e5)]
Sigma = Annotated[Positive, Field(ge=1e-9, le=1e12)]
Epoch = Annotated[float, BeforeValidator(_epoch)]
Thresholds = Annotated[
    tuple[Positive, ...],
    BeforeValidator(_listed),
    Field(min_length=1, max_length=32),
    AfterValidator(lambda values: tuple(dict.fromkeys(values))),
]
Paths = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Names = Annotated[Paths, Field(min_length=1)]
Sources = Annotated[str | tuple[str, ...], BeforeValidator(_sources)]
Unit = Annotated[str, AfterValidator(_unit)]
Url = Annotated[str, AfterValidator(_url)]
FolderName = Annotated[str, AfterValidator(_folder_name)]
BodyName = Annotated[str, AfterValidator(_body_name)]
BeltName = Annotated[str, AfterValidator(_belt)]
Bodies = Annotated[tuple[str, ...] | Literal["all"], BeforeValidator(_bodies)]
Gamma = Annotated[float | Literal["fitted"], BeforeValidator(_gamma)]
ShardSize = Annotated[int | Literal["auto"], BeforeValidator(_shard_size)]

RISING = AfterValidator(_rising)
POWER_OF_TWO = AfterValidator(_power_of_two)
ANY_CASE = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)


def each_of(sources: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (sources,) if isinstance(sources, str) else sources or ()
