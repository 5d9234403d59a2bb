"""What release 1a535ee promised: its names keep working, and what it stored keeps opening.

stored/format-1.tar.xz is a small study as that commit wrote it, with its config and its table,
and without the figures and the response cache. Nothing in this file may be taken out or renamed.
"""

import inspect
import json
import re

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import CLI, PAPER, ROOT, config_of, jobs, run, stored_study

import pbh_flyby

FIGURES = {
    "paper": "rate models survival tail_index forecast sky",
    "halo": "forecast assumptions sky",
    "benchmark": "orbits residuals spectrum linearity integrators bodies",
    "mine": "best_fit search",
    "mock_1e27": "best_fit search",
}
FIGURE_FILES = [
    f"results/figures/{kind}-{name}.{form}"
    for name, kinds in FIGURES.items()
    for kind in kinds.split()
    for form in ("png", "pdf")
]
RULES = """
    aggregate all assumptions audit baseline check_bodies check_integrators check_linearity
    comparison damping download_ranges encounter estimates fetch_horizons figure_assumptions
    figure_best_fit figure_bodies figure_forecast figure_integrators figure_linearity figure_models
    figure_orbits figure_rate figure_residuals figure_search figure_sky figure_spectrum
    figure_survival figure_tail_index fit_tail forecast mock_residuals portrait rates read_table
    reduce_ranges response search search_page shard sky snapshot summary
"""
SIGNATURES = {
    "SolarSystem": "(config=None)",
    "impulse_m_s": "(mass_g, impact_au, speed_km_s)",
    "max_impact_au": "(mass_g, time_yr, sigma_m, speed_km_s)",
    "min_time_yr": "(mass_g, sigma_m, speed_km_s, density_gev_cm3=0.4)",
    "number_within": "(radius_au, mass_g, density_gev_cm3=0.4)",
}
REFIT = {
    "states": ["Mars"],
    "masses": ["Mars"],
    "biases": ["Mars"],
    "priors": {"Mars": {"position_m": 1, "velocity_m_s": 2, "gm_km3_s2": 3, "bias_m": 4}},
}
EVERY_KEY = {
    "ephemeris": {
        "source": "horizons",
        "epoch": 2460000.5,
        "url": "http://127.0.0.1/api",
        "kernels": ["a.bsp"],
        "bodies": {"Pallas": {"id": 2000002, "gm_km3_s2": 14}},
    },
    "observations": {
        "span_yr": 9,
        "targets": {
            "Mars": {
                "cadence_d": 3,
                "sigma_m": 2,
                "start_yr": 1,
                "stop_yr": 8,
                "min_sun_angle_deg": 5,
            }
        },
    },
    "ensembles": {
        "mine": {
            "samples": 32,
            "shard_size": 16,
            "seed": 3,
            "engine": "whfast",
            "sampler": "halo",
            "base_mass_g": 1e25,
            "speed_km_s": 150,
            "start_distance_au": [100, 200],
            "target_radius_au": 20,
            "halo": {
                "speeds": "single",
                "v0_km_s": 220,
                "escape_km_s": 500,
                "sun_velocity_km_s": [1, 2, 3],
                "perihelion_time_yr": [1, 2],
                "core_impact_au": 2,
            },
        }
    },
    "encounters": {
        "mine": {
            "mass_g": 1e20,
            "r0_au": 99,
            "theta_rad": 1,
            "phi_rad": 2,
            "alpha_rad": 0.1,
            "beta_rad": 3,
            "speed_km_s": 90,
        }
    },
    "fit": {"tail_fraction": 0.1, "gamma": -1.68},
    "rates": {
        "density_gev_cm3": 0.3,
        "thresholds": [2],
        "snr_thresholds": [6],
        "mass_range_g": [1e18, 1e20],
        "lognormal_width": 2,
    },
    "refit": REFIT,
    "searches": {
        "a": {"mock": {"encounter": "mine", "mass_g": 1e22, "noise_seed": 4}, "refit": REFIT},
        "b": {
            "table": __file__,
            "optimiser": "dual_annealing",
            "noise": "white",
            "speed_km_s": 100,
            "max_impact_au": 9,
            "templates": 64,
            "noise_trials": 19,
            "injections": 16,
            "seed": 2,
        },
        "c": {
            "jpl_range": __file__,
            "min_sun_angle_deg": 20,
            "stations": {99: {"position_m": [6.37e6, 0, 0], "velocity_m_yr": [0, 1, 0]}},
        },
    },
}


# That release had no belt or forces, aimed no samples at the planets, and sampled no posterior.
FORMER = ["--config", "refit={belt: none, forces: null}", "ensembles.halo.halo.aimed_share=0"]
FORMER += ["searches.mine.posterior=false"]


def leaves(tree, path=()):
    if not isinstance(tree, dict):
        return {path: list(tree) if isinstance(tree, tuple) else tree}
    return {k: v for key in tree for k, v in leaves(tree[key], (*path, key)).items()}


def assert_same_flybys(now, then):
    """The least distance is only sampled, at the nodes of steps that the engine may choose."""
    sampled = "nearest_body_au"
    pd.testing.assert_series_equal(now[sampled], then[sampled], rtol=1e-3)
    pd.testing.assert_frame_equal(now.drop(columns=sampled), then.drop(columns=sampled), rtol=1e-8)


def names_in(file):
    """A result's columns or keys, each with the kind of its values."""
    if file.suffix == ".json":
        return {(key, type(value)) for key, value in leaves(json.loads(file.read_text())).items()}
    if file.suffix == ".parquet":
        schema = pq.read_schema(file)
        record = json.loads(schema.metadata[b"pbh_flyby"])
        return {*zip(schema.names, schema.types, strict=True), *leaves(record)}
    if file.suffix == ".csv":
        return set(pd.read_csv(file, comment="#" if file.name == "snapshot.csv" else None))
    return set()


