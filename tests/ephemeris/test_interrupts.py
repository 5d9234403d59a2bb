"""Ctrl-C, which REBOUND would keep for itself."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from helpers import CLI, SMALL, flyby, write_config

from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.ephemeris.nbody import propagate


@pytest.fixture(autouse=True)
def pythons_own_handler():
    """A shell starts its background jobs with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def interrupts():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        return True
    return False


def test_it_works_after_a_call(system):
    system.residuals()
    assert interrupts()


def test_it_works_after_whfast_runs_in_other_threads(snapshot, schedule):
    engine = DirectEngine(snapshot, schedule, "whfast")
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(engine.linear_residual, [flyby(), flyby()]))
    assert interrupts()


def test_the_callers_own_handler_stays(snapshot):
    seen = []
    signal.signal(signal.SIGINT, lambda number, _: seen.append(number))
    propagate(snapshot, snapshot.epoch_jd + 10)
    signal.raise_signal(signal.SIGINT)
    assert seen == [signal.SIGINT]


def test_it_stops_a_long_integration_and_works_again(snapshot):
    send = f"import os, time; time.sleep(0.5); os.kill({os.getpid()}, {signal.SIGINT:d})"
    with subprocess.Popen([sys.executable, "-c", send]), pytest.raises(KeyboardInterrupt):
        propagate(snapshot, snapshot.epoch_jd + 1e7)
    assert interrupts()


@pytest.mark.slow
def test_it_stops_a_search_job(tmp_path):
    write_config(tmp_path, SMALL, {"searches": {"it": {"mock": {}, "noise_trials": 100_000}}})
    log, result = tmp_path / "logs/search/it.log", "results/searches/it/result.json"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    main = subprocess.Popen([*CLI, "run", result], cwd=tmp_path, start_new_session=True, **quiet)
    try:
        while not (log.exists() and "the bank is ready" in log.read_text()):
            assert main.poll() is None
            time.sleep(0.05)
        *_, job = psutil.Process(main.pid).children(recursive=True)
        job.send_signal(signal.SIGINT)
        assert main.wait(timeout=120) != 0
    finally:
        if main.poll() is None:
            os.killpg(main.pid, signal.SIGKILL)
    assert not (tmp_path / result).exists()
