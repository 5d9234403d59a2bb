"""The context manager in which every workflow script does its work."""

import gc
import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pbh_flyby.errors import UserError
from pbh_flyby.files.code import differing_files
from pbh_flyby.files.records import Record, typed
from pbh_flyby.files.user_file import Reads, collected_reads, stamps_of
from pbh_flyby.pipeline import ledger
from pbh_flyby.pipeline.job_log import UNEXPECTED, start_log
from pbh_flyby.pipeline.lock import mark_job
from pbh_flyby.pipeline.reads import FilesRead

_log = logging.getLogger(__name__)


@contextmanager
def job(snakemake: Any, kind: type[Record] | None = None) -> Iterator[Record | None]:
    """Set up a job's log, errors and ledger entries, and yield the rule's settings as a `kind`."""
    gc.freeze()  # imported objects are never freed, so the garbage collector can skip them
    log = start_log(snakemake.log[0], " ".join([snakemake.rule, *snakemake.wildcards]).strip())
    try:
        with _in_ledger(snakemake):
            yield typed(snakemake.params.settings, kind) if kind else None
    except UserError as error:
        log.error("%s", error)
        sys.exit(1)
    except KeyboardInterrupt:
        log.info("interrupted")
        sys.exit(128 + signal.SIGINT)
    except Exception:
        log.info(UNEXPECTED, exc_info=True)
        raise
    finally:
        gc.freeze()  # this saves 0.2 s of garbage collection when Python exits


@contextmanager
def _in_ledger(snakemake: Any) -> Iterator[None]:
    """Record what the job's outputs are made from, or reuse them if that has not changed."""
    if differing := differing_files(snakemake.params.code):
        raise UserError(
            f"{differing[0]}: is not the code with which this run started; run again if you have "
            "just edited it, or else remove this copy of pbh-flyby from the job's environment"
        )
    outputs = [Path(file) for file in snakemake.output]
    if outputs[0].is_relative_to("results"):  # with a prefix, the host workflow handles crashes
        mark_job(Path())
    params = dict(snakemake.params.items())
    versions = ledger.user_file_versions(params)
    sources = ledger.sources_of(params, snakemake.input, outputs[0])
    if ledger.restore(sources, outputs):
        _log.info("The inputs are unchanged, so the previous outputs are reused.")
        sys.exit(0)
    ledger.delete_entries(outputs)
    with collected_reads() as reads:
        yield
    if reads:
        _refuse_results(reads, ledger.results_folder(outputs[0]), [*snakemake.input, *versions])
    read = FilesRead.now(reads, ledger.DIGESTS) if reads else None
    now = ledger.user_file_versions(params)
    changed = [file for file in versions if now[file] != versions[file]]
    changed += [file for file, stamps in reads.items() if stamps_of(file) != stamps]
    if changed:
        raise UserError(
            f"{changed[0]}: was changed while this job ran, so the job's results are not kept; "
            "run again"
        )
    ledger.write_entries(sources, read, outputs)


def _refuse_results(reads: Reads, folder: Path, awaited: list[str]) -> None:
    """Raise UserError if a force read a result in `folder` that the job did not wait for.

    The snapshot is always up to date, because every job that runs a force depends on it.
    """
    current = {Path(file).resolve() for file in [*awaited, f"{folder}/snapshot.csv"]}
    for path in sorted({Path(file).resolve() for file in reads} - current):
        if path.is_relative_to(folder.resolve()) and ledger.entry_of(path):
            raise UserError(
                f"{path}: is read by a force, but is a result of this study, and so may be out of "
                "date when the force runs; let the force read a copy outside the results"
            )
