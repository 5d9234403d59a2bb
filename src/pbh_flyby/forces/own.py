"""Loads a user's own force, checks what it returns, and names the force in any error."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.errors import UserError
from pbh_flyby.files.text import read_text
from pbh_flyby.forces.settings import OwnForce
from pbh_flyby.forces.watcher import is_users
from pbh_flyby.quantities import plain_array
from pbh_flyby.spelling import nearest


def load_function(force: OwnForce) -> Callable[..., Floats]:
    """Run the file of a user's force in this process, and return the function that it defines."""
    path, module = force.file.path, ModuleType("_pbh_flyby_own_force")
    text, module.__file__ = read_text(path), str(Path(path).absolute())
    sys.modules[module.__name__] = module  # A dataclass looks up its module by name.
    with _as_user_error(f"{path}: cannot be run"):
        exec(compile(text, path, "exec"), vars(module))
    functions: dict[str, Callable[..., Floats]] = {
        n: f for n, f in vars(module).items() if callable(f)
    }
    if force.function not in functions:
        hint = nearest(force.function, functions)
        raise UserError(f"{path}: has no function {force.function}; {hint}")
    return functions[force.function]


def checked(function: Callable[..., Floats], name: str) -> Callable[..., Floats]:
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

    This is the innermost line that is not in an installed library. If the force itself is in such a
    library, it is the outermost line of the force.
    """
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = frame.f_code.co_filename
        is_own = not file.startswith("<") and is_users(Path(file))
        if is_own or (not place and file != __file__):
            place = f" in line {line} of {file}"
    return place
