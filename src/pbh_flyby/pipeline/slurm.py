"""Finds an earlier run's Slurm jobs, and wraps Slurm's commands for Snakemake's plugin."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

from pbh_flyby.files.text import read_text, write_text
from pbh_flyby.pipeline.ledger import STATE

_WRAPPERS = STATE / "slurm"
_SUBMITTED = Path("results/.ledger/submitted")  # a line for each job: ID, or ID;CLUSTER
_TIMEOUT_S = 50  # shorter than the 60 s after which Snakemake's Slurm plugin gives up

# Variables such as SQUEUE_PARTITION and SCANCEL_ACCOUNT hide jobs, even those that are given by id.
# A hidden job would be taken to have ended, or would not be cancelled. This shell command unsets
# every such variable, including any that a later version of Slurm adds.
_UNSET_FILTERS = "unset $(env | grep -Eo '^(SQUEUE|SCANCEL)_[A-Z0-9_]*')"

# Snakemake's Slurm plugin waits for ever if squeue no longer lists a job, if a job is on another
# cluster, if five queries fail, or if it uses a sacct that has no database. These scripts wrap the
# real commands, and answer the plugin's status query by calling squeue on each cluster that got a
# job. A failed query prints nothing, so the plugin keeps waiting and asks again. A job that is no
# longer listed is reported as UNKNOWN, and the plugin then judges it by its outputs. The submitted
# jobs are read before squeue is called, so that a job submitted in between is not reported UNKNOWN.
_COMMANDS = {
    "sbatch": """#!/bin/sh
answer=$({real} "$@") || exit
printf '%s\\n' "$answer" | grep -Ex '[0-9]+(;[^ ;]+)?' >>{submitted}
printf '%s\\n' "$answer"
""",
    "squeue": """#!/bin/sh
case "$*" in *'%i|%T'*--name*) ;; *) exec {real} "$@" ;; esac
{unset_filters}
jobs=$(cat {submitted})
for suffix in ';' $(echo "$jobs" | grep -o ';.*' | sort -u); do
    cluster=${{suffix#;}}
    answer=$(timeout {patience} {real} --all ${{cluster:+--clusters=$cluster}} "$@") || continue
    printf '%s\\n' "$answer"
    known=" $(printf '%s\\n' "$answer" | sed 's/[_|].*//' | tr '\\n' ' ')"
    for job in $(echo "$jobs" | grep -x "[0-9]*${{cluster:+$suffix}}" | cut -d';' -f1); do
        case $known in *" $job "*) ;; *) echo "$job|UNKNOWN" ;; esac
    done
done
""",
    "scancel": """#!/bin/sh
{unset_filters}
exec {real} "$@"
""",
    "sacct": """#!/bin/sh
case "$*" in *JobIdRaw,State*--name*) ;; *) exec {real} "$@" ;; esac
for name; do :; done
exec {folder}/squeue '--format=%i|%T' --states=all --noheader --name "$name"
""",
}


def is_present() -> bool:
    return all(map(shutil.which, ("sbatch", "squeue")))


def live_jobs(folder: Path) -> list[str] | None:
    """Return this user's waiting or running Snakemake jobs in a folder, or None if squeue fails."""
    submitted = read_text(_SUBMITTED).split() if _SUBMITTED.exists() else []
    clusters = sorted({job.partition(";")[2] for job in submitted if ";" in job})
    command = ["sh", "-c", f'{_UNSET_FILTERS}; exec squeue "$@"', "sh", "--all", "--noheader"]
    command += [f"--user={os.getuid()}", "--format=%i|%k|%Z"]
    lines = []
    for flags in ([], *([f"--clusters={name}"] for name in clusters)):
        try:
            answer = subprocess.check_output(
                [*command, *flags], stderr=subprocess.DEVNULL, timeout=_TIMEOUT_S
            )
        except (OSError, subprocess.SubprocessError):
            return None
        lines += os.fsdecode(answer).splitlines()
    rows = (line.split("|", 2) for line in lines)
    return [
        job
        for job, comment, where in (row for row in rows if len(row) == 3)
        if comment.startswith("rule_") and os.path.realpath(where) == str(folder.resolve())
    ]


def install_wrappers() -> None:
    """Write the wrappers of the Slurm commands that exist, and put them first on the PATH."""
    remove_wrappers()
    shutil.rmtree(_WRAPPERS, ignore_errors=True)
    write_text(_SUBMITTED, "")
    words = {"unset_filters": _UNSET_FILTERS, "patience": _TIMEOUT_S}
    words["folder"] = shlex.quote(str(_WRAPPERS.resolve()))
    words["submitted"] = shlex.quote(str(_SUBMITTED.resolve()))
    for name, text in _COMMANDS.items():
        if real := shutil.which(name):
            write_text(_WRAPPERS / name, text.format(real=shlex.quote(real), **words))
            (_WRAPPERS / name).chmod(0o755)
    os.environ["PATH"] = f"{_WRAPPERS.resolve()}{os.pathsep}{os.environ['PATH']}"


def remove_wrappers() -> None:
    first = f"{_WRAPPERS.resolve()}{os.pathsep}"
    os.environ["PATH"] = os.environ.get("PATH", "").removeprefix(first)
