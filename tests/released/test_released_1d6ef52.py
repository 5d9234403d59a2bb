"""What release 1d6ef52 promised beyond the first: its names keep working, and its studies open.

stored/1d6ef52.tar.xz is a small study as that commit wrote it, with its config, its tables and its
ledger, and without the figures and the response cache. Nothing here may be taken out or renamed.
"""

import inspect
import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import ATLAS, CLI, ROOT, config_of, merged, run, stored_study
from test_released import RULES as FIRST_RULES
from test_released import assert_same_flybys, leaves, names_in

import pbh_flyby
from pbh_flyby.config.reading import read_config_file

RULES = f"""{FIRST_RULES}
    background belt figure_background figure_posterior figure_precision posterior precision
    reference_run
""".split()
FIGURES = {
    "paper": "rate models survival tail_index forecast precision sky",
    "halo": "forecast precision assumptions background sky",
    "benchmark": "orbits residuals spectrum linearity integrators bodies",
    "mine": "best_fit search posterior",
    "mock_1e27": "best_fit search",
}
FIGURE_FILES = [
    f"results/figures/{kind}-{name}.{form}"
    for name, kinds in FIGURES.items()
    for kind in kinds.split()
    for form in ("png", "pdf")
]
EXAMPLES = "centimetre lunar mars-only mars-orbiters mro record record-2045"
SIGNATURES = {
    "SolarSystem.__init__": "(self, config=None, *, progress=True)",
    "SolarSystem.residuals": "(self, **encounter)",
    "SolarSystem.signals": "(self, flybys)",
    "SolarSystem.merits": "(self, flybys)",
    "SolarSystem.sample": "(self, ensemble, count=None)",
    "SolarSystem.audit": "(self, samples, ensemble)",
    "SolarSystem.fit": "(self, samples, ensemble)",
    "SolarSystem.rates": "(self, samples, ensemble)",
    "SolarSystem.precision": "(self, samples, ensemble)",
    "SolarSystem.background": "(self, samples, ensemble)",
    "SolarSystem.forecast": "(self, samples, ensemble)",
    "SolarSystem.search": "(self, table=None, **keys)",
    "SolarSystem.encounter_figure": "(self, kind, **encounter)",
    "SolarSystem.ensemble_figure": "(self, kind, samples, ensemble)",
    "Found.log_likelihood": "(self, flybys)",
    "Found.figure": "(self, kind='search')",
}
PLACE = {"position_m": [6.37e6, 0, 0], "velocity_m_yr": [0, 1, 0]}
NEW_KEYS = {
    "ephemeris": {"split_moon": True},
    "observations": {
        "targets": {
            "probe": {"body": "Mars", "cadence_d": 3, "sigma_m": 2, "red_m": 1, "correlation_d": 9}
        }
    },
    "ensembles": {"halo": {"shard_size": "auto", "halo": {"aimed_share": 0.5}}},
    "encounters": {"atlas": ATLAS},
    "refit": {
        "biases": ["probe"],
        "priors": {"probe": {"bias_m": 1}},
        "belt": __file__,
        "belt_scale": 2,
    },
    "searches": {
        "a": {
            "table": [__file__, str(ROOT / "Makefile")],
            "columns": {
                "time": ["day", "clock"],
                "target": "b",
                "instrument": "c",
                "residual": "d",
                "sigma": "e",
            },
            "unit": "ns",
            "round_trip": True,
            "target": "Mars",
            "posterior": False,
            "refit": {"belt": "de440", "belt_scale": 3},
        },
        "b": {"jpl_range": [__file__], "stations": {99: PLACE | {"before": {2453000.5: PLACE}}}},
    },
}
# The settings that give that release's numbers
FORMER_SEARCH = {"fit_belt_scale": False, "mass_prior": "log_uniform"}
FORMER_KEYS = {"refit": {"forces": None}, "searches": {"mine": FORMER_SEARCH}}
FORMER = ["--config", *(f"{key}={json.dumps(value)}" for key, value in FORMER_KEYS.items())]
QUICK = {"templates": 1024, "noise_trials": 99, "injections": 16}


def physical_rows(table):
    """A halo's rates.csv no longer has the models that ignore its weights."""
    if "model" not in table:
        return table
    return table[table["model"].isin(["flux", "post_fit"])].reset_index(drop=True)


def stored(folder, results=True):
    return stored_study(folder, results, "1d6ef52")


def assert_same_ensembles(old, new):
    for name in ("paper", "halo"):
        then, now = (
            pd.read_parquet(f / "results/ensembles" / name / "samples.parquet") for f in (old, new)
        )
        assert_same_flybys(now[then.columns][: len(then)], then)


def assert_takes_released_arguments(name, signature):
    """Others may be added, if they have defaults and shift none of these."""
    owner, method = name.split(".")
    arguments = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(vars(getattr(pbh_flyby, owner))[method]).parameters.values()
    ]
    released = re.findall(r"(\w+)(?:=[^,)]+)?[,)]", signature)
    kept = [each for each in arguments if each.name in released]
    assert str(inspect.Signature(kept)) == signature
    positional = [each for each in kept if each.kind == each.POSITIONAL_OR_KEYWORD]
    assert arguments[: len(positional)] == positional
    assert all(each.default is not each.empty for each in arguments if each not in kept)


