"""Runs that share a process or their results, and folders that cannot be used."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from helpers import CLI, ROOT, jobs, run, write_config

from pbh_flyby.errors import UserError
from pbh_flyby.pipeline import lock

SNAPSHOT, RESIDUALS = "results/snapshot.csv", "results/searches/mine/residuals.csv"
TWO_RUNS = f"""
import os, subprocess, sys
from pathlib import Path
from snakemake.api import DAGSettings, ResourceSettings, SnakemakeApi

for value in (1, 2):
    rows = (f"{{59000 + 9 * k}},Mars,{{value + k % 3}},1" for k in range(60))
    Path("mine.csv").write_text("\\n".join(["mjd,target,residual_m,sigma_m", *rows]))
    with SnakemakeApi() as api:
        snakefile = Path({str(ROOT / "Snakefile")!r})
        workflow = api.workflow(ResourceSettings(cores=1), snakefile=snakefile)
        workflow.dag(DAGSettings(targets={{{RESIDUALS!r}}})).execute_workflow()
    assert Path({RESIDUALS!r}).read_text().splitlines()[1].split(",")[2] == f"{{value}}.0"
subprocess.run({[*CLI, "run", RESIDUALS]!r}, check=True)  # the folder is free again
"""
HOLDER = """
import errno, fcntl, pathlib, sys
def refuse(*_): raise OSError(errno.ENOLCK, "No locks available")
if sys.argv[1:]: fcntl.flock = refuse
from pbh_flyby.pipeline import lock
lock.hold_folder(pathlib.Path()); lock.mark_job(pathlib.Path())
print(flush=True); sys.stdin.read()
"""


@contextmanager
def held(folder, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, *arguments], cwd=folder, **pipes) as run:
        run.stdout.readline()
        yield
        run.kill()


@pytest.mark.slow
def test_a_second_run_in_one_process_sees_an_edit(tmp_path):
    write_config(tmp_path, {"searches": {"mine": {"table": "mine.csv"}}})
    (tmp_path / "twice.py").write_text(TWO_RUNS)
    assert jobs(run(tmp_path, command=[sys.executable, "twice.py"]))["read_table"] == 2


def test_folders_that_share_their_results_do_not_run_at_once(tmp_path):
    for name in ("one/results", "other"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "other/results").symlink_to("../one/results")
    with held(tmp_path / "one"):
        assert "or shares its results" in run(tmp_path / "other", SNAPSHOT, ok=False)


def test_a_folder_is_guarded_where_the_file_system_has_no_locks(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with held(tmp_path, "no locks"):
        assert lock.is_taken(tmp_path)
        assert lock.has_jobs(tmp_path)
        with pytest.raises(UserError, match="another run is alive"):
            lock.hold_folder(tmp_path)
    assert not lock.has_jobs(tmp_path)
    lock.hold_folder(tmp_path)  # after the kill
    lock.release(tmp_path)
    (tmp_path / "results/.ledger/locks/run elsewhere 7 1").touch()
    with pytest.raises(UserError, match=r"if it has ended, delete .*run elsewhere 7 1"):
        lock.hold_folder(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags", [["--report", "it.html", "--report-after-run"], ["--persistence-backend", "db"]]
)
def test_a_killed_run_leaves_no_lock_under_any_flags(tmp_path, flags):
    command, quiet = [*CLI, "run", "results/baseline.parquet", *flags], subprocess.DEVNULL
    first = subprocess.Popen(command, cwd=tmp_path, stderr=quiet, start_new_session=True)
    while not (tmp_path / "logs/snapshot.log").exists():
        assert first.poll() is None
        time.sleep(0.01)
    os.killpg(first.pid, 9)
    first.wait()
    assert jobs(run(tmp_path, command=command))["baseline"] == 1


@pytest.mark.parametrize("name", [".snakemake", "results", "logs"])
def test_a_dangling_link_is_named(tmp_path, name):
    (tmp_path / name).symlink_to("gone")
    assert f"{name}: is a link to gone, which does not" in run(tmp_path, SNAPSHOT, ok=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cache", "cache/snakemake", "cache/snakemake/snakemake"])
def test_a_dangling_link_at_a_cache_is_gone_round(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).symlink_to("gone")
    run(tmp_path, SNAPSHOT, env=os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")})


def test_a_read_only_folder_is_named(tmp_path):
    as_user = ["setpriv", "--bounding-set=-dac_override"] if os.getuid() == 0 else []
    if as_user and not (shutil.which("setpriv") and subprocess.call([*as_user, "true"]) == 0):
        pytest.skip("root can write anywhere, and cannot give that up here")
    tmp_path.chmod(0o555)
    assert "is read-only" in run(tmp_path, SNAPSHOT, command=[*as_user, *CLI, "run"], ok=False)
    tmp_path.chmod(0o755)
