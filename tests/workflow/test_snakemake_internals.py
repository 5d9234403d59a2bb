"""Each thing in Snakemake that pipeline/snakemake_internals.py relies on.

Run these, with the tests of the workflow, on a version of Snakemake before adding it to that
module's TESTED_VERSIONS.
"""

import ast
import json
import os
import re
import shutil
import tomllib

import pytest
from helpers import ROOT, SNAKEMAKE, jobs, run, write_config
from packaging.requirements import Requirement

from pbh_flyby.errors import UserError
from pbh_flyby.pipeline import flags
from pbh_flyby.pipeline import snakemake_internals as internals

PLAIN = SNAKEMAKE[:3]
SNAPSHOT, DAMPING = "results/snapshot.csv", "results/damping.csv"

# A workflow of its own, which writes down what the module's functions say at each stage.
PROBE = """
import json
from pbh_flyby.pipeline import snakemake_internals as internals

seen = {}

def note(**facts):
    seen.update(facts)
    Path("seen.json").write_text(json.dumps(seen, default=str))

rule second:
    input: "first"
    output: "second"
    params: code={"pbh_flyby/pipeline/job.py": "0"}
    shell: "touch {output}"

rule first:
    output: "first"
    shell: "touch {output}"

note(
    is_module=internals.is_module(workflow),
    main=internals.is_main_process(workflow),
    config=internals.given_config(workflow),
    flags=[flag for flag, is_set in internals.flags_in_effect(workflow).items() if is_set],
)
internals.plan_with_ledger(
    workflow,
    lambda: note(real=internals.is_real_run(workflow), jobs_before=len(workflow.dag.jobs)),
    lambda: note(inputs=internals.planned_inputs(workflow)),
)

onstart:
    note(unforced=internals.unforced_outputs(workflow), submits=internals.submits_jobs(workflow))
"""


def probe(folder, *arguments, snakefile=PROBE):
    (folder / "Snakefile").write_text(snakefile)
    run(folder, "--cores", 1, *arguments, command=PLAIN)
    return json.loads((folder / "seen.json").read_text())


def test_only_the_tested_versions_are_allowed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (needed,) = (it for it in map(Requirement, project["dependencies"]) if it.name == "snakemake")
    versions = [f"9.{minor}.{patch}" for minor in range(20, 40) for patch in range(10)]
    assert tuple(needed.specifier.filter(versions)) == internals.TESTED_VERSIONS
    assert internals.VERSION in internals.TESTED_VERSIONS


def test_another_version_is_refused(monkeypatch):
    monkeypatch.setattr(internals, "VERSION", "9.99.0")
    with pytest.raises(UserError, match=r"9\.99\.0 has not been tested.*pip install snakemake=="):
        flags.check_snakemake(None)


def test_no_other_file_reaches_into_the_workflow_object():
    for path in (ROOT / "src").rglob("*.py"):
        attributes = [
            it for it in ast.walk(ast.parse(path.read_text())) if type(it) is ast.Attribute
        ]
        reaches = any(getattr(it.value, "id", None) == "workflow" for it in attributes)
        assert reaches == (path.name == "snakemake_internals.py"), path
    rules = "".join(it.read_text() for it in [ROOT / "Snakefile", *ROOT.glob("workflow/rules/*")])
    assert set(re.findall(r"\bworkflow\.(\w+)\(", rules)) == {"source_path"}


def test_the_command_line_has_every_flag_that_is_looked_for():
    known = vars(internals.parse_flags([]))
    assert {*flags._ONLY_LOOK, *flags._HOUSEKEEPING, *flags._PARTIAL} <= set(known)
    named = {flag for flag in flags.REFUSED | flags.WARNED if not flag.startswith("--sdm")}
    assert {flag[2:].replace("-", "_") for flag in named} <= set(known)
    assert internals.parse_flags(["-n", "it", "--unknown"]).targets == ["it"]


def test_profiles_are_found_and_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site").mkdir()
    (tmp_path / "site/config.yaml").write_text("cores: 7")
    assert (internals.finds_profile("site"), internals.finds_profile("other")) == (True, False)
    assert int(internals.parse_flags_and_profiles(["--profile", "site"]).cores) == 7


