"""Reads a table of asteroids, packaged or given by the user, and moves them to any epoch."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from pbh_flyby.arrays import Flags, Floats
from pbh_flyby.constants import KM3_S2, NAIF_ASTEROID_OFFSET, YEAR_D
from pbh_flyby.dates import calendar_date
from pbh_flyby.engine.kepler import pericentre
from pbh_flyby.engine.path_checks import PathError
from pbh_flyby.engine.transport import Transport
from pbh_flyby.ephemeris.bundled import bundled_snapshot
from pbh_flyby.ephemeris.catalogue import EPOCH_JD, REACH_YR, catalogue, usual_id
from pbh_flyby.ephemeris.nbody import propagate
from pbh_flyby.ephemeris.snapshot import STATE_KM, Snapshot
from pbh_flyby.ephemeris.twins import (
    TOGETHER,
    TOGETHER_IF_NAMESAKES,
    are_namesakes,
    offset_in_words,
    separation,
)
from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import Cells, Header, column_name
from pbh_flyby.files.rows import RowReader
from pbh_flyby.files.text import read_text
from pbh_flyby.files.units import factor
from pbh_flyby.files.user_tables import read_cells
from pbh_flyby.keys import as_epoch
from pbh_flyby.refit.results import Asteroid
from pbh_flyby.refit.settings import BeltSource

PACKAGED = Path(__file__).with_name("belt.csv")
REST_OF_BELT = Path(__file__).with_name("rest_of_belt.csv")
MAX_ASTEROIDS = 5000
_UNITS = (
    dict.fromkeys(["name", "id"], "")
    | dict.fromkeys(["gm_km3_s2", "gm_sigma_km3_s2"], "km3/s2")
    | dict.fromkeys(["x_km", "y_km", "z_km"], "km")
    | dict.fromkeys(["vx_km_s", "vy_km_s", "vz_km_s"], "km/s")
)
_HEADER = Header(", ".join(_UNITS), lambda names: len({*map(column_name, names)} & {*_UNITS}))
# An orbit with a smaller perihelion is refused. It suggests that the state was given in other
# units, or in the wrong columns.
_LEAST_PERIHELION_AU = 0.05
# Two states are those of one object if they differ by less than these fractions of its distance
# from the barycentre and of its speed. For Ceres that is 400,000 km and 0.9 km/s. It allows for
# rounding and for another ephemeris, while a real close pass is far faster.
_SAME_POSITION, _SAME_VELOCITY = 1e-3, 0.05
_EPOCH_LINE = re.compile(r"^\W*epoch_jd_tdb[^\w\n]+(.*)", re.IGNORECASE | re.MULTILINE)
_JULIAN_DATE = re.compile(r"\d{7}(?:[.,]\d+)?")  # a remark may follow the number
_COUNTS_ONCE = "%s: %s has the %s of the body %s, so it counts once, as that body"
_log = logging.getLogger(__name__)


def read_asteroids(source: BeltSource, snapshot: Snapshot) -> tuple[tuple[Asteroid, ...], Floats]:
    """Return the asteroids whose masses are uncertain, and their states at the snapshot's epoch.

    The states have the shape (asteroid, 6), in au and au/d. If a row of the table has the id or the
    state of one of the snapshot's bodies, its `body` is set to that body's name. Raises UserError
    if it cannot be known whether a row and a body are one object.
    """
    files = [_file(source), *([str(REST_OF_BELT)] if source.extended else [])]
    transport = _among_planets()
    tables = [_placed(file, _rows(file, source), snapshot, transport) for file in files]
    return sum((table[0] for table in tables), ()), np.vstack([table[1] for table in tables])


def _rows(file: str, source: BeltSource) -> list[tuple[Asteroid, Floats]]:
    """Return each asteroid of a table whose mass is uncertain, with its state as listed."""
    cells = read_cells(file, _HEADER)
    parser = _RowParser(cells, source)
    asteroids, states_km = zip(*parser.read(_columns(cells), parser.parse), strict=True)
    states = np.array(states_km) * STATE_KM
    parser.check_orbits(asteroids, states)
    rows = [row for row in zip(asteroids, states, strict=True) if row[0].gm_sigma_km3_s2 > 0]
    if not rows:
        raise UserError(f"{file}: every gm_sigma_km3_s2 is 0; for no belt, set refit.belt to none")
    return rows


def _placed(
    file: str,
    rows: Sequence[tuple[Asteroid, Floats]],
    snapshot: Snapshot,
    transport: Transport,
) -> tuple[tuple[Asteroid, ...], Floats]:
    """Return the asteroids of these rows of a table, and their states at the snapshot's epoch."""
    asteroids, listed = tuple(row[0] for row in rows), np.array([row[1] for row in rows])
    with _naming_rows(file, asteroids, listed):
        epoch_jd = _epoch_jd(file, snapshot)
        states = _states_at_snapshot_epoch(listed, epoch_jd, snapshot, transport)
    asteroids = _identified(file, asteroids, states, snapshot)
    _check_distinct(file, asteroids, listed)
    return asteroids, states


