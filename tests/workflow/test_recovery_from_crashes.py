import os
import resource
import signal
import subprocess
import sys
import time

import pytest
from helpers import CLI, PAPER, SMALL, SNAKEMAKE, jobs, run, write_config

TABLE = f"{PAPER}/samples.parquet"


@pytest.mark.slow
def test_a_killed_run_resumes_and_a_second_one_is_refused(tmp_path):
    killed, calm = tmp_path / "killed", tmp_path / "calm"
    for folder in (killed, calm):
        write_config(folder, SMALL, {"ensembles": {"paper": {"shard_size": 8}}})
    (killed / "profiles/default").mkdir(parents=True)  # which takes the place of ours
    (killed / "profiles/default/config.yaml").write_text("scheduler: greedy")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    first = subprocess.Popen(
        [*CLI, "run", "-c1", TABLE], cwd=killed, start_new_session=True, **quiet
    )
    try:
        while (
            len(started := sorted(killed.glob("logs/shard/paper/*.log"), key=os.path.getmtime)) < 4
        ):
            assert first.poll() is None
            time.sleep(0.01)
        os.killpg(first.pid, signal.SIGSTOP)
        for command in ([*CLI, "run"], SNAKEMAKE):
            for flags in ([], ["--delete-all-output"], ["--touch"], ["--unlock"]):
                refusal = run(killed, "-c1", TABLE, *flags, command=command, ok=False)
                assert "another run is alive in this folder" in refusal
        assert jobs(run(killed, TABLE, "--dry-run", "--rerun-incomplete"))["aggregate"]
    finally:
        os.killpg(first.pid, signal.SIGKILL)
        first.wait()
    done = [killed / PAPER / "shards" / f"{log.stem}.parquet" for log in started[:3]]
    stamps = [shard.stat().st_mtime_ns for shard in done]
    assert jobs(run(killed, TABLE))["shard"] <= 5
    assert [shard.stat().st_mtime_ns for shard in done] == stamps
    run(calm, TABLE)
    assert (killed / TABLE).read_bytes() == (calm / TABLE).read_bytes()


def test_a_run_waits_for_the_jobs_of_one_that_was_killed_alone(tmp_path):
    job = "import pathlib, sys; from pbh_flyby.pipeline.lock import mark_job; "
    job += "mark_job(pathlib.Path()); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([sys.executable, "-c", job], cwd=tmp_path, **pipes) as orphan:
        orphan.stdout.readline()
        with subprocess.Popen([*CLI, "run", "results/snapshot.csv"], cwd=tmp_path, **pipes) as main:
            waited = any(b"waiting: jobs of a killed run" in line for line in main.stdout)
            early = (tmp_path / "results/snapshot.csv").exists()
            orphan.stdin.close()
            main.communicate()
    assert (waited, early, main.returncode) == (True, False, 0)


def no_file_above(size):
    """A limit on a file's size fails a write just as a full disk does."""
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.slow
def test_a_full_disk_leaves_no_result_and_the_next_run_mends_it(tmp_path):
    write_config(tmp_path, SMALL)
    output = run(tmp_path, "results/response.bin", ok=False, preexec_fn=no_file_above(2_000_000))
    assert "results/response.bin: could not be written" in output
    assert sorted(path.name for path in (tmp_path / "results").iterdir()) == [
        ".ledger",
        "baseline.parquet",
        "snapshot.csv",
    ]
    assert jobs(run(tmp_path, "results/response.bin")) == {"response": 1}


@pytest.mark.parametrize(
    "write",
    [
        "parquet import write_parquet as w; w('out', [{'q': np.random.rand(9000)}], {})",
        "csv_tables import write_csv as w, pd; w('out', pd.DataFrame(np.random.rand(9000)))",
        "records import write_json as w; w('out', list(range(9000)))",
    ],
    ids=["parquet", "csv", "json"],
)
def test_a_failed_write_keeps_the_old_file(tmp_path, write):
    (tmp_path / "out").write_text("old")
    command = [sys.executable, "-B", "-c", f"import numpy as np; from pbh_flyby.files.{write}"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, preexec_fn=no_file_above(4096)
    )
    assert b"UserError: out: could not be written" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
