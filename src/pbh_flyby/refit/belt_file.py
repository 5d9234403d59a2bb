"""Reads and writes belt.parquet: a row for each observation, and a column for each asteroid."""

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.files.atomic import File
from pbh_flyby.files.parquet import read_matrix, read_settings, write_parquet
from pbh_flyby.files.records import typed
from pbh_flyby.refit.results import Asteroid, BeltPartials


def write_belt(
    file: File, schedule: Schedule, belt: BeltPartials, modes: Floats | None = None
) -> None:
    """Write the asteroids' partials, and the `modes` that replace them if the belt is large."""
    columns = {"time_d": schedule.time_d, **schedule.labels}
    columns |= zip(map(_column, belt.asteroids), belt.partials.T, strict=True)
    settings: dict[str, object] = {"asteroids": belt.asteroids}
    if modes is not None:
        columns |= zip(_mode_columns(modes.shape[1]), modes.T, strict=True)
        settings["modes"] = modes.shape[1]
    write_parquet(file, [columns], settings)


def read_belt(file: File) -> BeltPartials:
    """Return the belt as the refit uses it, which for a large belt is in the condensed form."""
    settings, modes = read_settings(file), None
    asteroids = typed(settings["asteroids"], tuple[Asteroid, ...])
    if "modes" in settings:
        asteroids = tuple(each for each in asteroids if each.body)
        modes = read_matrix(file, _mode_columns(settings["modes"]))
    return BeltPartials(asteroids, read_matrix(file, list(map(_column, asteroids))), modes)


def _mode_columns(count: int) -> list[str]:
    return [f"mode_{number}_m" for number in range(1, count + 1)]


def _column(asteroid: Asteroid) -> str:
    return f"partial_{asteroid.id}_m_per_km3_s2"
