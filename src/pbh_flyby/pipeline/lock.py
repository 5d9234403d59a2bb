"""One run at a time in a folder.

The kernel drops this lock when its process dies, however it dies. It stands in for Snakemake's
lock files, which outlive a killed run and then need `--unlock`.
"""

import fcntl
import logging
import os
from pathlib import Path

from pbh_flyby.errors import UserError


def hold_folder(folder: Path) -> None:
    """Hold the folder until this process ends."""
    path = folder / ".snakemake" / "pbh-flyby.lock"
    path.parent.mkdir(exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise UserError(
            f"{folder.resolve()}: another run is alive in this folder; wait for it, or stop it"
        ) from None
    except OSError as error:
        note = "this file system has no locks (%s), so do not start a second run here"
        logging.getLogger(__name__).warning(note, error.strerror)
