"""A run that exits 0 leaves no stale result, and does no work twice."""

import copy
import json
import os
import random
import shutil
import time

import pytest
from helpers import jobs
from staleness import PAPER, SCRIPTS, SEARCH, TARGETS, Study, play

from pbh_flyby.pipeline.digests import LARGE_BYTES, digest_of

RATES, FORECAST, RESULT, COMPARED = TARGETS
ALL_TRIGGERS = ["--rerun-triggers", "mtime", "params", "input", "code", "software-env"]
REUSED = "The inputs are unchanged, so the previous outputs are reused."


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("staleness") / "study")
    assert (done := study.run(*TARGETS)).returncode == 0, done.stdout
    return study


@pytest.fixture
def study(finished, tmp_path):
    """Return a copy of the study whose files were written in a random order, with new times."""
    study = copy.copy(finished)
    study.copy_to(tmp_path / "copy", random.Random(0))
    return study


def planned(study, *flags):
    done = study.run(*TARGETS, "--dry-run", *flags)
    assert done.returncode == 0, done.stdout
    return set(jobs(done.stdout))


@pytest.mark.slow
def test_copies_touches_and_lost_records_bring_no_work(study):
    assert "Nothing to be done" in study.run(*TARGETS).stdout
    shutil.rmtree(study.folder / ".snakemake")
    tomorrow = time.time() + 86400
    for name in ("mine.csv", "belt.csv", "results/snapshot.csv", f"{PAPER}/samples.parquet"):
        os.utime(study.folder / name, (tomorrow, tomorrow))
    assert planned(study) == set()


@pytest.mark.slow
def test_the_response_and_the_shards_may_be_deleted_to_save_space(study):
    (study.folder / "results/response.bin").unlink()
    shutil.rmtree(study.folder / PAPER / "shards")
    assert planned(study) == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags", [ALL_TRIGGERS, ["--rerun-triggers", "mtime"]], ids=["all", "mtime"]
)
def test_edits_show_without_snakemakes_records(study, flags):
    shutil.rmtree(study.folder / ".snakemake")
    tomorrow = time.time() + 86400
    os.utime(study.folder / SEARCH / "residuals.csv", (tomorrow, tomorrow))
    study.write(first_residual=0.25)  # the same size, and the same time
    assert planned(study, *flags) == {"read_table", "search"}
    study.write(first_residual=0.5, sigma_m=0.5)
    assert planned(study, *flags) == {
        "shard", "aggregate", "audit", "fit_tail", "rates", "precision", "forecast",
        "read_population",
    }  # fmt: skip


@pytest.mark.slow
def test_a_users_belt_is_followed_by_its_contents(study):
    study.write(prior=0.9)
    assert {"belt", "shard", "search"} <= planned(study)


@pytest.mark.slow
def test_a_forces_data_are_followed_by_their_contents(study):
    study.write(drag_power=3)
    assert {"forces", "shard", "search"} <= planned(study)


@pytest.mark.slow
def test_a_bad_row_fails_every_run_until_it_is_mended(study):
    verdict = (study.folder / RESULT).read_bytes()
    study.bad_row = True
    study.write()
    for _ in range(2):
        done = study.run(RESULT)
        assert done.returncode
        assert "mine.csv: line 42: residual_m must be a finite number" in done.stdout
    study.bad_row = False
    study.write()
    assert study.run(RESULT).returncode == 0
    assert REUSED in (study.folder / "logs/search/mine.log").read_text()
    assert (study.folder / RESULT).read_bytes() == verdict


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS)
def test_a_killed_job_is_run_again(study, script):
    assert study.run(*TARGETS, "--forcerun", script, kill=f"{script}:end").returncode
    assert script in planned(study)


@pytest.mark.slow
def test_a_search_that_was_killed_after_a_change_does_not_keep_its_page(study):
    page = f"{SEARCH}/summary.md"
    assert study.run(page).returncode == 0
    study.write(noise="red")
    assert study.run(page, kill="search:start").returncode
    assert study.run(page).returncode == 0
    assert "under red noise" in (study.folder / page).read_text()
    assert json.loads((study.folder / RESULT).read_text())["noise"] == "red"


@pytest.mark.slow
def test_a_forced_rule_runs_and_later_outputs_are_reused_if_its_own_are_unchanged(study):
    before = (study.folder / RATES).read_bytes()
    assert study.run(RATES, "--forcerun", "fit_tail").returncode == 0
    logs = {
        rule: (study.folder / f"logs/{rule}/paper.log").read_text()
        for rule in ("fit_tail", "rates")
    }
    assert [rule for rule in logs if REUSED in logs[rule]] == ["rates"]
    assert (study.folder / RATES).read_bytes() == before
    assert not (study.folder / ".snakemake/pbh-flyby/kept").exists()


@pytest.mark.slow
def test_a_result_that_was_edited_or_deleted_is_stale(study):
    (study.folder / PAPER / "audit.csv").unlink()
    assert planned(study) == {"audit", "rates", "forecast", "read_population"}
    (study.folder / RESULT).write_text("{}")
    assert f"{RESULT} is not as it was made" in study.run(RESULT, "--dry-run").stdout


def test_a_large_files_digest_is_not_trusted_after_an_edit_that_keeps_its_size_and_time(tmp_path):
    path, digests = tmp_path / "kernel.bsp", []
    for byte in (b"a", b"b", b"a"):
        time.sleep(0.02)  # so that the file's ctime advances
        path.write_bytes(byte * (LARGE_BYTES + 1))
        os.utime(path, (1e9, 1e9))
        digests += [digest_of(path, tmp_path / "memory") for _ in range(2)]
    assert [digests.index(each) for each in digests] == [0, 0, 2, 2, 0, 0]


@pytest.mark.validation
def test_random_histories_leave_nothing_stale(tmp_path):
    assert play(6, seed=0, scratch=tmp_path)["compared"] >= 3
