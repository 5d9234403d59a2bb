"""Facts about the project's own files."""

import ast
import doctest
import json
import re
import tomllib

import pytest
import yaml
from helpers import ROOT, config_of

import pbh_flyby
from pbh_flyby.config.model import Search
from pbh_flyby.engine.settings import Encounter
from pbh_flyby.figures.catalogue import FIGURES
from pbh_flyby.files.code import code_files
from pbh_flyby.pipeline import resources

PACKAGE = ROOT / "src" / "pbh_flyby"


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (
                f"{'.' * node.level}{node.module}",
                *(f"{node.module}.{a.name}" for a in node.names),
            )


def test_a_rules_digest_covers_all_that_its_script_imports():
    for script in (ROOT / "workflow/scripts").glob("*.py"):
        covered = code_files(script)
        for path in covered - set(PACKAGE.rglob("*.csv")):
            modules = {ROOT / "src" / f"{name.replace('.', '/')}.py" for name in imports(path)}
            assert {module for module in modules if module.exists()} <= covered, script
    assert PACKAGE / "ephemeris/de440.csv" in code_files(ROOT / "workflow/scripts/snapshot.py")
    assert PACKAGE / "ranging/stations.csv" in code_files(
        ROOT / "workflow/scripts/reduce_ranges.py"
    )


def test_pages_that_the_code_cites_exist():
    for path in [*PACKAGE.rglob("*.py"), *ROOT.glob("workflow/rules/*.smk")]:
        for page in re.findall(
            r"\b(?:docs|config|benchmarks)/[\w/]+\.(?:md|py)\b", path.read_text()
        ):
            assert (ROOT / page).exists(), (path, page)


def test_public_names_all_resolve():
    assert [getattr(pbh_flyby, name).__name__ for name in dir(pbh_flyby)] == sorted(
        pbh_flyby.__all__
    )


def test_locks_agree_and_pin_every_dependency():
    run, dev = (
        (ROOT / f"envs/requirements{kind}.txt").read_text().splitlines() for kind in ("", "-dev")
    )
    conda = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())
    assert conda["dependencies"][-1]["pip"] == run
    assert {line.split()[0] for line in run} <= {line.split()[0] for line in dev}
    assert all(re.match(r"[\w.-]+==\S+", line) and "://" not in line for line in dev)
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {re.match(r"[\w-]+", name)[0] for name in needed} <= {
        line.split("==")[0] for line in run
    }


def test_resources_grow_with_the_shard_and_the_engine():
    def needs(**keys):
        return resources.shard(
            config_of({"ensembles": {"paper": {"samples": 2**22, **keys}}}), "paper"
        )

    assert needs().runtime < needs(engine="whfast").runtime < needs(engine="ias15").runtime
    assert needs().mem_mb <= 1000 < needs(shard_size=2**22).mem_mb


def test_docs_link_to_files_and_name_functions_and_rules_that_exist():
    rules = "".join(path.read_text() for path in (ROOT / "workflow/rules").glob("*.smk"))
    rules += "".join(f"rule figure_{kind}:" for kind in FIGURES)
    for page in [ROOT / "README.md", ROOT / "config/README.md", *(ROOT / "docs").rglob("*.md")]:
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), (page, link)
    rows = [
        line.split("|")
        for line in (ROOT / "docs/paper.md").read_text().splitlines()
        if re.search(r"\| `\w+\.\w+\.", line)
    ]
    assert len(rows) > 20
    for _, _, functions, named_rules, *_ in rows:
        for module, name in re.findall(r"`(\w+\.\w+)\.(\w+)`", functions):
            source = (PACKAGE / f"{module.replace('.', '/')}.py").read_text()
            assert re.search(rf"(def|class) {name}\b", source), name
        assert all(f"rule {name}:" in rules for name in re.findall(r"`(\w+)`", named_rules))


def test_the_tutorial_is_stored_without_outputs():
    cells = json.loads((ROOT / "docs/tutorial.ipynb").read_text())["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert code
    assert not any(cell["outputs"] or cell["execution_count"] for cell in code)


def test_the_manual_shows_all_that_is_public():
    page = (ROOT / "docs/reference/api.md").read_text()
    assert [name for name in pbh_flyby.__all__ if f":: {name}" not in page] == []
    for kind in (pbh_flyby.SolarSystem, pbh_flyby.Found):
        assert all(each.__doc__ for name, each in vars(kind).items() if not name.startswith("_"))
    for call, keys in (("search", Search), ("residuals", Encounter)):
        told = getattr(pbh_flyby.SolarSystem, call).__doc__
        assert [key for key in keys.model_fields if not re.search(rf"\b{key}\b", told)] == []
    gallery = (ROOT / "docs/gallery.md").read_text()
    assert set(re.findall(r'figure\("(\w+)"', gallery)) == set(FIGURES)


@pytest.mark.slow
def test_the_docstrings_examples_give_what_they_say(system):
    names = {name: getattr(pbh_flyby, name) for name in pbh_flyby.__all__} | {"system": system}
    runner = doctest.DocTestRunner()
    for name in pbh_flyby.__all__:
        for test in doctest.DocTestFinder().find(names[name], name, module=False, globs=names):
            runner.run(test)
    assert (runner.failures, runner.tries > 10) == (0, True)


def test_every_rule_declares_all_that_snakemake_knows_of_it():
    text = "".join(path.read_text() for path in (ROOT / "workflow/rules").glob("*.smk"))
    rules = re.split(r"^ *rule ?(\w*):$", text, flags=re.MULTILINE)[1:]
    assert len(rules) > 70
    for name, body in zip(rules[::2], rules[1::2], strict=True):
        script = re.search(r"script:\s+(.*)", body)[1]
        assert f"code=code_of({script}" in body, name
        for directive in ("output", "log", "benchmark", "conda", "resources"):
            assert f" {directive}:\n" in body, (name, directive)
        assert len(re.findall(rf'"logs/{name or "figure_"}.*\.(?:log|tsv)"', body)) == 2, name
