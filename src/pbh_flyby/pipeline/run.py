"""The beginning and the end of a run: it takes the folder, and clears up after a killed one."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from shutil import rmtree
from typing import Any

from pbh_flyby.errors import UserError
from pbh_flyby.files.text import read_text, write_text
from pbh_flyby.pipeline import slurm
from pbh_flyby.pipeline.ledger import STATE, Ledger
from pbh_flyby.pipeline.lock import has_jobs, hold_folder, is_held, is_taken, release

HERE = Path()
SUBMITTING = Path("results/.ledger/submitting")  # names the folder whose jobs may be on a cluster
POLL_S = 2.0
SILENCES = 15  # of squeue in a row, after which it is given up
_log = logging.getLogger(__name__)


def take_folder() -> None:
    """With no other run alive, Snakemake's locks and marks of unfinished jobs are leftovers."""
    hold_folder(HERE)
    if SUBMITTING.exists():
        _wait_for_cluster()
        SUBMITTING.unlink()
    _wait(lambda: "jobs of a killed run are still at work here" if has_jobs(HERE) else None)
    for leftover in ("locks", "incomplete"):
        rmtree(HERE / ".snakemake" / leftover, ignore_errors=True)
    Ledger(HERE).drop_kept()


def begin_planning(workflow: Any) -> None:
    """Before Snakemake looks at the first job of a run, however it was started."""
    if is_held(HERE):
        if workflow.workflow_settings.persistence_backend.name == "DB":  # its locks are no files
            workflow.persistence.unlock()
    elif workflow.execution_settings and not workflow.dryrun and is_taken(HERE):
        hold_folder(HERE)  # which says who has it


def start(workflow: Any) -> None:
    """For `onstart`. A job that was forced must really run, so its results are not kept."""
    if not is_held(HERE):
        hold_folder(HERE)
    jobs = (job for job in workflow.dag.needrun_jobs() if not workflow.dag.reason(job).forced)
    Ledger(HERE).keep(Path(file) for job in jobs for file in job.output)
    if not workflow.local_exec:
        write_text(SUBMITTING, str(HERE.resolve()))
        if workflow.executor_plugin.name == "slurm":
            slurm.remember_jobs(STATE / "slurm")


def finish(succeeded: bool) -> None:
    """For `onsuccess` and `onerror`. A run that failed may leave jobs on the cluster."""
    Ledger(HERE).drop_kept()
    if succeeded:
        SUBMITTING.unlink(missing_ok=True)
    release(HERE)
    slurm.forget_jobs(STATE / "slurm")


def _wait_for_cluster() -> None:
    if not slurm.is_present():
        _log.warning(
            "the last run may have left jobs on a cluster; cancel any that are still there"
        )
        return
    silences = 0

    def reason() -> str | None:
        nonlocal silences
        jobs = slurm.live_jobs(Path(read_text(SUBMITTING)))
        silences = silences + 1 if jobs is None else 0
        if silences >= SILENCES:
            raise UserError(
                "squeue does not answer, and the last run may have left jobs on the cluster; "
                f"try again, or delete {SUBMITTING} if there are none"
            )
        if jobs is None:
            return "squeue does not answer"
        return "the last run's jobs are still on the cluster (scancel ends them)" if jobs else None

    _wait(reason)


def _wait(reason: Callable[[], str | None]) -> None:
    """Until there is no reason to. Each new one is told once."""
    told = None
    while why := reason():
        if why != told:
            _log.warning("waiting: %s", told := why)
        time.sleep(POLL_S)
