"""The workflow as a module of a host workflow."""

import os
import re
import shutil

import pytest
from helpers import PAPER, ROOT, SMALL, SNAKEMAKE, host_workflow, jobs, run, samples

HOST = SNAKEMAKE[:3]
OWN_RULE = """
rule mine:
    output: "mine.txt"
    params: code="the host's own"
    shell: "echo > {output}"
"""


@pytest.mark.slow
@pytest.mark.parametrize("by_url", [False, True])
def test_another_workflow_can_import_ours(tmp_path, small_study, serve, by_url):
    def checkout(path):
        file = ROOT / os.path.normpath(path).removeprefix("/api/")
        return (200, file.read_bytes()) if file.is_file() else (404, b"")

    source = f"{serve(checkout).url}/Snakefile" if by_url else str(ROOT / "Snakefile")
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("the_hosts_own_key: 1")
    (tmp_path / "Snakefile").write_text(
        f"module pbh:\n    snakefile: {source!r}\n    config: {SMALL!r}\n"
        '    prefix: "pbh"\n\nuse rule * from pbh as pbh_*\n'
    )
    arguments = ["--cores", 2, "pbh/results/figures/tail_index-paper.png"]
    run(tmp_path, *arguments, command=HOST)
    assert samples(tmp_path / "pbh").equals(samples(small_study))
    assert not jobs(run(tmp_path, *arguments, command=HOST))
    (tmp_path / "pbh" / PAPER / "fit.json").write_text("{}")
    again = jobs(run(tmp_path, *arguments, "--dry-run", command=HOST))
    assert set(again) == {"pbh_fit_tail", "pbh_figure_tail_index"}


def test_the_hosts_first_rule_stays_its_default(tmp_path):
    host_workflow(tmp_path, before=OWN_RULE)
    assert jobs(run(tmp_path, "--dry-run", command=HOST)) == {"mine": 1}


def test_a_host_without_rules_makes_the_whole_study(tmp_path):
    host_workflow(tmp_path)
    assert jobs(run(tmp_path, "--dry-run", command=HOST))["pbh_all"] == 1


GLOBAL_PATHVARS = 'pathvars:\n    results="out"\n'


@pytest.mark.parametrize(
    "host",
    [
        {"place": 'pathvars:\n        results="out"'},
        {"place": "", "before": GLOBAL_PATHVARS},
        {"config": {"pathvars": {"results": "out"}}},
        {"after": 'use rule belt from pbh as pbh_belt with:\n    pathvars: results="out"\n'},
    ],
    ids=["module", "global", "config", "rule"],
)
def test_pathvars_are_refused(tmp_path, host):
    host_workflow(tmp_path, **host)
    (line,) = run(tmp_path, "--dry-run", command=HOST, ok=False).splitlines()
    assert re.match(r"error: pathvars: .* results; give the module a `prefix`", line)


def test_a_host_may_have_pathvars_of_its_own_beside_a_prefix(tmp_path):
    host_workflow(tmp_path, before=GLOBAL_PATHVARS)
    assert jobs(run(tmp_path, "-n", "pbh/results/snapshot.csv", command=HOST)) == {
        "pbh_snapshot": 1
    }


@pytest.mark.slow
def test_every_rule_can_be_overridden(tmp_path):
    rules = re.findall(r"^\w+", run(tmp_path, "--list-rules", "--quiet"), re.MULTILINE)
    rules = [rule for rule in rules if rule != "Using"]
    assert {"response", "figure_rate", "all"} <= set(rules)
    overrides = "".join(
        f"use rule {rule} from pbh as pbh_{rule} with:\n    resources: runtime=90\n\n"
        for rule in rules
    )
    host_workflow(tmp_path, after=overrides)
    planned = run(tmp_path, "--dry-run", command=HOST)
    assert planned.count("runtime=90") == jobs(planned).total() > 20


@pytest.mark.slow
def test_an_overridden_rule_runs_and_is_then_up_to_date(tmp_path):
    override = """
use rule damping from pbh as pbh_damping with:
    output: damping="elsewhere/bounds.csv"
    log: "damping.log"
    params: note=Path("the host's")
    resources: runtime=90
"""
    host_workflow(tmp_path, after=override)
    arguments = ["--cores", 1, "elsewhere/bounds.csv"]
    assert jobs(run(tmp_path, *arguments, command=HOST)) == {"pbh_snapshot": 1, "pbh_damping": 1}
    assert (tmp_path / "damping.log").exists()
    assert not jobs(run(tmp_path, *arguments, command=HOST))


@pytest.mark.slow
def test_replace_prefix_moves_the_results_and_their_ledger(tmp_path, small_study):
    host_workflow(tmp_path, place='replace_prefix: {"results/": "out/"}')
    run(tmp_path, "--cores", 2, command=HOST)
    assert not (tmp_path / "results").exists()
    for file in ("summary.md", "ensembles/paper/rates.csv"):
        made_here, usual = tmp_path / "out" / file, small_study / "results" / file
        assert made_here.read_bytes() == usual.read_bytes()
    shutil.rmtree(tmp_path / ".snakemake")
    shutil.rmtree(tmp_path / "out/ensembles/paper/shards")
    assert not jobs(run(tmp_path, "--dry-run", command=HOST))
    config = SMALL | {"fit": {"gamma": -1.68}}
    host_workflow(tmp_path, place='replace_prefix: {"results/": "out/"}', config=config)
    assert "settings.gamma was" in run(tmp_path, "--dry-run", command=HOST)


@pytest.mark.slow
def test_the_hosts_own_rules_keep_snakemakes_rerun_triggers(tmp_path):
    host_workflow(tmp_path, before=OWN_RULE)
    run(tmp_path, "--cores", 1, command=HOST)
    host_workflow(tmp_path, before=OWN_RULE.replace("the host's own", "another"))
    assert jobs(run(tmp_path, "--dry-run", command=HOST)) == {"mine": 1}
    assert "mine.txt" in run(tmp_path, "--list-changes", "params", command=HOST).split()
