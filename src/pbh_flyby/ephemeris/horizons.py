"""States from JPL's Horizons API, one body at a time."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote, urlencode

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import NAIF_ASTEROID_OFFSET
from pbh_flyby.ephemeris.horizons_reply import Question, is_asteroid, parse_reply
from pbh_flyby.files.atomic import writing
from pbh_flyby.files.web import Patience, fetch

PATIENCE = Patience()


def download_replies(
    ids: Sequence[int], epoch_jd: float, url: str, folder: Path, patience: Patience = PATIENCE
) -> None:
    """Keep each body's reply in the folder, byte for byte, once it has passed its checks."""
    for number in ids:
        reply = fetch(url, _query(number, epoch_jd), patience)
        parse_reply(reply, Question(number, epoch_jd))
        with writing(folder / f"{number}.txt") as path:
            path.write_bytes(reply)


def horizons_states(ids: Sequence[int], epoch_jd: float, folder: Path) -> tuple[Floats, str]:
    """States in km and km/s from the kept replies, and their source."""
    states = [
        parse_reply((folder / f"{number}.txt").read_bytes(), Question(number, epoch_jd))
        for number in ids
    ]
    return np.array(states), "JPL Horizons"


def _query(number: int, epoch_jd: float) -> str:
    """Every setting is spelled out, so that no default of the server's can change the answer."""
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