def test_rule_names(tmp_path):
    assert set(RULES) <= set(re.findall(r"^\w+", run(tmp_path, "--list-rules"), re.M))


def test_config_keys_are_taken_with_their_values():
    assert leaves(NEW_KEYS).items() <= leaves(config_of(NEW_KEYS).model_dump()).items()


def test_commands(tmp_path):
    listed = re.findall(r"[\w-]+", re.sub(r"-\n\s*", "-", run(tmp_path, "init", "-h", command=CLI)))
    assert set(EXAMPLES.split()) <= set(listed)
    run(tmp_path, "init", "--example", "record", command=CLI)
    assert "MESSENGER" in (tmp_path / "config/config.yaml").read_text()
    assert "--mine" in run(ROOT, "--dry-run", "test-tutorial", "ARGS=--mine", command=["make"])


@pytest.mark.parametrize("name", SIGNATURES)
def test_python_arguments(name):
    assert_takes_released_arguments(name, SIGNATURES[name])


@pytest.mark.slow
def test_python_calls_give_the_stored_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(stored(tmp_path))
    config = merged(read_config_file("config/config.yaml"), FORMER_KEYS)
    system, folder = pbh_flyby.SolarSystem(config), tmp_path / "results"
    samples = pd.read_parquet(folder / "ensembles/halo/samples.parquet")
    assert list(system.observations) == ["time_d", "target", "instrument", "sigma_m"]
    assert_same_flybys(system.sample("halo")[samples.columns], samples)
    merits = system.merits(samples.assign(mass_g=1e27))
    assert_same_flybys(merits, samples[merits.columns])
    for name in ("rates", "precision", "background", "forecast"):
        then = pd.read_csv(folder / f"ensembles/halo/{name}.csv")
        then = physical_rows(then)
        now = getattr(system, name)(samples, "halo")
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-6, check_dtype=False)
    assert now.attrs["outlook"]

    found, folder = (
        system.search("mine.csv", noise="white", **QUICK, **FORMER_SEARCH),
        folder / "searches/mine",
    )
    result = json.loads((folder / "result.json").read_text())
    assert set(leaves(result)) <= set(leaves(found.result))
    assert found.result["mass_g"] == pytest.approx(result["mass_g"], abs=result["mass_error_g"])
    assert {file.stem for file in folder.glob("*.csv")} <= set(found.tables)
    assert 2 * found.log_likelihood(found.flyby) == pytest.approx(
        [result["likelihood_ratio"]], rel=1e-3
    )
    assert set(pd.read_parquet(folder / "posterior.parquet")) <= set(found.posterior)
    summary = json.loads((folder / "posterior.json").read_text())
    assert set(leaves(summary)) <= set(leaves(found.posterior_summary))


@pytest.mark.slow
def test_stored_shards_open(tmp_path):
    old, new = stored(tmp_path / "old"), stored(tmp_path / "new")
    tables = [file.relative_to(new) for file in new.glob("results/ensembles/*/samples.parquet")]
    for table in tables:
        (new / table).unlink()
    run(new, *tables, "--allowed-rules", "aggregate", *FORMER)
    assert_same_ensembles(old, new)


@pytest.mark.slow
def test_stored_results_give_every_figure_and_page_and_the_posterior(tmp_path):
    folder = stored(tmp_path) / "results/searches/mine"
    then = json.loads((folder / "posterior.json").read_text())["mass_g"]
    remade = [*tmp_path.glob("results/**/summary.md"), *folder.glob("posterior.*")]
    for file in remade:
        file.unlink()
    readers = [rule for rule in RULES if rule.startswith("figure_")]
    readers += ["all", "comparison", "summary", "search_page", "posterior"]
    readers += ["response", "forces", "force_errors"]  # the summary links to their table
    readers += ["rates", "paper"]  # the pages give the model `published`
    run(tmp_path, "--allowed-rules", *readers, "provenance", *FORMER)
    assert all(file.exists() for file in [*remade, *(tmp_path / each for each in FIGURE_FILES)])
    now = json.loads((folder / "posterior.json").read_text())["mass_g"]
    assert now["median"] == pytest.approx(then["median"], abs=np.ptp(then["interval_68"]) / 4)


@pytest.mark.slow
def test_the_stored_study_runs_on_to_every_file_column_and_key(tmp_path):
    old, new = stored(tmp_path / "old"), stored(tmp_path / "new")
    run(new, *FORMER)
    files = [f.relative_to(old) for f in old.glob("results/**/*.*") if ".ledger" not in f.parts]
    assert len(files) == 67
    for file in [*FIGURE_FILES, "results/response.bin"]:
        assert (new / file).is_file()
    for file in files:
        assert names_in(old / file) <= names_in(new / file), file
    assert_same_ensembles(old, new)
