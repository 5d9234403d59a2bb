"""A user's own force: loading it, and blaming it by name for whatever goes wrong in it."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.forcing import Acceleration
from pbh_flyby.errors import UserError
from pbh_flyby.files.text import read_text
from pbh_flyby.forces.isolation import Isolation, NeighbourLoader, ScriptIsolation
from pbh_flyby.forces.settings import OwnForce
from pbh_flyby.quantities import plain_array
from pbh_flyby.spelling import nearest


def load_function(force: OwnForce) -> Acceleration:
    """Run a force's file, and return its function.

    The file's text is compiled afresh, because an import could use an earlier version's bytecode.
    """
    path, module = force.file.path, ModuleType("_pbh_flyby_own_force")
    text, module.__file__ = read_text(path), str(Path(path).absolute())
    isolation = ScriptIsolation(Path(path), module)
    with _blamed(f"{path}: cannot be run"), isolation.entered():
        exec(compile(text, path, "exec"), vars(module))
    functions: dict[str, Acceleration] = {n: f for n, f in vars(module).items() if callable(f)}
    if force.function not in functions:
        hint = nearest(force.function, functions)
        raise UserError(f"{path}: has no function {force.function}; {hint}")
    return isolation.wrap(functions[force.function])


def checked(function: Acceleration, name: str) -> Acceleration:
    """The same function, but that it gives finite numbers of the right shape or a `UserError`."""

    def acceleration(time_d: Floats, position: Floats, velocity: Floats) -> Floats:
        with _blamed(name), np.errstate(all="ignore"):
            given = function(time_d.copy(), position, velocity)
        try:
            values = plain_array("acceleration_au_d2", given)
        except ValueError as error:
            raise UserError(f"{name}: what it returned {error}") from None
        except Exception as error:  # another library's array may refuse to be converted
            raise UserError(f"{name}: what it returned is not an array: {error}") from error
        if values.dtype.kind not in "iuf":
            kind = values.dtype if type(given) is np.ndarray else type(given).__name__
            raise UserError(f"{name}: must return real numbers in au/d², not {kind}")
        if values.shape != position.shape:
            cause = f"returned the shape {values.shape}, not (time, body, 3) = {position.shape}"
            raise UserError(f"{name}: {cause}")
        numbers = np.asarray(np.ma.filled(values.astype(float), np.nan))
        for time, body, _ in np.argwhere(~np.isfinite(numbers))[:1]:
            hint = ", the Sun, whose distance from the Sun is 0" * int(body == 0)
            where = f"on day {time_d[time]:.6g}, for body {body}{hint}"
            raise UserError(f"{name}: returned NaN or an infinity {where}")
        return numbers

    return acceleration


@contextmanager
def _blamed(name: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        cause = f"raised {type(error).__name__}{_place_of(error)}: {error}"
        raise UserError(f"{name}: {cause}") from error


def _place_of(error: BaseException) -> str:
    """Return the line of the user's code from which an error came, as words for a message.

    That is the last line that ran in a module beside the force's file, or else the force's own.
    """
    own, neighbour, ours = "", "", (__name__, Isolation.__module__)
    for frame, line in traceback.walk_tb(error.__traceback__):
        place = f" in line {line} of {frame.f_code.co_filename}"
        if isinstance(frame.f_globals.get("__loader__"), NeighbourLoader):
            neighbour = place
        elif not own and frame.f_globals.get("__name__") not in ours:
            own = place
    return neighbour or own
