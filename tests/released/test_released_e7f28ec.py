"""What release e7f28ec promised beyond the first two: its names keep working, and its studies open.

stored/e7f28ec.tar.xz is a small study as that commit wrote it, with its config, its tables, its
force and its ledger, and without the figures and the response cache. Nothing here may be taken out
or renamed.
"""

import json
import re

import pandas as pd
import pytest
from helpers import CLI, ROOT, config_of, run, stored_study
from test_released import assert_same_flybys, leaves, names_in
from test_released_1d6ef52 import (
    FIGURE_FILES,
    QUICK,
    assert_same_ensembles,
    assert_takes_released_arguments,
    physical_rows,
)
from test_released_1d6ef52 import RULES as EARLIER_RULES

import pbh_flyby

RULES = [*EARLIER_RULES, "force_errors", "forces", "paper"]
EXAMPLES = ["apache-point", "mars-1971-2014"]
SIGNATURES = {
    "SolarSystem.force_signal": "(self, force)",
    "SolarSystem.force_errors": "(self, forces=None)",
    "Found.fit_forces": "(self, forces=None)",
}
NAMED_FORCES = [
    "solar_j2",
    "solar_gm_rate",
    "asteroid_ring",
    "kuiper_ring",
    "lunar_tide",
    "ppn_beta",
    "ppn_gamma",
    "dark_density",
]
NEW_KEYS = {
    "refit": {
        "forces": {name: {"prior": 1} for name in NAMED_FORCES if name != "lunar_tide"}
        | {"drag": {"function": f"{__file__}:drag", "unit": "1/d", "prior": 2}}
    },
    "searches": {
        "a": {
            "table": __file__,
            "columns": {"time": ["1", "2"], "residual": "3"},
            "sigma_m": 2,
            "time_format": "julian_epoch",
            "min_sun_angle_deg": 10,
            "fit_belt_scale": False,
            "mass_prior": "log_uniform",
            "refit": {"forces": {"ppn_beta": {"prior": 3}}},
        }
    },
}
TABLES = ["encounters/benchmark/residuals.csv"]
TABLES += [f"ensembles/halo/{name}.csv" for name in ("rates", "precision", "forecast")]


def stored(folder):
    return stored_study(folder, release="e7f28ec")


def assert_same_table(now, then):
    then = physical_rows(then)
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-6, atol=0, check_dtype=False)


def assert_same_forces(now, then):
    """That release's rings did not pull Ceres, Vesta or Pluto, which slightly move the planets.

    So the stored study fits no ring, and the rings' own errors are held only to 1e-5.
    """
    is_ring = then["force"].str.endswith("_ring")
    assert_same_table(now[~is_ring], then[~is_ring])
    pd.testing.assert_frame_equal(now[is_ring], then[is_ring], rtol=1e-5, atol=0)


def test_rule_names(tmp_path):
    assert set(RULES) <= set(re.findall(r"^\w+", run(tmp_path, "--list-rules"), re.M))


def test_config_keys_are_taken_with_their_values():
    assert leaves(NEW_KEYS).items() <= leaves(config_of(NEW_KEYS).model_dump()).items()
    assert set(config_of().refit.forces) == set(NAMED_FORCES[:5])


@pytest.mark.parametrize("example", EXAMPLES)
def test_examples(tmp_path, example):
    run(tmp_path, "init", "--example", example, command=CLI)
    assert "searches:" in (tmp_path / "config/config.yaml").read_text()


@pytest.mark.parametrize("target", ["docs", "validate"])
def test_make_targets(target):
    assert "--mine" in run(ROOT, "--dry-run", target, "ARGS=--mine", command=["make"])


@pytest.mark.parametrize("name", SIGNATURES)
def test_python_arguments(name):
    assert_takes_released_arguments(name, SIGNATURES[name])


@pytest.mark.slow
def test_python_calls_give_the_stored_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(stored(tmp_path))
    system, folder = pbh_flyby.SolarSystem("config/config.yaml"), tmp_path / "results"
    samples = pd.read_parquet(folder / "ensembles/halo/samples.parquet")
    assert list(system.bodies) == ["name", "gm_km3_s2"]
    assert system.force_signal("solar_j2").shape == (len(system.observations),)
    assert_same_flybys(system.sample("halo")[samples.columns], samples)
    assert_same_forces(system.force_errors(), pd.read_csv(folder / "forces.csv"))
    forecast = pd.read_csv(folder / "ensembles/halo/forecast.csv")
    assert_same_table(system.forecast(samples, "halo"), forecast)

    found = system.search("mine.csv", noise="white", **QUICK)
    result = json.loads((folder / "searches/mine/result.json").read_text())
    assert set(leaves(result)) <= set(leaves(found.result))
    assert found.result["mass_g"] == pytest.approx(result["mass_g"], abs=result["mass_error_g"])
    assert list(found.fit_forces(["drag"]))[:4] == ["force", "unit", "value", "error"]


@pytest.mark.slow
def test_stored_shards_open(tmp_path):
    old, new = stored(tmp_path / "old"), stored(tmp_path / "new")
    tables = [file.relative_to(new) for file in new.glob("results/ensembles/*/samples.parquet")]
    for table in tables:
        (new / table).unlink()
    run(new, *tables, "--allowed-rules", "aggregate")
    assert_same_ensembles(old, new)


@pytest.mark.slow
def test_the_stored_study_runs_on_to_the_same_numbers(tmp_path):
    old, new = stored(tmp_path / "old"), stored(tmp_path / "new")
    run(new, "all", "paper")
    files = [f.relative_to(old) for f in old.glob("results/**/*.*") if ".ledger" not in f.parts]
    assert len(files) == 71
    for file in [*FIGURE_FILES, "logs/figure_sky/halo.log", "logs/figure_sky/halo.tsv"]:
        assert (new / file).is_file()
    for file in files:
        assert names_in(old / file) <= names_in(new / file), file
    assert_same_ensembles(old, new)
    assert_same_forces(*(pd.read_csv(folder / "results/forces.csv") for folder in (new, old)))
    for table in TABLES:
        assert_same_table(*(pd.read_csv(folder / "results" / table) for folder in (new, old)))
