"""The Snakemake logger that shows one line of progress, and then a run's answer or its error.

The progress line appears only on a terminal. snakemake-logger-plugin-rich is not used, because it
draws a bar for each rule and still prints every job's record.
"""

import logging
import os
import shutil
import sys
import textwrap
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from pbh_flyby.notation import in_encoding
from pbh_flyby.pipeline import flags
from pbh_flyby.pipeline.job_log import DISPLAYED, cause_in
from pbh_flyby.pipeline.snakemake_internals import parse_flags

SUMMARY, OUTLOOK = Path("results/summary.md"), Path("results/outlook.txt")
PAPER_PAGE = Path("results/paper.md")
_BAR = "{percentage:3.0f} % |{bar:20}| {desc}"


class Display(LogHandlerBase):
    writes_to_file = needs_rulegraph = False
    has_filter = has_formatter = True

    def __post_init__(self) -> None:
        self._flags, asked = parse_flags(sys.argv[1:]), self.common_settings
        self._tracks_jobs = flags.runs_jobs(self._flags) and not (
            asked.dryrun or asked.quiet or self._flags.immediate_submit
        )
        on_terminal = sys.stdout.isatty() and sys.stderr.isatty()
        self._shown = (
            self._tracks_jobs and on_terminal and not (asked.verbose or asked.printshellcmds)
        )
        self._folder = Path(self._flags.directory or "").resolve()
        self._bar: Any = None
        self._running: dict[int, str] = {}
        self._failed: dict[int, str] = {}
        self._errors: list[str] = []
        self._finished = self._interrupted = False
        if self._shown:
            os.environ[DISPLAYED] = "1"

    @property
    def writes_to_stream(self) -> bool:
        """Return whether this display replaces Snakemake's usual output."""
        return self._shown

    def emit(self, record: logging.LogRecord) -> None:
        if self._tracks_jobs:
            self._update_state(record)
        if self._bar is not None:
            left, stage = self._bar.total - self._bar.n, dict.fromkeys(self._running.values())
            count = f"{left} job{'s' * (left != 1)} left"
            state = "a job failed; still running" if self._failed else count
            self._bar.set_description_str(f"{state}: {', '.join(stage)}".rstrip(": "))

    def _update_state(self, record: Any) -> None:
        event, message = getattr(record, "event", None), record.getMessage()
        if event == LogEvent.RUN_INFO and self._shown:
            columns, rows = shutil.get_terminal_size()
            total = record.stats["total"]
            self._bar = tqdm(total=total, bar_format=_BAR, leave=False, ncols=columns, nrows=rows)
        elif event == LogEvent.JOB_INFO:
            names = list(record.wildcards.values())[:1]
            self._running[record.jobid] = " ".join([record.rule_name, *names])
            self._failed.pop(record.jobid, None)
        elif event == LogEvent.JOB_FINISHED:
            self._running.pop(record.job_id, None)
        elif event == LogEvent.PROGRESS:
            self._finished = record.done == record.total
            if self._finished:  # any job that failed has succeeded on a retry
                self._failed, self._errors = {}, []
            if self._bar is not None:
                self._bar.n = record.done
        elif event == LogEvent.JOB_ERROR and record.jobid in self._running:
            self._failed[record.jobid] = self._failure(self._running.pop(record.jobid), record)
        elif record.levelno >= logging.ERROR and event != LogEvent.JOB_ERROR:
            self._errors.append(message.strip())
        elif message.startswith(("Terminating", "Will exit after finishing")):
            self._interrupted = True
            self._show("Stopping the jobs")
        elif record.levelno == logging.WARNING:
            self._show(message)
        elif message.startswith("Nothing to be done"):
            self._finished = True

    def _show(self, line: str) -> None:
        """Print a line, unless Snakemake's usual output is on and so has already printed it."""
        if self._shown:
            tqdm.write(line, sys.stderr)

    def _failure(self, job: str, record: Any) -> str:
        """Describe why a job failed. If its log gives no cause, use Snakemake's last error."""
        said = record.rule_msg or (self._errors or ["it failed"])[-1].splitlines()[-1]
        cause = next(filter(None, map(cause_in, record.log)), said)
        return f"The log is {', '.join(record.log)}\nerror in {job}: {cause}"

    def close(self) -> None:
        """Print the run's outcome once, although both Snakemake and Python's exit call this."""
        tracked, self._tracks_jobs = self._tracks_jobs, False
        if tracked:
            self._end()
        super().close()

    def _end(self) -> None:
        if self._bar is not None:
            self._bar.close()
        if self._finished and not self._errors:
            print(in_encoding(self._answer(), sys.stdout.encoding), flush=True)
        elif self._interrupted:
            print("Interrupted. Give the same command to go on from here.", file=sys.stderr)
        elif self._failed:
            print(
                in_encoding("\n".join(self._failed.values()), sys.stderr.encoding), file=sys.stderr
            )
        else:
            for error in self._errors:
                self._show(error)

    def _answer(self) -> str:
        if self._flags.targets == ["paper"]:
            return f"Read on in {Path(self._flags.directory or '') / PAPER_PAGE}"
        if not flags.makes_summary(self._flags):
            return f"Up to date: {', '.join(self._flags.targets) or 'all that was asked for'}"
        width = min(shutil.get_terminal_size().columns, 100)
        outlooks = (self._folder / OUTLOOK).read_text(encoding="utf-8").splitlines()
        path = Path(self._flags.directory or "") / SUMMARY
        return "\n\n".join(
            [*(textwrap.fill(each, width) for each in outlooks), f"Read on in {path}"]
        )
