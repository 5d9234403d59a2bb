"""Both cluster profiles on a real Slurm. `make test-cluster` starts one."""

import os
import re
import shutil
import subprocess
import time

import pandas as pd
import pytest
import yaml
from helpers import CLI, PAPER, ROOT, SMALL, jobs, run, write_config

pytestmark = pytest.mark.cluster
TABLE, RESPONSE = f"{PAPER}/samples.parquet", "results/response.bin"


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
def test_a_cancelled_job_is_retried_and_the_table_is_the_local_one(tmp_path, profile):
    cluster, local, log = tmp_path / "cluster", tmp_path / "local", tmp_path / "log.txt"
    for folder in (cluster, local):
        write_config(folder, SMALL)
    more = ["--config", "ensembles={paper: {seed: 7}}", "observations={targets: {Venus: null}}"]
    run(local, TABLE, *more)
    earlier = set(slurm("squeue", "-h", "-t", "all", "-o", "%i"))
    with log.open("w") as output:
        command = [*CLI, "run", TABLE, "--profile", profile, *more]
        main = subprocess.Popen(command, cwd=cluster, stdout=output, stderr=output)
    try:
        while not (running := slurm("squeue", "-h", "-t", "running", "-o", "%i")):
            assert main.poll() is None, log.read_text()
            time.sleep(0.1)
        slurm("scancel", running[0])
        assert main.wait(timeout=600) == 0, log.read_text()
    finally:
        main.kill()
    listed = slurm("squeue", "-h", "-t", "all", "-o", "%i,%T,%m")
    states = sorted(job.split(",")[1] for job in listed if job.split(",")[0] not in earlier)
    assert states == ["CANCELLED", *["COMPLETED"] * 6]  # response, belt, forces, 2 shards, table
    assert set(re.findall(r"^localrule (\w+):", log.read_text(), re.MULTILINE)) == {
        "snapshot",
        "baseline",
    }
    there, here = (
        pd.read_parquet(folder / TABLE)["q_fom"].to_numpy() for folder in (cluster, local)
    )
    assert there == pytest.approx(here, rel=1e-8)


def test_the_recipe(tmp_path):
    page = (ROOT / "docs/recipes/cluster.md").read_text()
    config, commands = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    write_config(tmp_path, yaml.safe_load(config))
    look, submit = (line.split()[2:] for line in commands.replace("NAME", "test").splitlines())
    assert jobs(run(tmp_path, *look))["shard"] == 64
    write_config(tmp_path, SMALL, {"ensembles": {"paper": {"shard_size": 64}}})
    run(tmp_path, *submit, "--slurm-init-seconds-before-status-checks=2")
    assert (tmp_path / "results/paper.md").exists()


def queue(*flags):
    return set(slurm("squeue", "-h", "-o", "%i", *flags))


def wrapped(folder, **commands):
    """An environment in which these shell lines come before the real commands, which are $real."""
    (folder / "bin").mkdir()
    for name, lines in commands.items():
        script = f'#!/bin/sh\nreal={shutil.which(name)}\n{lines}\nexec $real "$@"\n'
        (folder / "bin" / name).write_text(script)
        (folder / "bin" / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder / 'bin'}:{os.environ['PATH']}"}


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
def test_a_rerun_waits_for_the_jobs_of_a_killed_run(tmp_path, profile):
    held = wrapped(tmp_path, sbatch='set -- --hold "$@"')
    assert_waits_for_a_killed_run(tmp_path, [RESPONSE, "--profile", profile], held, os.environ)


def assert_waits_for_a_killed_run(tmp_path, arguments, held, usual):
    """The first run has the environment `held`, in which its job stays in the queue."""
    write_config(tmp_path, SMALL)
    earlier = queue("-t", "all")
    first = subprocess.Popen([*CLI, "run", *arguments], cwd=tmp_path, env=held)
    while not (waiting := queue("-t", "pending") - earlier):
        assert first.poll() is None
        time.sleep(0.1)
    first.kill()
    first.wait()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([*CLI, "run", *arguments], cwd=tmp_path, env=usual, **pipes) as second:
        waited = any("jobs are still on the cluster" in line for line in second.stdout)
        slurm("scontrol", "release", *waiting)
        output = second.communicate(timeout=300)[0]
    assert waited
    assert second.returncode == 0
    assert "Nothing to be done" in output
    assert queue("-t", "all") - earlier == waiting
    assert (tmp_path / RESPONSE).exists()


FORGETFUL = {  # as if MinJobAge were 0
    "slurm": '$real "$@" | grep -v COMPLETED; exit 0',
    "cluster-generic": """$real "$@" | grep -v COMPLETED && exit
echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1""",
}
TIMES_OUT = """[ -e once ] || { touch once; echo 'Socket timed out on send/recv' >&2; exit 1; }"""


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
def test_a_time_out_and_a_forgotten_job_bring_no_second_job_and_no_endless_wait(tmp_path, profile):
    write_config(tmp_path, SMALL)
    earlier = queue("-t", "all")
    faulty = wrapped(tmp_path, squeue=f"{TIMES_OUT}\n{FORGETFUL[profile]}")
    run(tmp_path, RESPONSE, "--profile", profile, env=faulty)
    assert (tmp_path / "once").exists()
    assert len(queue("-t", "all") - earlier) == 1


