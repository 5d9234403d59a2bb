"""Searches of ranges that hold errors in the asteroids' masses."""

from dataclasses import replace

import numpy as np
import pytest
from common import BARE, with_path
from false_alarms import SPECTRA, bank_for, noise_sets
from model_error import model_error, random_paths
from search_helpers import QUICK

from pbh_flyby import SolarSystem
from pbh_flyby.refit.projection import Projection
from pbh_flyby.search.belt_fit import belt_fit, scale_warnings
from pbh_flyby.search.likelihood import Likelihood
from pbh_flyby.search.noise import noise_of
from pbh_flyby.search.results import BeltFit

NOT_WHITE = pytest.mark.xfail(strict=True, reason="p is 0.03, a limit; see docs/validation.md")
SHORT = {"observations": {"span_yr": 6, "targets": {"Mars": {"cadence_d": 10}}}}


@pytest.fixture(scope="module")
def bank():
    return bank_for(None, templates=512)


@pytest.mark.validation
@pytest.mark.parametrize("noise", [pytest.param("white", marks=NOT_WHITE), "red"])
def test_real_model_error_is_no_candidate(system, noise):
    found = system.search(model_error(), noise=noise, **QUICK)
    assert found.result["p_value"] > 0.05
    assert "imitator" not in found.result["belt"]
    assert found.result["belt"]["moved"][0]["name"] in found._repr_markdown_()


@pytest.mark.slow
def test_without_the_belt_it_is_one(system):
    assert system.search(model_error(), **QUICK, **BARE).result["detected"]


@pytest.mark.validation
def test_a_flyby_at_0_6_au_in_real_model_error_gives_its_mass_and_date(system, snapshot):
    table, path = model_error(), random_paths(8)[5]
    found = system.search(
        with_path(snapshot, table, 1e24, path), noise_trials=199, injections=16, posterior=False
    )
    result = found.result
    assert f"**{result['belt']['imitator']['name']}** imitates" in found._repr_markdown_()
    assert result["detected"]
    assert result["mass_g"] == pytest.approx(1e24, rel=0.1)
    assert result["perihelion_jd_tdb"] - table["jd_tdb"][0] == pytest.approx(path.time_d[0], abs=3)


@pytest.mark.validation
def test_a_mock_draws_errors_that_raise_an_alarm_only_if_they_are_left_out():
    system = SolarSystem(SHORT)
    found = system.search(mock={"mass_g": 0}, **QUICK)
    table, left = found.tables["residuals"], found.tables["best_fit"]
    assert (table["residual_m"] / table["sigma_m"]).std() > 30
    assert (left["left_m"] / left["sigma_m"]).std() < 1.05
    assert not found.result["detected"]
    assert system.search(table, noise="white", **QUICK, **BARE).result["detected"]


def test_the_masses_that_moved_are_those_of_a_least_squares_fit(bank):
    data, names = bank.data, [each.name for each in bank.data.belt.asteroids]
    change = 0.5 * data.belt.partials[:, names.index("Iris")]
    wrong = replace(data, residual_m=data.residual_m + change)
    likelihood = Likelihood(wrong, bank.noise, np.ones((1, len(bank.noise.counts))), 50)
    # The search fits the belt's modes, and this fits each of its asteroids.
    free = Projection.of(data.parameters.bodies + data.parameters.forces, data.sigma_m)
    widths = np.array([each.gm_sigma_km3_s2 for each in data.belt.asteroids])
    left, size, right = np.linalg.svd(free((data.belt.partials * widths).T).T, full_matrices=False)
    shifts = widths * (right.T @ (size / (1 + size**2) * (left.T @ free(wrong.residual_m))))
    moved = belt_fit(likelihood, None).moved
    assert moved[0].name == "Iris"
    for each in moved:
        assert each.shift_km3_s2 == pytest.approx(shifts[names.index(each.name)], rel=1e-4)
    imitator = belt_fit(likelihood, change).imitator
    assert (imitator.name, imitator.shift_km3_s2, imitator.share) == (
        "Iris", pytest.approx(0.5), pytest.approx(1),
    )  # fmt: skip


@pytest.mark.parametrize("scale", [1, 4])
def test_the_fitted_scale_and_its_error_are_those_of_the_exact_likelihood(bank, scale):
    data, rng = replace(bank.data, fits_belt_scale=True), np.random.default_rng(scale)
    ranges_m = noise_sets(data, SPECTRA["white"], 1, rng, scale)
    free = data.parameters.bodies + data.parameters.forces
    left = Projection.of(free, data.sigma_m)
    white, belt = (
        left(ranges_m[0]),
        left((data.parameters.belt.columns * data.parameters.belt.prior).T),
    )

    def deviance(trial):
        covariance = np.eye(len(white)) + trial**2 * belt.T @ belt
        return white @ np.linalg.solve(covariance, white) + np.linalg.slogdet(covariance)[1]

    noise = noise_of(data, "white")
    found, error = noise.belt_scale(noise.estimate(noise.coordinates(ranges_m) ** 2))
    below, best, above = (deviance(found * np.exp(k * error / found)) for k in (-1, 0, 1))
    assert [below - best, above - best] == pytest.approx([1, 1], abs=0.2)
    assert found == pytest.approx(scale, abs=3 * error)


@pytest.mark.slow
def test_errors_of_four_times_the_priors_give_a_warning_and_no_candidate():
    system = SolarSystem(SHORT)
    table = system.search(mock={"mass_g": 0}, refit={"belt_scale": 4}, **QUICK).tables["residuals"]
    found = system.search(table, noise="white", **QUICK)
    belt = found.result["belt"]
    assert not found.result["detected"]
    assert belt["scale"] == pytest.approx(4, abs=3 * belt["scale_error"])
    assert "**Warning.** The asteroids' masses are off by" in found._repr_markdown_()
    fixed = system.search(table, noise="white", fit_belt_scale=False, **QUICK).result
    assert (fixed["belt"]["scale"], fixed["belt"]["scale_error"]) == (1, 0)
    assert fixed["bank_snr"] > found.result["bank_snr"] + 1


def test_a_scale_at_its_cap_warns_however_uncertain_it_is():
    assert "the most that it allows" in next(scale_warnings(BeltFit(341, (), None, 8.0, 16.0)))
    assert not list(scale_warnings(BeltFit(341, (), None, 3.0, 2.0)))
