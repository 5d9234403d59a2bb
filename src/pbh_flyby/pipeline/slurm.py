"""What a run asks of Slurm besides what its executor does."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

from pbh_flyby.files.text import write_text

_PATIENCE_S = 50  # the plugin's own is 60

# They hide jobs from squeue, which would then count as forgotten.
_FILTERS = ("ACCOUNT", "LICENSES", "NAMES", "PARTITION", "QOS", "STATES", "USERS")
_UNFILTERED = ["env", *(f"-uSQUEUE_{name}" for name in _FILTERS)]

# Snakemake's Slurm plugin waits for ever on a job that squeue has forgotten, after five queries
# that fail, and when it turns to a sacct that has no database. These stand in front of the real
# commands. They answer its query by squeue alone: with nothing if that fails, which it takes for
# no news, and with UNKNOWN for a forgotten job, for which it goes by the job's outputs. The list is
# read first, lest a new job be taken for a forgotten one.
_COMMANDS = {
    "sbatch": """#!/bin/sh
answer=$({real} "$@") || exit
printf '%s\\n' "$answer" | grep -x '[0-9][0-9]*' >>{folder}/submitted
printf '%s\\n' "$answer"
""",
    "squeue": """#!/bin/sh
case "$*" in *'%i|%T'*--name*) ;; *) exec {real} "$@" ;; esac
jobs=$(cat {folder}/submitted)
answer=$({unfiltered} timeout {patience} {real} --all "$@") || exit 0
printf '%s\\n' "$answer"
known=" $(printf '%s\\n' "$answer" | sed 's/[_|].*//' | tr '\\n' ' ')"
for job in $jobs; do
    case $known in *" $job "*) ;; *) echo "$job|UNKNOWN" ;; esac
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
    """This user's waiting or running Snakemake jobs in a folder. None if squeue does not answer."""
    command = [*_UNFILTERED, "squeue", "--all", "--noheader", f"--user={os.getuid()}"]
    command.append("--format=%i|%k|%Z")
    try:
        answer = subprocess.run(command, capture_output=True, check=True, timeout=_PATIENCE_S)
    except (OSError, subprocess.SubprocessError):
        return None
    rows = (line.split("|", 2) for line in os.fsdecode(answer.stdout).splitlines())
    return [
        job
        for job, comment, where in (row for row in rows if len(row) == 3)
        if comment.startswith("rule_") and os.path.realpath(where) == str(folder.resolve())
    ]


def remember_jobs(folder: Path) -> None:
    """Put the commands, which are written into the folder, first on this process's PATH."""
    forget_jobs(folder)
    shutil.rmtree(folder, ignore_errors=True)
    write_text(folder / "submitted", "")
    words = {"unfiltered": shlex.join(_UNFILTERED), "patience": _PATIENCE_S}
    words["folder"] = shlex.quote(str(folder.resolve()))
    for name, text in _COMMANDS.items():
        if real := shutil.which(name):
            write_text(folder / name, text.format(real=shlex.quote(real), **words))
            (folder / name).chmod(0o755)
    os.environ["PATH"] = f"{folder.resolve()}{os.pathsep}{os.environ['PATH']}"


def forget_jobs(folder: Path) -> None:
    os.environ["PATH"] = os.environ.get("PATH", "").removeprefix(f"{folder.resolve()}{os.pathsep}")
