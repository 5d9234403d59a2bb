"""Starts and finishes a run: locks the folder, and cleans up after a run that was killed."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from shutil import rmtree
from typing import Any

from pbh_flyby.errors import UserError
from pbh_flyby.files.text import read_text, write_text
from pbh_flyby.pipeline import ledger, slurm
from pbh_flyby.pipeline import snakemake_internals as internals
from pbh_flyby.pipeline.folder import check_folder
from pbh_flyby.pipeline.lock import has_jobs, hold_folder, is_held, is_taken, release

HERE = Path()
SUBMITTING = Path("results/.ledger/submitting")  # names the folder whose jobs may be on a cluster
POLL_S = 2.0
MAX_SQUEUE_FAILURES = 15  # the run stops after this many failures of squeue in a row
_log = logging.getLogger(__name__)


def take_folder() -> None:
    """Lock the folder, and wait for any jobs that a killed run has left running."""
    check_folder(HERE)
    hold_folder(HERE)
    if SUBMITTING.exists():
        _wait_for_cluster()
        SUBMITTING.unlink()
    _wait(lambda: "jobs of a killed run are still at work here" if has_jobs(HERE) else None)
    rmtree(ledger.KEPT, ignore_errors=True)


def begin_planning(workflow: Any) -> None:
    """Clear up after a killed run, or refuse to start beside a live one."""
    if is_held(HERE):
        internals.clear_leftovers(workflow)
    elif internals.is_real_run(workflow) and is_taken(HERE):
        hold_folder(HERE)  # this raises the error that says another run has the folder


def mend_future_times(inputs: list[Path]) -> None:
    """Reset modification times that lie in the future, since they would fail Snakemake's check."""
    for path in inputs:
        with suppress(OSError):
            if path.stat().st_mtime > time.time():
                os.utime(path)


def start(workflow: Any) -> None:
    """Lock the folder, keep unforced jobs' outputs for reuse, and wrap Slurm's commands."""
    if not is_held(HERE):
        hold_folder(HERE)
    ledger.keep(internals.unforced_outputs(workflow))
    if internals.submits_jobs(workflow):
        write_text(SUBMITTING, str(HERE.resolve()))
        slurm.install_wrappers()


def finish(succeeded: bool) -> None:
    """Release the folder. A failed run keeps `SUBMITTING`, since it may leave cluster jobs."""
    rmtree(ledger.KEPT, ignore_errors=True)
    if succeeded:
        SUBMITTING.unlink(missing_ok=True)
    release(HERE)
    slurm.remove_wrappers()


def _wait_for_cluster() -> None:
    if not slurm.is_present():
        _log.warning(
            "the last run may have left jobs on a cluster; cancel any that are still there"
        )
        return
    failures = 0

    def reason() -> str | None:
        nonlocal failures
        jobs = slurm.live_jobs(Path(read_text(SUBMITTING)))
        failures = failures + 1 if jobs is None else 0
        if failures >= MAX_SQUEUE_FAILURES:
            raise UserError(
                "squeue does not answer, and the last run may have left jobs on the cluster; "
                f"try again, or delete {SUBMITTING} if there are none"
            )
        if jobs is None:
            return "squeue does not answer"
        return "the last run's jobs are still on the cluster (scancel ends them)" if jobs else None

    _wait(reason)


def _wait(reason: Callable[[], str | None]) -> None:
    """Wait until `reason` returns None, and log the reason whenever it changes."""
    told = None
    while why := reason():
        if why != told:
            _log.warning("waiting: %s", told := why)
        time.sleep(POLL_S)