def test_rule_names(tmp_path):
    assert set(RULES.split()) <= set(re.findall(r"^\w+", run(tmp_path, "--list-rules"), re.M))


def test_config_keys_are_taken_with_their_values():
    assert leaves(EVERY_KEY).items() <= leaves(config_of(EVERY_KEY).model_dump()).items()


def test_commands(tmp_path):
    assert re.fullmatch(r"\d+\.\d+\S*\n", run(tmp_path, "--version", command=CLI))
    run(tmp_path, "init", command=CLI)
    (tmp_path / "a.yaml").write_text("ensembles: {paper: {samples: 32768}}")
    for flags in (
        ["--cores", 1, "--configfile", "a.yaml"],
        ["-c1", "-d", ".", "--configfiles", "a.yaml"],
        ["--directory", ".", "--config", "ensembles={paper: {samples: 32768}}"],
    ):
        assert jobs(run(tmp_path, f"{PAPER}/samples.parquet", "--dry-run", *flags))["shard"] == 2
    targets = ["run", "test", "test-slow", "test-cluster", "lint"]
    assert "--mine" in run(ROOT, "--dry-run", *targets, "ARGS=--mine", command=["make"])
    for profile in ("slurm", "cluster-generic"):
        assert f"executor: {profile}" in (ROOT / "profiles" / profile / "config.yaml").read_text()


@pytest.mark.parametrize("name", SIGNATURES)
def test_python_arguments(name):
    """Later ones may follow, if they have defaults."""
    arguments = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(getattr(pbh_flyby, name)).parameters.values()
    ]
    released = SIGNATURES[name].count(",") + 1
    assert str(inspect.Signature(arguments[:released])) == SIGNATURES[name]
    assert all(each.default is not each.empty for each in arguments[released:])


def test_python_residuals_are_the_stored_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(stored_study(tmp_path))
    folder = tmp_path / "results/encounters/benchmark"
    stored, summary = pd.read_csv(folder / "residuals.csv"), (folder / "summary.json").read_text()
    system = pbh_flyby.SolarSystem(config="config/config.yaml")
    table = system.residuals(**json.loads(summary)["encounter"])
    pd.testing.assert_frame_equal(table, stored, rtol=1e-8, atol=1e-10)
    assert set(leaves(json.loads(summary))) <= set(leaves(table.attrs))
    assert issubclass(pbh_flyby.UserError, ValueError)


@pytest.mark.slow
def test_stored_shards_open_and_the_study_runs_on(tmp_path):
    table = stored_study(tmp_path) / PAPER / "samples.parquet"
    stored = pd.read_parquet(table)
    table.unlink()
    run(tmp_path, f"{PAPER}/samples.parquet", "--allowed-rules", "aggregate", *FORMER)
    assert pd.read_parquet(table)[stored.columns].equals(stored)
    run(tmp_path, f"{PAPER}/rates.csv", *FORMER, "ensembles={paper: {samples: 128}}")
    longer = pd.read_parquet(table)
    assert len(longer) == 128
    assert_same_flybys(longer[stored.columns][:64], stored)


@pytest.mark.slow
def test_stored_results_give_every_figure_and_page(tmp_path):
    pages = [*stored_study(tmp_path).glob("results/**/summary.md")]
    for file in [*pages, tmp_path / "results/comparison.csv"]:
        file.unlink()
    readers = [rule for rule in RULES.split() if rule.startswith("figure_")]
    readers += ["all", "comparison", "summary", "search_page"]
    newer = ["response", "precision", "figure_precision", "background", "figure_background"]
    newer += ["forces", "force_errors", "provenance", "rates", "paper"]
    run(tmp_path, "--allowed-rules", *readers, *newer, *FORMER)
    assert all(file.exists() for file in [*pages, *(tmp_path / each for each in FIGURE_FILES)])


@pytest.mark.validation
def test_a_stored_study_takes_in_the_belt_with_its_config_unchanged(tmp_path):
    table = stored_study(tmp_path) / PAPER / "samples.parquet"
    then = pd.read_parquet(table)
    run(tmp_path)
    now = pd.read_parquet(table)
    assert now["q_fom"].to_numpy() == pytest.approx(then["q_fom"], rel=1e-8)
    assert (now["snr_post_fit"] < then["snr_post_fit"]).all()


@pytest.mark.slow
def test_the_stored_config_makes_every_file_column_and_key_again(tmp_path):
    old, new = stored_study(tmp_path / "old"), stored_study(tmp_path / "new", results=False)
    run(new, *FORMER)
    files = [file.relative_to(old) for file in old.glob("results/**/*.*")]
    assert len(files) > 50
    for file in [*files, *FIGURE_FILES, "results/response.bin"]:
        assert (new / file).is_file()
    for file in files:
        assert names_in(old / file) <= names_in(new / file), file
    for name in ("paper", "halo"):
        then, now = (
            pd.read_parquet(f / "results/ensembles" / name / "samples.parquet") for f in (old, new)
        )
        assert_same_flybys(now[then.columns], then)
        # So few samples give no reliable row, so each row is a comment.
        text = (new / "results/ensembles" / name / "limit.txt").read_text()
        rows = re.findall(r"^(?:# unreliable.*: )?(\d\S* \S+)$", text, re.MULTILINE)
        assert np.loadtxt(rows).shape[1] == 2
