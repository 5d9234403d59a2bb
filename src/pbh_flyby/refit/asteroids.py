"""A table of asteroids, the packaged one or a user's, and where they are at any epoch."""

import logging
import re
from pathlib import Path

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM3_S2, NAIF_ASTEROID_OFFSET, YEAR_D
from pbh_flyby.dates import calendar_date
from pbh_flyby.engine.kepler import pericentre
from pbh_flyby.engine.transport import Transport
from pbh_flyby.ephemeris.bundled import bundled_snapshot
from pbh_flyby.ephemeris.catalogue import EPOCH_JD, REACH_YR, catalogue, usual_id
from pbh_flyby.ephemeris.snapshot import STATE_KM, Snapshot
from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import Cells, Header, column_name
from pbh_flyby.files.rows import RowReader
from pbh_flyby.files.text import read_text
from pbh_flyby.files.units import factor
from pbh_flyby.files.user_tables import read_cells
from pbh_flyby.refit.results import Asteroid
from pbh_flyby.refit.settings import BeltSource

PACKAGED = Path(__file__).with_name("belt.csv")
MAX_ASTEROIDS = 2000
_UNITS = (
    dict.fromkeys(["name", "id"], "")
    | dict.fromkeys(["gm_km3_s2", "gm_sigma_km3_s2"], "km3/s2")
    | dict.fromkeys(["x_km", "y_km", "z_km"], "km")
    | dict.fromkeys(["vx_km_s", "vy_km_s", "vz_km_s"], "km/s")
)
_HEADER = Header(", ".join(_UNITS), lambda names: len({*map(column_name, names)} & {*_UNITS}))
_LEAST_PERIHELION_AU = 0.05  # a state in other units, or in other columns, falls into the Sun
_EPOCH_LINE = re.compile(r"^\W*epoch_jd_tdb\W+(\d+(?:[.,]\d+)?)?", re.IGNORECASE | re.MULTILINE)


def read_asteroids(source: BeltSource, snapshot: Snapshot) -> tuple[tuple[Asteroid, ...], Floats]:
    """The asteroids whose masses are uncertain, and their states at the snapshot's epoch."""
    file = source.file.path if source.file else str(PACKAGED)
    cells = read_cells(file, _HEADER)
    parser = _RowParser(cells, source)
    rows = [row for row in parser.read(_columns(cells), parser.parse) if row[0].gm_sigma_km3_s2 > 0]
    if not rows:
        raise UserError(f"{file}: every gm_sigma_km3_s2 is 0; for no belt, set refit.belt to none")
    asteroids, states = zip(*rows, strict=True)
    return asteroids, _carried(np.array(states), _epoch_jd(file, snapshot), snapshot)


def _columns(cells: Cells) -> list[int]:
    columns = [cells.column(name) for name in _UNITS]
    for column, (name, unit) in zip(columns, _UNITS.items(), strict=True):
        if unit and (declared := cells.units[column]) and factor(declared, unit) != 1:
            raise cells.fault(f"the column {name} is declared to be in {declared}, not {unit}")
    return columns


def _carried(states: Floats, epoch_jd: float, snapshot: Snapshot) -> Floats:
    """Among all the planets, whichever the snapshot keeps, and then placed about its Sun."""
    planets = bundled_snapshot().without(["Ceres", "Vesta"])  # which a user's table may list
    transport, end_d = Transport(planets), snapshot.epoch_jd - EPOCH_JD
    carried = transport.carry(states, epoch_jd - EPOCH_JD, end_d)
    return np.asarray(carried - transport.sun(np.array([end_d])) + snapshot.state[0])


def _epoch_jd(file: str, snapshot: Snapshot) -> float:
    found = _EPOCH_LINE.search(read_text(file))
    if not found:
        if snapshot.epoch_jd != EPOCH_JD:
            note = "%s: has no line `# epoch_jd_tdb: JD`, so its states are taken to be at %s"
            logging.getLogger(__name__).warning(note, file, calendar_date(EPOCH_JD))
        return EPOCH_JD
    epoch_jd = float((found[1] or "0").replace(",", "."))
    if min(abs(epoch_jd - EPOCH_JD), abs(epoch_jd - snapshot.epoch_jd)) > REACH_YR * YEAR_D:
        raise UserError(
            f"{file}: epoch_jd_tdb must be a Julian date within {REACH_YR} years of the epoch"
        )
    return epoch_jd


class _RowParser(RowReader):
    def __init__(self, cells: Cells, source: BeltSource) -> None:
        super().__init__(cells)
        self.bodies = source.bodies
        self.seen: dict[int, str] = {}

    def parse(self, row: list[str]) -> tuple[Asteroid, Floats]:
        name, *cells = row
        if "\N{REPLACEMENT CHARACTER}" in name or any(letter < " " for letter in name):
            raise ValueError(f"the name {name!r} is not plain text; save the file as UTF-8")
        number, gm, sigma, *state_km = map(self.number, list(_UNITS)[1:], cells)
        if number % 1 or number <= NAIF_ASTEROID_OFFSET:
            raise ValueError(f"id must be 2000000 plus the asteroid's number, not {cells[0]}")
        naif = usual_id(int(number))
        if self.seen.setdefault(naif, self.where) != self.where:
            raise ValueError(f"the id {cells[0]} is already in {self.seen[naif]}")
        if len(self.seen) > MAX_ASTEROIDS:
            raise ValueError(f"is beyond the limit of {MAX_ASTEROIDS} asteroids")
        if min(gm, sigma) < 0:
            raise ValueError("gm_km3_s2 and gm_sigma_km3_s2 cannot be negative")
        state, sun = np.array(state_km) * STATE_KM, catalogue()[10].gm_km3_s2 * KM3_S2
        with np.errstate(all="ignore"):
            bound = state[3:] @ state[3:] < 2 * sun / np.linalg.norm(state[:3])
            clear = pericentre(state[None], sun)[0][0] > _LEAST_PERIHELION_AU
        if not (bound and clear):
            fate = "falls into the Sun" if bound else "leaves the Solar System"
            raise ValueError(f"{name!r} {fate}; states must be barycentric, in km and km/s")
        return Asteroid(name, naif, gm, sigma, self.bodies.get(naif)), state
