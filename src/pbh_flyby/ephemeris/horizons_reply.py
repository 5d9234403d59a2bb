"""Parses a Horizons vector table, and checks that it matches the request."""

import json
import re
from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import NAIF_ASTEROID_OFFSET
from pbh_flyby.ephemeris.catalogue import SAME_BODY, usual_id
from pbh_flyby.ephemeris.snapshot import STATE_KM, icrf_to_ecliptic
from pbh_flyby.errors import UserError

_COMPONENTS = ("X", "Y", "Z", "VX", "VY", "VZ")
_SAME_TIME_D = 2e-9  # Julian dates are printed to nine decimals


@dataclass(frozen=True)
class Question:
    """The body, date, centre, frame and units that a reply is expected to have.

    The frame and the units are spelled as Horizons prints them.
    """

    id: int
    epoch_jd: float
    centre: int = 0
    frame: str = "ICRF"
    units: str = "KM-S"


def is_asteroid(number: int) -> bool:
    return NAIF_ASTEROID_OFFSET < number < 3_000_000


def parse_reply(reply: bytes, question: Question) -> Floats:
    """Return the state in km and km/s on the J2000 ecliptic, from a text or JSON reply.

    Raises UserError if the reply is incomplete or does not match `question`.
    """
    try:
        report = _unwrap(reply.decode("utf-8-sig", errors="replace"))
        header, start, rest = report.partition("$$SOE")
        table, end, _ = rest.partition("$$EOE")
        if not (start and end):
            raise ValueError(f"it holds no whole table, and says: {_excerpt(report)}")
        _check_header(header, question)
        state = _state_at(header, table, question.epoch_jd)
    except ValueError as error:
        raise UserError(f"Horizons' reply for id {question.id}: {error}") from error
    state = state / STATE_KM if question.units == "AU-D" else state
    return icrf_to_ecliptic(state) if question.frame == "ICRF" else state


def _unwrap(text: str) -> str:
    """Return the report in a text or JSON reply, after checking the version of the API."""
    if text.lstrip().startswith("{"):
        envelope = json.loads(text)
        if "error" in envelope or not isinstance(envelope.get("result"), str):
            raise ValueError(f"it says: {_excerpt(str(envelope.get('error', text)))}")
        signature = envelope.get("signature")
        version = signature.get("version") if isinstance(signature, dict) else None
        text = envelope["result"]
    elif found := re.match(r"\s*API VERSION: (\S+)\s+API SOURCE:.*", text):
        version, text = found[1], text[found.end() :]
    else:
        raise ValueError(f"it is not from the Horizons API, and says: {_excerpt(text)}")
    if not str(version).startswith("1."):
        raise ValueError(f"its API version is {version}, and only 1.x is known")
    return text


def _check_header(header: str, question: Question) -> None:
    """Raise ValueError if the report's header does not match the request."""

    def line(label: str) -> str:
        found = re.search(rf"^{label} *: *([^{{\n]*)", header, re.MULTILINE)
        return found[1].strip() if found else "missing"

    body, centre = line("Target body name"), line("Center body name")
    site, frame, units = line("Center-site name"), line("Reference frame"), line("Output units")
    kind, start = line("Output type"), line("Start time")
    checks = [
        ("body", body, _id_of(body) == SAME_BODY.get(question.id, question.id), question.id),
        ("centre", centre, _id_of(centre) == question.centre, question.centre),
        ("site", site, site == "BODY CENTER", "BODY CENTER"),
        ("frame", frame, frame == question.frame, question.frame),
        ("unit", units, units == question.units, question.units),
        ("output", kind, kind.startswith("GEOMETRIC"), "GEOMETRIC"),
        ("start time", start, start.endswith("TDB"), "a time in TDB"),
    ]
    for what, found, agrees, wanted in checks:
        if not agrees:
            raise ValueError(f"its {what} is {found}, not {wanted}")


def _id_of(name: str) -> int | None:
    """Return the NAIF id of a body that a header names, or None if the name contains no id.

    An asteroid's name starts with its number. Other bodies' names end with their id in brackets.
    """
    if asteroid := re.match(r"(\d+) ", name):
        return NAIF_ASTEROID_OFFSET + int(asteroid[1])
    major = re.search(r"\((-?\d+)\)$", name)
    return SAME_BODY.get(int(major[1]), usual_id(int(major[1]))) if major else None


def _state_at(header: str, table: str, epoch_jd: float) -> Floats:
    """Return the state in the table's row for the epoch, in the table's own frame and units."""
    rows = _labelled_rows(table) if "=" in table else _csv_rows(header, table)
    for row in rows:
        if missing := [key for key in ("JDTDB", *_COMPONENTS) if key not in row]:
            raise ValueError(f"its table lacks {', '.join(missing)}")
        if abs(float(row["JDTDB"]) - epoch_jd) <= _SAME_TIME_D:
            state = np.array([float(row[key]) for key in _COMPONENTS])
            if not np.isfinite(state).all():
                raise ValueError("its state is not finite")
            return state
    raise ValueError(f"it has no row at the epoch, JD {epoch_jd}")


def _csv_rows(header: str, table: str) -> list[dict[str, str]]:
    titles = re.search(r"^ *JDTDB,.*", header, re.MULTILINE)
    names = [name.strip() for name in titles[0].split(",")] if titles else []
    rows = [line.split(",") for line in table.splitlines() if line.strip()]
    if any(len(row) != len(names) for row in rows):
        raise ValueError("its rows do not match its column names")
    return [dict(zip(names, row, strict=True)) for row in rows]


def _labelled_rows(table: str) -> list[dict[str, str]]:
    """Return the rows of a table whose values are written with labels, as in `X = 1.0`."""
    _, *parts = re.split(r"^(\d+\.\d+) = A\.D\..*", table, flags=re.MULTILINE)
    return [
        {"JDTDB": date, **dict(re.findall(r"([A-Z]+) *= *(\S+)", values))}
        for date, values in zip(parts[::2], parts[1::2], strict=True)
    ]


def _excerpt(text: str) -> str:
    """Return the first 400 characters of a reply as one line, to be quoted in an error message."""
    return " ".join(text.replace("*" * 8, " ").split())[:400] or "nothing"
