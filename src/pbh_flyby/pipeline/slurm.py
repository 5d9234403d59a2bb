"""What a run asks of Slurm besides what its executor does."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

from pbh_flyby.files.text import read_text, write_text
from pbh_flyby.pipeline.ledger import STATE

_WRAPPERS = STATE / "slurm"
_SUBMITTED = Path("results/.ledger/submitted")  # a line for each job: ID, or ID;CLUSTER
_PATIENCE_S = 50  # the plugin's own is 60

# They hide jobs from squeue, which would then count as forgotten.
_FILTERS = ("ACCOUNT", "LICENSES", "NAMES", "PARTITION", "QOS", "STATES", "USERS")
_UNFILTERED = ["env", *(f"-uSQUEUE_{name}" for name in _FILTERS)]

# Snakemake's Slurm plugin waits for ever on a job that squeue has forgotten or that is on another
# cluster, after five queries that fail, and when it turns to a sacct that has no database. These
# scripts stand in front of the real commands. They answer the plugin's query by asking squeue on
# each cluster that got a job. A query that fails gives nothing, which the plugin takes for no news.
# A forgotten job is reported as UNKNOWN, for which the plugin goes by the job's outputs. The list
# of jobs is read first, so that a new job is not taken for a forgotten one.
_COMMANDS = {
    "sbatch": """#!/bin/sh
answer=$({real} "$@") || exit
printf '%s\\n' "$answer" | grep -Ex '[0-9]+(;[^ ;]+)?' >>{submitted}
printf '%s\\n' "$answer"
""",
    "squeue": """#!/bin/sh
case "$*" in *'%i|%T'*--name*) ;; *) exec {real} "$@" ;; esac
jobs=$(cat {submitted})
for suffix in ';' $(echo "$jobs" | grep -o ';.*' | sort -u); do
    cluster=${{suffix#;}}
    answer=$({unfiltered} timeout {patience} {real} --all ${{cluster:+--clusters=$cluster}} "$@") ||
        continue
    printf '%s\\n' "$answer"
    known=" $(printf '%s\\n' "$answer" | sed 's/[_|].*//' | tr '\\n' ' ')"
    for job in $(echo "$jobs" | grep -x "[0-9]*${{cluster:+$suffix}}" | cut -d';' -f1); do
        case $known in *" $job "*) ;; *) echo "$job|UNKNOWN" ;; esac
    done
done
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
    command = [*_UNFILTERED, "squeue", "--all", "--noheader", f"--user={os.getuid()}"]
    command.append("--format=%i|%k|%Z")
    lines = []
    for flags in ([], *([f"--clusters={name}"] for name in clusters)):
        try:
            answer = subprocess.check_output(
                [*command, *flags], stderr=subprocess.DEVNULL, timeout=_PATIENCE_S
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
    words = {"unfiltered": shlex.join(_UNFILTERED), "patience": _PATIENCE_S}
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