def test_what_is_known_of_a_real_run(tmp_path):
    (tmp_path / "a.yaml").write_text("{a: 1}")
    config = ["--configfile", "a.yaml", "--config", "key=2", "--replace-workflow-config"]
    seen = probe(tmp_path, "--forcerun", "second", *config)
    assert seen.pop("config") == [[str(tmp_path.resolve() / "a.yaml")], {"key": 2}, True]
    assert seen == {
        "is_module": False,
        "main": True,
        "flags": [],
        "real": True,
        "jobs_before": 0,
        "inputs": ["first"],
        "unforced": ["first"],
        "submits": False,
    }


def test_what_is_known_of_a_dry_run_of_a_module(tmp_path):
    (tmp_path / "probe.smk").write_text(PROBE)
    host = 'module it:\n    snakefile: "probe.smk"\n\nuse rule * from it\n'
    given = ["--cache", "another", "--consider-ancient", "second=0", "--sdm", "apptainer"]
    seen = probe(tmp_path, "--dry-run", *given, "env-modules", snakefile=host)
    assert (seen["is_module"], seen["real"]) == (True, False)
    assert seen["flags"] == [
        "--cache",
        "--consider-ancient",
        "--sdm apptainer",
        "--sdm env-modules",
    ]


def test_the_copy_that_runs_one_job_is_not_the_main_process(tmp_path):
    assert not probe(tmp_path, "--dry-run", "--mode", "subprocess")["main"]


def test_the_ledger_takes_the_place_of_each_of_snakemakes_triggers(tmp_path):
    """Snakemake's own records are made to differ in every way, while the ledger's entry holds."""
    run(tmp_path, DAMPING)
    for file in (tmp_path / ".snakemake/metadata").iterdir():
        other = {"params": ["1"], "input": ["a"], "code": "b", "software_stack_hash": "c"}
        file.write_text(json.dumps(json.loads(file.read_text()) | other | {"input_checksums": {}}))
    os.utime(tmp_path / DAMPING, (1e9, 1e9))  # which is older than its input and its script
    assert "Nothing to be done" in run(tmp_path, DAMPING, "--dry-run")
    write_config(tmp_path, {"ephemeris": {"epoch": "2024-01-01"}})
    planned = run(tmp_path, DAMPING, "--dry-run", "--rerun-triggers", "mtime")
    assert jobs(planned) == {"snapshot": 1, "damping": 1}
    assert "params have changed since last execution:\n        snapshot" in planned


def test_the_locks_and_marks_of_a_killed_run_are_cleared(tmp_path):
    killed = f"""
rule it:
    output: "{SNAPSHOT}"
    shell: "touch {{output}}; kill -9 $PPID"
"""
    (tmp_path / "killed.smk").write_text(killed)
    run(tmp_path, "--cores", 1, "--snakefile", "killed.smk", command=PLAIN, ok=False)
    for name in ("locks", "incomplete"):
        assert list((tmp_path / ".snakemake" / name).iterdir())
    assert jobs(run(tmp_path, SNAPSHOT, "--workflow-profile", "none")) == {"snapshot": 1}


def test_a_script_can_import_whatever_the_main_process_can(tmp_path):
    """That is how a job in a conda environment, which ignores PYTHONPATH, finds the package."""
    (tmp_path / "library").mkdir()
    (tmp_path / "library/only_here.py").write_text("")
    (tmp_path / "it.py").write_text("import only_here")
    snakefile = f"sys.path.append({str(tmp_path / 'library')!r})\nrule it:\n    script: 'it.py'\n"
    (tmp_path / "Snakefile").write_text(snakefile)
    assert jobs(run(tmp_path, "--cores", 1, command=PLAIN)) == {"it": 1}


def test_a_job_refuses_to_run_other_code_than_the_main_process(tmp_path):
    """Here the jobs alone find an edited copy of the package first."""
    package = shutil.copytree(ROOT / "src/pbh_flyby", tmp_path / "other/pbh_flyby")
    with (package / "ephemeris/sources.py").open("a") as file:
        file.write("EDITED = True\n")
    first = f"sys.path.insert(0, {str(package.parent)!r})"
    hook = f"import sys\nif '.snakemake' in sys.orig_argv[-1]: {first}"
    (tmp_path / "sitecustomize.py").write_text(hook)
    hooked = os.environ | {"PYTHONPATH": str(tmp_path)}
    refusal = run(tmp_path, SNAPSHOT, "-c1", command=SNAKEMAKE, env=hooked, ok=False)
    assert f"{package}/ephemeris/sources.py: is not the code with which this run started" in refusal
