"""File locks that allow only one run at a time on a folder's results.

The operating system releases these locks when their process ends, even if it is killed. So unlike
Snakemake's lock files, they tell a live run from a killed one. They are kept inside results/,
because two working folders may share their results through a symbolic link.
"""

import atexit
import fcntl
import os
import socket
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from pbh_flyby.errors import UserError

_LOCKS = Path("results/.ledger/locks")
_OWN_LOCKS = Path(".snakemake/pbh-flyby/locks")  # these remain if results/ is deleted
_held: dict[Path, ExitStack] = {}


def hold_folder(folder: Path) -> None:
    """Lock a folder until `release` or this process's end. Raise UserError if it is taken."""
    with ExitStack() as stack:
        for locks in (folder / _LOCKS, folder / _OWN_LOCKS):
            if holder := _hold(locks / "run", fcntl.LOCK_EX, stack):
                raise UserError(
                    f"{folder.resolve()}: another run is alive in this folder, or shares its "
                    f"results; {holder}"
                )
        _held[folder.resolve()] = stack.pop_all()
    atexit.register(release, folder.resolve())


def release(folder: Path) -> None:
    _held.pop(folder.resolve(), ExitStack()).close()


def is_held(folder: Path) -> bool:
    """Return whether this process has locked the folder."""
    return folder.resolve() in _held


def is_taken(folder: Path) -> bool:
    """Return whether another process has locked the folder."""
    locks = (folder / _LOCKS / "run", folder / _OWN_LOCKS / "run")
    return not is_held(folder) and any(map(_is_locked, locks))


def mark_job(folder: Path) -> None:
    """Take a shared lock until this process ends, to show that a job is running in the folder."""
    stack = ExitStack()
    with suppress(UserError):
        _hold(folder / _LOCKS / "jobs", fcntl.LOCK_SH, stack)
    atexit.register(stack.close)


def has_jobs(folder: Path) -> bool:
    """Return whether a job is running here. Without file locks, only this machine's jobs count."""
    return _is_locked(folder / _LOCKS / "jobs", elsewhere=False)


def _hold(lock: Path, kind: int, stack: ExitStack) -> str | None:
    """Take a lock and return None, or return advice for the user if another process holds it."""
    try:
        lock.parent.mkdir(parents=True, exist_ok=True)
        file = stack.enter_context(lock.open("a+"))
    except OSError as error:
        raise UserError(f"{lock.parent}: could not be written: {error.strerror}") from error
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB if kind == fcntl.LOCK_EX else kind)
    except BlockingIOError:
        return "wait for it, or stop it"
    except OSError:  # this file system has no locks, so each process writes a claim file instead
        own = lock.with_name(f"{lock.name} {socket.gethostname()} {os.getpid()} {time.time():.0f}")
        own.touch()
        stack.callback(own.unlink, missing_ok=True)
        for other in _claims(lock, elsewhere=True):
            if other != own and kind == fcntl.LOCK_EX:
                return f"wait for it, or stop it; if it has ended, delete '{other}'"
    return None


def _is_locked(lock: Path, elsewhere: bool = True) -> bool:
    with suppress(OSError), lock.open("r+") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return bool(_claims(lock, elsewhere))


def _claims(lock: Path, elsewhere: bool) -> list[Path]:
    """Return this machine's live claim files, and all those of other machines if `elsewhere`."""
    live = []
    for claim in lock.parent.glob(f"{lock.name} *"):
        host, pid, made = claim.name.removeprefix(f"{lock.name} ").rsplit(" ", 2)
        if _is_alive(int(pid), float(made)) if host == socket.gethostname() else elsewhere:
            live.append(claim)
    return live


def _is_alive(pid: int, made: float) -> bool:
    """Return whether a claim's process still runs. One that started after `made` reuses its ID."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        return bool(process.status() != psutil.STATUS_ZOMBIE and process.create_time() < made + 5)
    return False
