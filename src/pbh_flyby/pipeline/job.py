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
from pbh_flyby.pipeline import ledger
from pbh_flyby.pipeline.job_log import UNEXPECTED, start_log
from pbh_flyby.pipeline.lock import mark_job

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
    yield
    for file, version in ledger.user_file_versions(params).items():
        if version != versions[file]:
            raise UserError(
                f"{file}: was changed while this job ran, so the job's results are not kept; "
                "run again"
            )
    ledger.write_entries(sources, outputs)
