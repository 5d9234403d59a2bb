"""Whole runs with links, a spacecraft, clumps and populations."""

import json

import pandas as pd
import pytest
from helpers import SMALL, jobs, merged, run, write_config
from mission_helpers import NEARBY_FLYBY, PROBE, pushed

import pbh_flyby

MISSION = {
    "ephemeris": {"bodies": {"probe": PROBE}},
    "observations": {
        "targets": {
            "Mercury": None,
            "Earth": {"observer": "probe", "cadence_d": 10, "sigma_m": 0.01},
            "venus-mars": {"observer": "Venus", "body": "Mars", "cadence_d": 10, "sigma_m": 0.01},
        }
    },
    "refit": {"states": "all", "belt": "none", "forces": None},
}
GALAXY = {"densities_gev_cm3": {"clumps": 0.4}, "mass_function": "psi.csv", "compare": "other.txt"}
STUDY = {
    "ensembles": {"paper": None, "clumps": {"sampler": "halo", "radius_au": 1, "samples": 64}},
    "populations": {"galaxy": GALAXY},
    "encounters": {"near": NEARBY_FLYBY | {"radius_au": 1}},
    "searches": {
        "quiet": {
            "mock": {"mass_g": 0},
            "templates": 64,
            "noise_trials": 99,
            "injections": 16,
        }
    },
}


def write_study(folder, fraction):
    write_config(folder, SMALL, MISSION, pushed(1e-16, 30), STUDY)
    (folder / "psi.csv").write_text(f"mass_g,fraction\n1e22,0\n1e23,{fraction}\n1e24,1\n")
    (folder / "other.txt").write_text("1e-16 2\n1e-18 1e-6\n")


def test_a_bad_mass_function_stops_the_run_before_any_shard(tmp_path):
    write_study(tmp_path, -1)
    output = run(tmp_path, "--cores", 1, ok=False)
    assert "psi.csv: line 3: fraction cannot be negative" in output
    assert "shard" not in jobs(output)


@pytest.mark.slow
def test_links_clumps_and_a_population_go_through_every_stage(tmp_path, monkeypatch):
    write_study(tmp_path, 2)
    run(tmp_path, "--cores", 2)
    results = tmp_path / "results"
    tables = [pd.read_csv(file, comment="#") for file in results.rglob("*.csv")]
    tables += [pd.read_parquet(file) for file in results.glob("*.parquet")]
    with_target = [table for table in tables if "target" in table]
    assert len(with_target) > 10
    for table in with_target:
        assert set(table["observer"][table["target"] == "Mars"]) == {"Earth", "Venus"}
    summary = (results / "summary.md").read_text()
    assert summary.count("- Population `galaxy`: ") == 1
    assert "A clump with a radius of" in summary
    assert "95 % upper limit" in (results / "searches/quiet/limit.txt").read_text()

    monkeypatch.chdir(tmp_path)
    system = pbh_flyby.SolarSystem(json.loads((results / "provenance.json").read_text())["config"])
    samples = pd.read_parquet(results / "ensembles/clumps/samples.parquet")
    ours = system.population({"clumps": samples}, "galaxy")
    pd.testing.assert_frame_equal(
        ours, pd.read_csv(results / "populations/galaxy/forecast.csv"), check_dtype=False
    )
    assert ours.attrs["limit"] == (results / "populations/galaxy/limit.txt").read_text()

    write_study(tmp_path, 3)
    denser = merged(STUDY, {"populations": {"galaxy": {"densities_gev_cm3": {"clumps": 1}}}})
    write_config(tmp_path, SMALL, MISSION, pushed(1e-16, 30), denser)
    cheap = {"read_population", "population", "figure_limit", "summary", "provenance", "all"}
    assert set(jobs(run(tmp_path))) == cheap
