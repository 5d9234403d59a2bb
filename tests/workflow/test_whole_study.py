"""Runs that take a minute or more: every rule, large tables, and installed copies."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from headline import assert_true_of, figures, rounded
from helpers import ROOT, SMALL, jobs, readme_answer, run, write_config
from scale import measure
from search_helpers import QUICK, mars_table, with_flyby


def result(folder, name):
    return json.loads((folder / "results/searches" / name / "result.json").read_text())


def linked_files(page):
    """A link within the page must lead to one of its headings."""
    text = page.read_text()
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    anchors = {"#" + re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}
    return [page.parent / link for link in re.findall(r"\]\((.*?)\)", text) if link not in anchors]


@pytest.mark.slow
def test_default_run_makes_everything_that_its_pages_show(tmp_path):
    run(tmp_path)
    results = tmp_path.resolve() / "results"
    pages = [results / "summary.md", results / "paper.md", *results.glob("searches/*/summary.md")]
    links = {link.resolve() for page in pages for link in linked_files(page)}
    assert not [link for link in links if not link.exists()]
    made = {file for file in results.rglob("*.*") if ".ledger" not in file.parts}
    by_folder = re.compile(r"\.pdf$|/shards/|response\.bin|improved|reference\.json|maxima")
    assert {file for file in made - links if not by_folder.search(str(file))} == {pages[0]}
    assert all(links & set(file.parents) for file in made)
    assert len(list(tmp_path.glob("results/figures/*.pdf"))) == 22
    comparison = pd.read_csv(tmp_path / "results/comparison.csv")
    apart = comparison[(comparison["computed"] / comparison["paper"] - 1).abs() > 0.05]
    assert apart["note"].notna().all()
    assert not comparison["note"].str.contains("config differs").any()
    assert result(tmp_path, "mock_1e27")["mass_g"] == pytest.approx(1e27, rel=0.01)
    walk = pd.read_csv(tmp_path / "results/ensembles/halo/assumptions.csv")
    halo = pd.read_csv(tmp_path / "results/ensembles/halo/rates.csv").query("model == 'post_fit'")
    assert walk.query("step == 8")["rate_per_yr"].tolist() == pytest.approx(
        halo["rate_per_yr"].tolist()
    )
    summary = (tmp_path / "results/summary.md").read_text()
    assert f"expects about {readme_answer('20-year campaign')} detections" in summary
    forecast = pd.read_csv(tmp_path / "results/ensembles/halo/forecast.csv")
    assert_true_of(" ".join(summary.split("\n## ")[0].split()), forecast)
    assert_true_of((tmp_path / "results/outlook.txt").read_text(), forecast)
    peaks = pd.read_csv(tmp_path / "results/ensembles/paper/peaks.csv")
    rates = peaks.query("threshold == 1").set_index("model")["peak_rate_per_yr"]
    rows = {"published": "paper's index", "power_law": "that we fit", "flux": "true flux"}
    for model, words in rows.items():
        assert readme_answer(words) == f"{rates[model]:.1g} a year"
    lead = figures(pages[1].read_text(), "**The detection rate peaks at #…at # a…at # a year")
    assert lead == [rounded(rates[model], 1) for model in rows]
    assert rates["published"] < rates["flux"] < rates["power_law"]
    assert not jobs(run(tmp_path))


@pytest.mark.slow
def test_the_paper_by_itself(tmp_path):
    write_config(tmp_path, SMALL, {"ensembles": {"halo": {}}})
    said = run(tmp_path, "paper")
    drawn = {f"figure_{kind}" for kind in ("rate", "models", "survival", "tail_index")}
    assert set(jobs(said)) - drawn == {
        "snapshot", "baseline", "response", "belt", "forces", "shard", "aggregate", "audit",
        "fit_tail", "rates", "damping", "comparison", "provenance", "paper",
    }  # fmt: skip
    assert said.endswith("Read on in results/paper.md\n")
    page = tmp_path / "results/paper.md"
    assert "| Power-law index γ | −1.68 |" in page.read_text()
    assert {link.exists() for link in linked_files(page)} == {True}
    run(tmp_path, "--report", "report.html")
    assert "rate-paper.png" in (tmp_path / "report.html").read_text()
    refusal = run(tmp_path, "paper", "--config", "ensembles.paper=null", ok=False)
    assert "ensembles.paper: the config drops it" in refusal


@pytest.mark.validation
def test_the_record_gives_the_readmes_answer(tmp_path):
    file = "results/ensembles/halo/forecast.csv"
    run(tmp_path, file, "--configfile", ROOT / "config/examples/record.yaml")
    most = pd.read_csv(tmp_path / file)["detections"].max()
    assert readme_answer("real ranging") == f"{most:.1g}"


@pytest.mark.parametrize(("example", "limit"), [("mars-only", 20_000), ("centimetre", 370)])
@pytest.mark.validation
def test_example_campaigns_give_the_limits_in_the_docs(tmp_path, example, limit):
    config = ROOT / "config/examples" / f"{example}.yaml"
    file = "results/ensembles/halo/limit.txt"
    run(tmp_path, file, "--configfile", config, "--config", "ensembles={halo: {samples: 4096}}")
    best = np.loadtxt(tmp_path / file)[:, 1].min()
    assert best == pytest.approx(limit, rel=0.2)  # from a 64th of the samples


@pytest.mark.validation
def test_range_file_is_downloaded_once_and_its_residuals_are_a_table(tmp_path, shared, serve):
    server = serve(lambda _: (200, (shared / "ranging/mrorange2006-2013.txt").read_bytes()))
    write_config(tmp_path, {"searches": {"mro": QUICK | {"jpl_range": server.url}}})
    run(tmp_path, "results/searches/mro/summary.md")
    again = QUICK | {"table": "a {copy} of it's.csv"}
    (tmp_path / again["table"]).write_bytes(
        (tmp_path / "results/searches/mro/residuals.csv").read_bytes()
    )
    write_config(tmp_path, {"searches": {"mro": QUICK | {"jpl_range": server.url}, "again": again}})
    run(tmp_path, "results/searches/mro/summary.md", "results/searches/again/summary.md")
    assert len(server.paths) == 1
    assert result(tmp_path, "mro") == result(tmp_path, "again")
    assert not result(tmp_path, "mro")["detected"]
    assert (tmp_path / "results/figures/search-mro.png").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read from /proc")
@pytest.mark.validation
def test_a_hundred_thousand_rows_are_searched(tmp_path, snapshot):
    knots = with_flyby(snapshot, mars_table(3000).assign(residual_m=0.0), 1e25, 900.0)
    table = mars_table(100_000, seed=1)
    table["residual_m"] += np.interp(table["jd_tdb"], knots["jd_tdb"], knots["residual_m"])
    table.to_csv(tmp_path / "long.csv", index=False)
    searches = {"long": QUICK | {"table": "long.csv"}, **SMALL["searches"]}
    _, memory = measure({"ensembles": None, "encounters": None, "searches": searches}, tmp_path)
    found = result(tmp_path, "long")
    assert found["rows"] == 100_000
    assert found["detected"]
    assert found["perihelion_jd_tdb"] - knots["jd_tdb"].min() == pytest.approx(900, abs=30)
    assert max(memory.values()) < 2000


@pytest.mark.parametrize(
    "source",
    [
        pytest.param("wheel", marks=pytest.mark.slow),
        pytest.param("git", marks=pytest.mark.validation),
    ],
)
def test_installed_package_draws_the_rate_figure(tmp_path, source):
    """In a new environment that is then made read-only, and a folder with a space in its name."""
    env, work = tmp_path / "env", tmp_path / "my work"
    subprocess.run([sys.executable, "-m", "venv", env], check=True)
    pip, package = [env / "bin/python", "-m", "pip", "--quiet"], f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
        (package,) = tmp_path.glob("*.whl")
    subprocess.run(
        [*pip, "install", "--constraint", ROOT / "envs/requirements.txt", package], check=True
    )
    subprocess.run(["chmod", "-R", "a-w", env], check=True)
    # Root ignores permissions, unless it gives up the right to.
    command = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0) + [
        env / "bin/pbh-flyby"
    ]
    before = set(env.rglob("*"))
    work.mkdir()
    home = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    run(work, "init", command=command, env=home)
    (work / "small.json").write_text(json.dumps(SMALL))
    figure = "results/figures/rate-paper.png"
    target = "all" if source == "wheel" else figure
    run(work, "run", target, "--configfile", "small.json", command=command, env=home)
    assert (work / figure).stat().st_size > 20_000
    assert set(env.rglob("*")) == before
    subprocess.run(["chmod", "-R", "u+w", env], check=True)
