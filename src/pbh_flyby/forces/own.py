"""Loads a user's own force, checks what it returns, and names the force in any error."""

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
    """Run the file of a user's force, and return the function that it defines.

    The file is compiled from its text each time, because an import could reuse the bytecode of an
    earlier version.
    """
    path, module = force.file.path, ModuleType("_pbh_flyby_own_force")
    text, module.__file__ = read_text(path), str(Path(path).absolute())
    isolation = ScriptIsolation(Path(path), module)
    with _as_user_error(f"{path}: cannot be run"), isolation.entered():
        exec(compile(text, path, "exec"), vars(module))
    functions: dict[str, Acceleration] = {n: f for n, f in vars(module).items() if callable(f)}
    if force.function not in functions:
        hint = nearest(force.function, functions)
        raise UserError(f"{path}: has no function {force.function}; {hint}")
    return isolation.wrap(functions[force.function])


def checked(function: Acceleration, name: str) -> Acceleration:
    """Return a wrapper of `function` that checks each result.

    The wrapper returns finite accelerations in au/d², with the shape (time, body, 3). If the
    function fails or returns anything else, the wrapper raises a UserError that begins with `name`.
    """

    def acceleration(time_d: Floats, position: Floats, velocity: Floats) -> Floats:
        with _as_user_error(name), np.errstate(all="ignore"):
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
def _as_user_error(name: str) -> Iterator[None]:
    """Turn any exception from the user's code into a UserError that begins with `name`."""
    try:
        yield
    except (Exception, SystemExit) as error:
        cause = f"raised {type(error).__name__}{_place_of(error)}: {error}"
        raise UserError(f"{name}: {cause}") from error


def _place_of(error: BaseException) -> str:
    """Return a phrase for a message, naming the line of the user's code that caused an error.

    If the traceback passes through modules beside the force's file, this is the innermost line in
    those modules. Otherwise it is the outermost line of the user's code.
    """
    own, neighbour, ours = "", "", (__name__, Isolation.__module__)
    for frame, line in traceback.walk_tb(error.__traceback__):
        place = f" in line {line} of {frame.f_code.co_filename}"
        if isinstance(frame.f_globals.get("__loader__"), NeighbourLoader):
            neighbour = place
        elif not own and frame.f_globals.get("__name__") not in ours:
            own = place
    return neighbour or own
