"""Runs a force's file in a Python process of its own, and reports the files that it reads.

The force's imports and working folder therefore never affect the caller. The caller sends the
times and states through a pipe, and gets back the accelerations or a UserError.
"""

import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

from pbh_flyby.arrays import Floats
from pbh_flyby.errors import UserError
from pbh_flyby.files.user_file import Reads, report_reads
from pbh_flyby.forces.own import checked, load_function
from pbh_flyby.forces.settings import OwnForce
from pbh_flyby.forces.watcher import Watcher

_START = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as it; it.serve()"
_EXIT_TIMEOUT_S = 5


@contextmanager
def running(force: OwnForce, name: str) -> Iterator[Callable[..., Floats]]:
    """Start a force's process, and yield a function that returns its checked accelerations.

    `name` is the force's name in messages.
    """
    ours, theirs = Pipe()
    command = [sys.executable, "-B", "-u", "-c", _START, str(theirs.fileno()), *map(str, sys.path)]
    with theirs:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])

    def ask(*request: object) -> Any:
        try:
            ours.send(request)
            answer = ours.recv()
        except (EOFError, OSError):
            status = process.wait()
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            raise UserError(f"{name}: ended its Python process ({cause})") from None
        if isinstance(answer, UserError):
            raise answer
        return answer

    try:
        ask(force, name)
        yield ask
        report_reads(ask())
        with suppress(subprocess.TimeoutExpired):
            process.wait(_EXIT_TIMEOUT_S)
    finally:
        ours.close()
        process.kill()
        process.wait()


def serve() -> None:
    """Answer the caller's requests. This is the main function of a force's process.

    The first request names the force. Each later one holds the force's arguments, except the last,
    which is empty and asks for the files that were read.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C, the caller ends this process.
    with Connection(int(sys.argv[1])) as caller, suppress(EOFError, ConnectionError):
        try:
            caller.send(_answer(caller, *caller.recv()))
        except UserError as error:
            caller.send(error)


def _answer(caller: Connection, force: OwnForce, name: str) -> Reads:
    """Run a force's file as Python runs a script, evaluate the force, and return what it read."""
    script, watcher = Path(force.file.path), Watcher()
    sys.argv[:] = [str(script)]
    sys.path.insert(0, str((script.resolve() if script.is_symlink() else script.absolute()).parent))
    sys.addaudithook(watcher)
    function = checked(load_function(force), name)
    caller.send(None)
    while arguments := caller.recv():
        caller.send(function(*arguments))
    return dict(watcher.reads)
