"""A user's SQUEUE_* and SCANCEL_* variables hide no job. Slurm's commands are stand-ins here."""

import os
import subprocess
from pathlib import Path

import pytest
import yaml
from helpers import ROOT

from pbh_flyby.pipeline import slurm

PROFILE = ROOT / "profiles/cluster-generic"
STAND_INS = {  # Job 7 is queued, and any variable of a command hides the job from that command.
    "sbatch": "echo 7",
    "squeue": """env | grep -q ^SQUEUE_ && exit
case "$*" in *%k*) echo "7|rule_shard|$PWD" ;; *%i*) echo "7|PENDING" ;; *) echo PENDING ;; esac""",
    "scancel": 'env | grep -q ^SCANCEL_ || echo "cancelled $*"',
}


@pytest.fixture(autouse=True, params=["PARTITION", "FORMAT2"])
def filtered(request, tmp_path, monkeypatch):
    for name, lines in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{lines}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    for command in ("SQUEUE", "SCANCEL"):
        monkeypatch.setenv(f"{command}_{request.param}", "another one")


def said(command):
    return subprocess.check_output(command, shell=True, text=True).strip()


def test_the_generic_profile_sees_and_cancels_a_queued_job():
    status = yaml.safe_load((PROFILE / "config.yaml").read_text())["cluster-generic-status-cmd"]
    assert said(f"{status} '7'") == "running"
    assert said(f"'{PROFILE}/cancel.sh' 7") == "cancelled 7"


def test_the_wrappers_see_and_cancel_a_queued_job():
    slurm.install_wrappers()
    assert said("sbatch job.sh") == "7"
    assert said("squeue '--format=%i|%T' --name run") == "7|PENDING"
    assert said("scancel 7") == "cancelled 7"


def test_a_killed_runs_job_is_found():
    assert slurm.live_jobs(Path()) == ["7"]