def naming_asteroids(
    source: BeltSource, asteroids: Sequence[Asteroid], states: Floats
) -> AbstractContextManager[None]:
    """Turn a PathError about one of `states` into a UserError that names the table and the row."""
    return _naming_rows(
        "the extended belt" if source.extended else _file(source), asteroids, states
    )


@contextmanager
def _naming_rows(file: str, asteroids: Sequence[Asteroid], states: Floats) -> Iterator[None]:
    try:
        yield
    except PathError as error:
        asteroid = asteroids[(states == error.state).all(1).argmax()]
        raise UserError(f"{file}: {_row(asteroid)} {error.cause}") from None


def _file(source: BeltSource) -> str:
    return source.file.path if source.file else str(PACKAGED)


def _row(asteroid: Asteroid) -> str:
    return f"{asteroid.name!r} (id {asteroid.id})"


def _same_object(states: Floats, others: Floats) -> Flags:
    """Return whether each of `states` is close enough to the matching other to be one object.

    The two arrays have the shape (..., 6), and are broadcast together.
    """
    same = np.array(True)
    for part, allowed in ((slice(3), _SAME_POSITION), (slice(3, 6), _SAME_VELOCITY)):
        own, apart = states[..., part], others[..., part] - states[..., part]
        same = same & (np.vecdot(apart, apart) < allowed**2 * np.vecdot(own, own))
    return same


def _bodies_at(states: Floats, bodies: Floats) -> dict[int, int]:
    """Return the index of the nearest body that is the same object, for each row that has one."""
    same = _same_object(states[:, None], bodies)
    found = {}
    for row in np.flatnonzero(same.any(1)).tolist():
        distance = np.linalg.norm(bodies[:, :3] - states[row, :3], axis=1)
        found[row] = int(np.where(same[row], distance, np.inf).argmin())
    return found


def _identified(
    file: str, asteroids: Sequence[Asteroid], states: Floats, snapshot: Snapshot
) -> tuple[Asteroid, ...]:
    """Return the asteroids, with `body` set for each that is a body of the snapshot.

    A row is a body if it has that body's id or state. It is also a body from orbital elements if it
    has that body's name and lies near it. Each match is logged.
    """
    found, sun = list(asteroids), snapshot.state[0]
    for asteroid in asteroids:
        if asteroid.body:
            _log.info(_COUNTS_ONCE, file, _row(asteroid), "id", asteroid.body)
    companions = []
    for name in snapshot.from_elements:
        state = snapshot.state[snapshot.names.index(name)]
        apart = separation(state - sun, states - sun)
        for row in np.flatnonzero(apart < TOGETHER_IF_NAMESAKES).tolist():
            if not found[row].body and are_namesakes(name, found[row].name):
                found[row] = replace(found[row], body=name)
                _log.info(_COUNTS_ONCE, file, _row(found[row]), "name and orbit", name)
            elif apart[row] < TOGETHER:
                companions.append((name, row, offset_in_words(state, states[row])))
    for row, body in _bodies_at(states, snapshot.state).items():
        if not found[row].body:
            found[row] = replace(found[row], body=snapshot.names[body])
            what = "position and velocity"
            _log.warning(_COUNTS_ONCE, file, _row(found[row]), what, found[row].body)
    for name, row, offset in companions:
        # A body that is already known to be one row is merely a neighbour of any other row.
        if all(asteroid.body != name for asteroid in found):
            raise _twin_error(name, found[row], offset)
    return tuple(found)


def _twin_error(name: str, asteroid: Asteroid, offset: str) -> UserError:
    """Return the error for a body from elements that flies together with a row, but is not it."""
    advice = (
        f"that asteroid is already the body {asteroid.body}, so remove {name}"
        if asteroid.body
        else f"if it is that asteroid or accompanies it, name it {asteroid.name}, and it counts "
        "once; if it is not, give refit.belt a table without that row"
    )
    return UserError(
        f"ephemeris.bodies.{name}: is only {offset} from {_row(asteroid)} of refit.belt, so one "
        f"object may be there twice and be pulled by its twin; {advice}"
    )


def _check_distinct(file: str, asteroids: Sequence[Asteroid], states: Floats) -> None:
    """Raise UserError if two rows are one object, whose mass would then be fitted twice."""
    faults = dict.fromkeys(_repeated_states(states), "share a position and velocity")
    first_rows: dict[str, int] = {}
    for row, asteroid in enumerate(asteroids):
        if asteroid.body and (first := first_rows.setdefault(asteroid.body, row)) != row:
            faults.setdefault((first, row), f"are both {asteroid.body}")
    if faults:
        first, second = min(faults)
        raise UserError(
            f"{file}: {_row(asteroids[first])} and {_row(asteroids[second])} "
            f"{faults[first, second]}; list each object once, and give a binary one row with its "
            "whole mass"
        )


