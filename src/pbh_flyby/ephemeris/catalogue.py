"""The twelve bodies whose DE440 state ships with the package."""

import csv
from functools import cache
from importlib.resources import files
from typing import NamedTuple

EPOCH_JD = 2_460_231.5
REACH_YR = 100  # how far from its epoch a state is integrated
SAME_BODY = {199: 1, 299: 2}  # a planet without moons is its own barycentre


class Entry(NamedTuple):
    name: str
    gm_km3_s2: float
    state_km: tuple[float, ...]


@cache
def catalogue() -> dict[int, Entry]:
    """The bodies by NAIF id."""
    lines = files("pbh_flyby.ephemeris").joinpath("de440.csv").read_text("utf-8").splitlines()
    _, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    return {
        int(number): Entry(name, float(gm), tuple(map(float, state)))
        for name, number, gm, *state in rows
    }
