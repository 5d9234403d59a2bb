"""Keeps Ctrl-C working after a call to REBOUND.

Each REBOUND run installs its own SIGINT handler and does not remove it, so the process no longer
reacts to Ctrl-C afterwards. This module restores the previous handler. It uses Python's C API,
which works from any thread, whereas the module `signal` works only from the main thread.
"""

import ctypes
import threading
from collections.abc import Callable
from signal import SIGINT
from typing import TypeVar

import rebound

Argument = TypeVar("Argument")

_get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set = ctypes.PYFUNCTYPE(None, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))
_caught = ctypes.c_int.in_dll(rebound.clibrebound, "reb_sigint")
# Without this lock, a second thread could save REBOUND's handler as the one to be restored.
_one_at_a_time = threading.Lock()


def interruptibly(run: Callable[[Argument], object], argument: Argument) -> None:
    """Call `run(argument)`, and then restore the SIGINT handler that was in place before.

    `run` is a simulation's `integrate` or `steps`. Raises KeyboardInterrupt if Ctrl-C was pressed
    during the call.
    """
    with _one_at_a_time:
        handler, _caught.value = _get(SIGINT), 0
        try:
            run(argument)
        finally:
            _set(SIGINT, handler)
        # The signal may have arrived after REBOUND last checked for it.
        if _caught.value:
            raise KeyboardInterrupt
