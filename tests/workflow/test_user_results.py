"""A file that the config names may be a result of the same run."""

from pathlib import Path

import pytest
from helpers import SMALL, SNAKEMAKE, host_workflow, jobs, merged, run, write_config

from pbh_flyby.pipeline.ledger import sources_of
from pbh_flyby.pipeline.user_results import Results

LIMIT, COMPARED = "results/ensembles/halo/limit.txt", "results/populations/mine/compare.csv"
BASE = merged(SMALL, {"ensembles": {"halo": {"samples": 64}}, "refit": {"belt": "none"}})


def comparing(**files):
    halo = {"densities_gev_cm3": {"halo": 0.4}}
    populations = {name: halo | {"compare": [file]} for name, file in files.items()}
    return BASE | {"populations": populations}


def test_a_result_is_recognised_however_it_is_spelled(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scratch").mkdir()
    (tmp_path / "results").symlink_to("scratch")
    (tmp_path / "link.txt").symlink_to(LIMIT)
    results = Results(["results/ensembles/{name}/limit.txt"], LIMIT.__eq__)
    real = LIMIT.replace("results", "scratch")
    for file in (LIMIT, f"./{LIMIT}", f"{tmp_path}/{LIMIT}", f"scratch/../{real}", "link.txt"):
        assert results.named_by(file) == LIMIT
    assert results.named_by("results/{mine}.txt") is None


def test_a_cluster_job_records_the_same_sources_although_it_lacks_the_added_input():
    params, output = {"settings": [{"path": f"./{LIMIT}"}], "code": {}}, Path(COMPARED)
    assert sources_of(params, [LIMIT], output) == sources_of(params, [], output)


def test_a_first_run_makes_a_compared_limit_and_a_table_before_it_reads_them(tmp_path):
    searches = {"mock": {"mock": {}}, "again": {"table": "results/searches/mock/residuals.csv"}}
    write_config(tmp_path, comparing(mine=LIMIT), {"searches": searches})
    planned = jobs(run(tmp_path, COMPARED, "results/searches/again/residuals.csv", "--dry-run"))
    assert {"forecast", "read_population", "mock_residuals", "read_table"} <= set(planned)


def test_a_module_waits_for_a_result_under_its_prefix(tmp_path):
    host_workflow(tmp_path, config=comparing(mine=f"pbh/{LIMIT}"))
    assert "pbh_forecast" in jobs(run(tmp_path, f"pbh/{COMPARED}", "-n", command=SNAKEMAKE[:3]))


def test_a_missing_file_that_no_rule_makes_is_refused(tmp_path):
    write_config(tmp_path, comparing(mine=LIMIT, other=LIMIT.replace("halo", "hallo")))
    said = run(tmp_path, COMPARED, "--dry-run", ok=False)
    assert "error: config.yaml: populations.other.compare" in said
    assert "there is no file 'results/ensembles/hallo/limit.txt'" in said


@pytest.mark.parametrize(
    "files",
    [
        {"mine": "results/populations/mine/limit.txt"},
        {"mine": COMPARED},
        {"mine": "results/populations/b/limit.txt", "b": "results/populations/mine/limit.txt"},
    ],
    ids=["its own limit", "its own output", "each other's limits"],
)
def test_a_loop_is_refused_even_if_its_files_exist(tmp_path, files):
    for file in files.values():
        (tmp_path / file).parent.mkdir(parents=True)
        (tmp_path / file).touch()
    write_config(tmp_path, comparing(**files))
    last = run(tmp_path, "--dry-run", ok=False).splitlines()[-1]
    assert last.startswith(tuple(f"error: {file}: the config names" for file in files.values()))


@pytest.mark.slow
def test_a_changed_result_is_read_again_in_the_same_run(tmp_path):
    """The limit comes from a rule of the host, which is far cheaper than an ensemble."""
    for limit in (0.5, 0.25):
        command = f"(echo 1 {limit}; echo 2 1) >limit.txt"
        rule = f'rule limit:\n    output: "limit.txt"\n    shell: "{command}"'
        host_workflow(tmp_path, before=rule, config=comparing(mine="limit.txt"))
        run(tmp_path, f"pbh/{COMPARED}", "-c1", command=SNAKEMAKE[:3])
        assert f",{limit}" in (tmp_path / "pbh" / COMPARED).read_text()
    assert not jobs(run(tmp_path, f"pbh/{COMPARED}", "-n", command=SNAKEMAKE[:3]))