def _repeated_states(states: Floats) -> Iterator[tuple[int, int]]:
    """Yield the pairs of rows that have the state of one object, each with the earlier row first.

    The rows are sorted by x, so that each is compared only with the few that have nearly its x.
    """
    order = states[:, 0].argsort()
    ranked = states[order]
    reach = ranked[:, 0] + _SAME_POSITION * np.linalg.norm(ranked[:, :3], axis=1)
    neighbours = ranked[:, 0].searchsorted(reach, "right") - np.arange(len(ranked)) - 1
    for gap in range(1, neighbours.max() + 1):
        rows = np.flatnonzero(neighbours >= gap)
        for row in rows[_same_object(ranked[rows], ranked[rows + gap])]:
            first, second = sorted(order[[row, row + gap]].tolist())
            yield first, second


def _columns(cells: Cells) -> list[int]:
    """Return the index of each required column, and refuse a column that declares another unit."""
    columns = [cells.column(name) for name in _UNITS]
    for column, (name, unit) in zip(columns, _UNITS.items(), strict=True):
        if unit and (declared := cells.units[column]) and factor(declared, unit) != 1:
            raise cells.fault(f"the column {name} is declared to be in {declared}, not {unit}")
    return columns


def _among_planets() -> Transport:
    """Return the integrator that moves the rows of a table from one epoch to another."""
    # Ceres and Vesta are left out, because a user's table may list them.
    return Transport(bundled_snapshot().without(["Ceres", "Vesta"]))


def _states_at_snapshot_epoch(
    states: Floats, epoch_jd: float, snapshot: Snapshot, transport: Transport
) -> Floats:
    """Return the asteroids' states, moved from the table's epoch `epoch_jd` to the snapshot's.

    The asteroids are integrated as test particles among all the packaged planets, even if the
    snapshot leaves some planets out. Their heliocentric states are then added to the state of the
    snapshot's Sun. A row that is itself one of those planets would fall into that planet, so such a
    row is given the planet's own state instead.
    """
    planets, end_d = transport.snapshot, snapshot.epoch_jd - EPOCH_JD
    moved, free = states.copy(), np.ones(len(states), bool)
    if epoch_jd != snapshot.epoch_jd:
        for row, body in _bodies_at(states, propagate(planets, epoch_jd).state).items():
            moved[row], free[row] = propagate(planets, snapshot.epoch_jd).state[body], False
    moved[free] = transport.carry(states[free], epoch_jd - EPOCH_JD, end_d)
    return np.asarray(moved - transport.sun(np.array([end_d])) + snapshot.state[0])


def _epoch_jd(file: str, snapshot: Snapshot) -> float:
    """Return the Julian date on the table's `epoch_jd_tdb` line, or else the default epoch."""
    found = _EPOCH_LINE.search(read_text(file))
    if not found:
        if snapshot.epoch_jd != EPOCH_JD:
            note = "%s: has no line `# epoch_jd_tdb: JD`, so its states are taken to be at %s"
            _log.warning(note, file, calendar_date(EPOCH_JD))
        return EPOCH_JD
    number, date = _JULIAN_DATE.match(found[1]), found[1].partition("#")[0].strip(" \t,;\"'}")
    try:
        epoch_jd = as_epoch(number[0].replace(",", ".") if number else date)
    except ValueError as error:
        raise UserError(f"{file}: epoch_jd_tdb {error}") from None
    if min(abs(epoch_jd - EPOCH_JD), abs(epoch_jd - snapshot.epoch_jd)) > REACH_YR * YEAR_D:
        raise UserError(f"{file}: epoch_jd_tdb must be within {REACH_YR} years of the epoch")
    return epoch_jd


class _RowParser(RowReader):
    """A reader that checks each row of an asteroid table, and refuses a repeated id."""

    def __init__(self, cells: Cells, source: BeltSource) -> None:
        super().__init__(cells)
        self.bodies = source.bodies
        self.seen: dict[int, str] = {}

    def parse(self, row: list[str]) -> tuple[Asteroid, list[float]]:
        """Return the row's asteroid and its state in km and km/s, or raise ValueError."""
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
        return Asteroid(name, naif, gm, sigma, self.bodies.get(naif)), state_km

    def check_orbits(self, asteroids: Sequence[Asteroid], states: Floats) -> None:
        """Raise UserError for the first row whose orbit is unbound or falls into the Sun."""
        sun = catalogue()[10].gm_km3_s2 * KM3_S2
        distance, speed = np.linalg.norm(states.reshape(-1, 2, 3), axis=2).T
        with np.errstate(all="ignore"):
            bound = speed**2 < 2 * sun / distance
            clear = pericentre(states, sun)[0] > _LEAST_PERIHELION_AU
        if len(faulty := np.flatnonzero(~(bound & clear))):
            row = faulty[0]
            fate = "falls into the Sun" if bound[row] else "leaves the Solar System"
            raise UserError(
                f"{self.cells.origin}: {self.seen[asteroids[row].id]}: {asteroids[row].name!r} "
                f"{fate}; states must be barycentric, in km and km/s"
            )