# Each hangs Snakemake's plugin, or makes it submit a job again.
TRAPS = {
    "five failures": {"squeue": "echo >>asked; [ $(wc -l <asked) -gt 5 ] || exit 1"},
    "sacct": {"scontrol": 'case "$*" in "show config") echo "MinJobAge = 2 sec"; exit ;; esac'},
    "a hidden partition": {"squeue": 'case "$*" in *--all*) ;; *) exit 0 ;; esac'},
}


@pytest.mark.parametrize("trap", TRAPS)
def test_the_plugins_traps_bring_no_second_job_and_no_endless_wait(tmp_path, trap):
    write_config(tmp_path, SMALL)
    earlier, faulty = queue("-t", "all"), wrapped(tmp_path, **TRAPS[trap])
    faulty["SQUEUE_PARTITION"] = "another"
    quick = ["--slurm-init-seconds-before-status-checks=1", "--latency-wait=1"]
    said = run(tmp_path, RESPONSE, "--profile", "slurm", *quick, env=faulty)
    assert ("Falling back to 'sacct'" in said) == (trap == "sacct")
    assert len(queue("-t", "all") - earlier) == 1


def test_an_id_with_its_cluster(tmp_path):
    """Without a database this Slurm refuses --clusters, so the wrapper checks it and drops it."""
    write_config(tmp_path, SMALL)
    earlier = queue("-t", "all")
    named = wrapped(
        tmp_path,
        sbatch='echo "$($real "$@");test"; exit',
        squeue='[ "$8" = --clusters=test ] || exit 9; echo "CLUSTER: test"\n'
        "set -- $1 $2 $3 $4 $5 $6 $7",
        scancel=f'echo "$@" >>{tmp_path}/cancelled; exit',
    )
    run(tmp_path, RESPONSE, "--profile", "cluster-generic", env=named)
    assert len(queue("-t", "all") - earlier) == 1
    subprocess.run([ROOT / "profiles/cluster-generic/cancel.sh", "7;test"], env=named, check=True)
    assert (tmp_path / "cancelled").read_text() == "--clusters=test 7\n"


@pytest.mark.parametrize(
    ("states", "status"),
    [
        (
            "PENDING RUNNING COMPLETING STAGE_OUT REQUEUE_HOLD SUSPENDED RESIZING A_NEW_ONE",
            "running",
        ),
        ("FAILED CANCELLED TIMEOUT OUT_OF_MEMORY BOOT_FAIL DEADLINE", "failed"),
        ("COMPLETED", "success"),
    ],
)
def test_each_state(tmp_path, states, status):
    profile = yaml.safe_load((ROOT / "profiles/cluster-generic/config.yaml").read_text())
    command = f"{profile['cluster-generic-status-cmd']} '7'"
    canned = wrapped(tmp_path, squeue="echo $STATE; exit")
    for state in states.split():
        said = subprocess.check_output(
            command, shell=True, env=canned | {"STATE": state}, text=True
        )
        assert said == f"{status}\n", state


# They stand for a second cluster, `far`, whose jobs squeue lists only if it is asked for them.
# Without a database this Slurm refuses --clusters, so the wrappers drop that flag.
FAR_CLUSTER = {
    "sbatch": """for word; do shift
case $skip$word in --clusters) skip=yes ;; yes*) skip= ;; *) set -- "$@" "$word" ;; esac; done
echo "$($real $HOLD "$@");far"; exit""",
    "squeue": """for word; do shift
case $word in --clusters=far) far=yes ;; *) set -- "$@" "$word" ;; esac; done
[ "$far" ] || exit 0; echo 'CLUSTER: far'""",
}
ON_FAR = ["--default-resources", "slurm_partition=test", "clusters=far"]


def test_a_job_on_another_cluster_is_followed_to_its_end(tmp_path):
    write_config(tmp_path, SMALL)
    earlier, far = queue("-t", "all"), wrapped(tmp_path, **FAR_CLUSTER)
    quick = ["--slurm-init-seconds-before-status-checks=1", "--latency-wait=1"]
    run(tmp_path, RESPONSE, "--profile", "slurm", *quick, *ON_FAR, env=far)
    assert len(queue("-t", "all") - earlier) == 1
    assert (tmp_path / RESPONSE).exists()


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
def test_a_rerun_waits_for_a_killed_runs_jobs_on_another_cluster(tmp_path, profile):
    far = wrapped(tmp_path, **FAR_CLUSTER)
    arguments = [RESPONSE, "--profile", profile, *ON_FAR]
    assert_waits_for_a_killed_run(tmp_path, arguments, far | {"HOLD": "--hold"}, far)
