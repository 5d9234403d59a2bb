"""Sets up a job's log, and reads the cause of a failure from it."""

import logging
import os
import re
import sys
from pathlib import Path

DISPLAYED = "PBH_FLYBY_DISPLAY"  # set while a progress line is on the terminal
UNEXPECTED = "an unexpected error"
_CLEAR_LINE = "\r\x1b[K"


def start_log(path: str, who: str) -> logging.Logger:
    """Return a logger that writes to `path`, and also prints warnings and errors for job `who`."""
    log, screen = logging.getLogger("pbh_flyby"), logging.StreamHandler()
    screen.setLevel(logging.WARNING)
    displayed = DISPLAYED in os.environ and sys.stderr.isatty()
    start = _CLEAR_LINE if displayed else ""
    screen.setFormatter(logging.Formatter(f"{start}%(levelname)s in {who}: %(message)s"))
    if displayed:  # the display prints the errors itself when the run ends
        screen.addFilter(lambda record: record.levelno < logging.ERROR)
    file = logging.FileHandler(path, "w", encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.handlers, log.propagate = [file, screen], False
    log.setLevel(logging.INFO)
    logging.raiseExceptions = False  # a full disk must not hide the job's own error
    return log


def cause_in(path: str) -> str | None:
    """Return the error that a job's log records, or None if it records none."""
    try:
        text = Path(path).read_text(encoding="utf-8", errors="replace").strip()
    except OSError:
        return None
    if error := re.search(r"^\S+ \S+ ERROR (.*)", text, re.MULTILINE | re.DOTALL):
        return error[1]
    return text.splitlines()[-1] if UNEXPECTED in text else None
