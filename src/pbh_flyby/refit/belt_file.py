"""Reads and writes belt.parquet: a row for each observation, and a column for each asteroid."""

from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.files.atomic import File
from pbh_flyby.files.parquet import read_matrix, read_settings, write_parquet
from pbh_flyby.files.records import typed
from pbh_flyby.refit.results import Asteroid, BeltPartials


def write_belt(file: File, schedule: Schedule, belt: BeltPartials) -> None:
    columns = {"time_d": schedule.time_d, **schedule.labels}
    columns |= zip(map(_column, belt.asteroids), belt.partials.T, strict=True)
    write_parquet(file, [columns], {"asteroids": belt.asteroids})


def read_belt(file: File) -> BeltPartials:
    asteroids = typed(read_settings(file)["asteroids"], tuple[Asteroid, ...])
    return BeltPartials(asteroids, read_matrix(file, [_column(each) for each in asteroids]))


def _column(asteroid: Asteroid) -> str:
    return f"partial_{asteroid.id}_m_per_km3_s2"
