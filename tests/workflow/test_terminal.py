"""What a run shows on a terminal, and a start from a shipped example."""

import os
import pty
import signal
import subprocess
import time
from contextlib import suppress

import pytest
from helpers import CLI, ROOT, SMALL, jobs, run, write_config

from pbh_flyby.pipeline.job_log import cause_in

SNAPSHOT = "results/snapshot.csv"
FAILS_ONCE = """
from pathlib import Path
if not Path("failed").exists():
    Path("failed").touch()
    raise OSError
def drag(time_d, position_au, velocity_au_d):
    return -velocity_au_d
"""


def on_terminal(folder, *arguments, ok=True, interrupt_at=None):
    """All that was printed, and the lines that stay on the screen."""
    reader, terminal = pty.openpty()
    process = subprocess.Popen(
        [*CLI, "run", *arguments],
        cwd=folder,
        stdout=terminal,
        stderr=terminal,
        process_group=0,
        # A shell makes the tests ignore Ctrl-C if it starts them in the background.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    while interrupt_at and process.poll() is None:
        if (folder / interrupt_at).exists():
            os.killpg(process.pid, signal.SIGINT)
            break
        time.sleep(0.01)
    printed = b""
    with suppress(OSError), os.fdopen(reader, "rb", 0) as stream:  # Linux ends it with an error
        while chunk := stream.read(4096):
            printed += chunk
    text = printed.decode().replace("\r\n", "\n").replace("\x1b[K", "")
    assert (process.wait() == 0) == ok, text
    lines = (line.rpartition("\r")[2].strip() for line in text.split("\n"))
    return text, [line for line in lines if line and not line.startswith("Using workflow specific")]


def test_a_failure_ends_with_its_cause(tmp_path):
    (tmp_path / "mine.csv").write_text("time,target,residual_m,sigma_m\n2021-01-01,Mars,x,1\n")
    write_config(tmp_path, {"searches": {"mine": {"table": "mine.csv"}}})
    text, screen = on_terminal(tmp_path, "results/searches/mine/residuals.csv", ok=False)
    assert "1 job left: read_table mine" in text
    assert screen[0] == "The log is logs/read_table/mine.log"
    assert screen[1].startswith("error in read_table mine: mine.csv: ")
    assert len(screen) == 2


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--dry-run", "--verbose", "--summary"])
def test_some_flags_keep_snakemakes_own_output(tmp_path, flag):
    text, _ = on_terminal(tmp_path, SNAPSHOT, flag)
    assert "Building DAG of jobs" in text
    assert " left: " not in text


@pytest.mark.slow
def test_snakemakes_own_errors_are_shown(tmp_path):
    assert "No rule to produce nothing" in on_terminal(tmp_path, "nothing", ok=False)[1][-1]


@pytest.mark.slow
def test_a_run_leaves_its_warnings_the_forecast_and_the_summarys_path(tmp_path):
    (folder := tmp_path / "study").mkdir()
    late = {"encounters": {"benchmark": {"r0_au": 130, "alpha_rad": 0.03}}}
    thin = {"rates": {"density_gev_cm3": 1e-5}}  # The forecast then quotes a power of ten.
    write_config(folder, SMALL, late, thin)
    text, screen = on_terminal(tmp_path, "--directory", "study")
    answer = (folder / "results/outlook.txt").read_text().split()
    answer += ["Read", "on", "in", "study/results/summary.md"]
    assert not jobs(text)
    assert screen[0].startswith("WARNING in encounter benchmark: the perihelion")
    assert " ".join(screen[1:]).split() == answer
    assert " ".join(on_terminal(tmp_path, "--directory", "study")[1]).split() == answer
    assert on_terminal(folder, SNAPSHOT)[1] == [f"Up to date: {SNAPSHOT}"]
    assert run(folder).split()[-len(answer) :] == [*answer[:-1], "results/summary.md"]
    latin = os.environ | {"PYTHONIOENCODING": "latin-1"}
    assert " 10^" in run(folder, env=latin, encoding="latin-1")
    lead, papers, *_ = (folder / "results/summary.md").read_text().split("\n## ")
    assert " ".join(answer[:-4]) in " ".join(lead.replace("**", "").split())
    places = [papers.index(each) for each in ("power-law fit →", "paper.md", "rate peaks at")]
    assert places == sorted(places)


@pytest.mark.slow
def test_a_retry_that_succeeds_ends_with_the_answer(tmp_path):
    (tmp_path / "once.py").write_text(FAILS_ONCE)
    write_config(tmp_path, SMALL, {"refit": {"forces": {"drag": {"function": "once.py:drag"}}}})
    screen = on_terminal(tmp_path, "results/forces.parquet", "--retries=1")[1]
    assert (tmp_path / "failed").exists()
    assert screen == ["Up to date: results/forces.parquet"]


@pytest.mark.slow
def test_ctrl_c_is_no_failure_of_a_job(tmp_path):
    text, screen = on_terminal(
        tmp_path, "results/response.bin", ok=False, interrupt_at="logs/response.log"
    )
    assert screen[-1].startswith("Interrupted.")
    assert "error" not in text.lower()
    assert "Traceback" not in text


def test_a_killed_jobs_log_gives_no_cause(tmp_path):
    (log := tmp_path / "log").write_text("2030-01-01 00:00:00,000 INFO templates: 50 %\n")
    assert cause_in(log) is None


def test_init_starts_from_an_example_and_names_them_all(tmp_path):
    refusal = run(tmp_path, "init", "--example", "../config", command=CLI, ok=False)
    assert all(file.stem in refusal for file in ROOT.glob("config/examples/*.yaml"))
    run(tmp_path, "init", "--example", "lunar", command=CLI)
    written = (tmp_path / "config/config.yaml").read_text()
    assert written == (ROOT / "config/examples/lunar.yaml").read_text()
