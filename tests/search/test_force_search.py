"""Searches of ranges that hold a small force."""

import numpy as np
import pandas as pd
import pytest
from common import reduced, with_path
from helpers import ROOT, config_of
from model_error import three_planets
from scipy.optimize import minimize
from scipy.stats import chi2
from search_helpers import QUICK

from pbh_flyby import SolarSystem
from pbh_flyby.config.reading import read_config_file
from pbh_flyby.constants import KM_S
from pbh_flyby.search.geometry import Paths

KEYS = {"templates": 4096, "noise_trials": 199, "injections": 16, "posterior": False}
DE440_GM_RATE = -9e-14


@pytest.mark.slow
def test_three_planets_give_no_candidate_and_the_suns_loss_of_mass(system):
    found = system.search(three_planets(), **KEYS)
    assert found.result["p_value"] > 0.05
    fitted = {each["force"]: each for each in found.result["forces"]}
    assert list(fitted) == ["solar_j2", "solar_gm_rate", "asteroid_ring", "kuiper_ring"]
    rate = fitted["solar_gm_rate"]
    assert abs(rate["value"] - DE440_GM_RATE) < 2 * rate["error"] < 0.3 * abs(DE440_GM_RATE)
    again = found.fit_forces(["solar_gm_rate"])
    pd.testing.assert_frame_equal(again, pd.DataFrame([rate]), rtol=1e-10, atol=0)
    assert "| solar_gm_rate | (−" in found._repr_markdown_()


@pytest.mark.validation
def test_without_the_forces_they_give_a_candidate_and_a_warning_that_names_its_cause(system):
    found = system.search(three_planets(), refit={"forces": None}, **KEYS)
    assert found.result["detected"]
    assert "The force solar_gm_rate explains" in found.result["warnings"][0]
    assert "**solar_gm_rate** imitates" in found._repr_markdown_()
    rate = found.fit_forces("solar_gm_rate").iloc[0]
    assert abs(rate["value"] - DE440_GM_RATE) < 2 * rate["error"]


@pytest.mark.validation
def test_a_flyby_in_them_is_found_with_its_date(system, snapshot):
    table, day = three_planets(), 3000.0
    path = Paths(np.array([[0.6, 0, -0.8]]) * 200 * KM_S, np.array([[0, 0.8, 0]]), np.array([day]))
    result = system.search(with_path(snapshot, table, 3e23, path), **KEYS).result
    assert result["detected"]
    late_d = result["perihelion_jd_tdb"] - table["jd_tdb"].min() - day
    assert abs(late_d) < 3 * result["perihelion_error_d"] < 30
    assert result["imitating_force"]["share"] < 0.5
    assert not [each for each in result["warnings"] if "The force" in each]


@pytest.mark.slow
def test_a_users_force_counts_its_time_from_the_epoch_wherever_the_data_start():
    def burn(time_d, _position, velocity):
        return (np.abs(time_d - 1500) < 100)[:, None, None] * velocity

    system = SolarSystem({"observations": {"span_yr": 6}, "refit": {"belt": None}})
    rows, size = system.observations, 300 * system.force_errors(burn)["error"][0]
    noise = np.random.default_rng(0).normal(0, rows["sigma_m"])
    table = rows.assign(residual_m=size * system.force_signal(burn) + noise).query("time_d >= 400")
    fit = system.search(table, noise="white", **QUICK).fit_forces([burn]).iloc[0]
    assert (fit["force"], fit["unit"]) == ("burn", "1")
    assert abs(fit["value"] - size) < 3 * fit["error"] < size / 30


@pytest.mark.slow
def test_the_records_noise_at_mars_is_that_of_the_real_mro_ranges(shared):
    table = reduced(shared / "ranging/mrorange2006-2013.txt")
    jd, residual = table["jd_tdb"].to_numpy(), table["residual_m"].to_numpy()

    def deviance(logs):
        white, red, days = np.exp(logs)
        covariance = white**2 * np.eye(len(jd)) + red**2 * np.exp(-np.abs(jd - jd[:, None]) / days)
        return residual @ np.linalg.solve(covariance, residual) + np.linalg.slogdet(covariance)[1]

    best = minimize(deviance, [-1, -1, 1], method="L-BFGS-B")
    for example in ("record", "record-2045"):
        config = config_of(read_config_file(ROOT / f"config/examples/{example}.yaml"))
        mars = config.observations.targets["Mars orbiters"]
        worse = deviance(np.log([mars.sigma_m, mars.red_m, mars.correlation_d])) - best.fun
        assert worse < chi2.ppf(0.95, 3), np.exp(best.x)
        assert mars.min_sun_angle_deg == 30
