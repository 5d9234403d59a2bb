"""Fetches states from JPL's Horizons API, with one request for each body."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from urllib.parse import quote, urlencode

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import NAIF_ASTEROID_OFFSET
from pbh_flyby.ephemeris.horizons_reply import Question, is_asteroid, parse_reply
from pbh_flyby.ephemeris.settings import HorizonsSettings
from pbh_flyby.files.atomic import File, writing
from pbh_flyby.files.web import Patience, fetch
from pbh_flyby.progress import logged

PATIENCE = Patience()


def fetch_replies(settings: HorizonsSettings, patience: Patience = PATIENCE) -> dict[int, bytes]:
    """Request each body's state from Horizons, and return the raw replies, keyed by NAIF id.

    Each reply is checked as soon as it arrives. Raises UserError if one is not valid.
    """
    replies = {}
    for number in logged(settings.ids, "Horizons"):
        replies[number] = fetch(settings.url, _query(number, settings.epoch_jd), patience)
        parse_reply(replies[number], Question(number, settings.epoch_jd))
    return replies


def write_replies(folder: File, replies: Mapping[int, bytes]) -> None:
    for number, reply in replies.items():
        with writing(Path(folder, f"{number}.txt")) as path:
            path.write_bytes(reply)


def read_replies(folder: File, ids: Iterable[int]) -> dict[int, bytes]:
    return {number: Path(folder, f"{number}.txt").read_bytes() for number in ids}


def horizons_states(
    ids: Sequence[int], epoch_jd: float, replies: Mapping[int, bytes]
) -> tuple[Floats, str]:
    """Return the states of the bodies `ids` in km and km/s, and a description of their source.

    `replies` holds the raw replies of Horizons, keyed by NAIF id.
    """
    states = [parse_reply(replies[number], Question(number, epoch_jd)) for number in ids]
    return np.array(states), "JPL Horizons"


def _query(number: int, epoch_jd: float) -> str:
    """Return the URL query string that asks for one body's barycentric state at the epoch.

    Every setting is given explicitly, so that a change in the server's defaults cannot change the
    answer.
    """
    settings = {
        "COMMAND": f"{number - NAIF_ASTEROID_OFFSET};" if is_asteroid(number) else number,
        "OBJ_DATA": "YES",
        "MAKE_EPHEM": "YES",
        "EPHEM_TYPE": "VECTORS",
        "CENTER": "@0",
        "TLIST": round(epoch_jd, 9),
        "TLIST_TYPE": "JD",
        "TIME_TYPE": "TDB",
        "REF_SYSTEM": "ICRF",
        "REF_PLANE": "FRAME",
        "VEC_TABLE": 2,
        "VEC_CORR": "NONE",
        "OUT_UNITS": "KM-S",
        "CSV_FORMAT": "YES",
    }
    quoted = {key: f"'{value}'" for key, value in settings.items()}
    return urlencode({"format": "text", **quoted}, quote_via=quote)
