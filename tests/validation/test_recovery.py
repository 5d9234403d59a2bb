"""Flybys must be found, with errors and a sensitivity that are as stated."""

from dataclasses import replace

import numpy as np
import pytest
from bank_loss import measure
from common import with_path
from false_alarms import SPECTRA, bank_for, noise_sets
from model_error import model_error, random_paths
from outliers import guard_cost, mass_ratios, quiet_data
from recovery import recover

from pbh_flyby.search.force_fit import fit_force

pytestmark = pytest.mark.validation


def test_fishers_errors_cover_the_truth_as_often_as_they_claim():
    """Of 40, 27.3 ± 2.9 are expected within 1σ, and 38.2 ± 1.3 within 2σ."""
    pulls = recover(range(40), snr=1e4)[["mass", "impact", "date"]].abs()
    print("within 1σ and 2σ:", dict((pulls < 1).sum()), dict((pulls < 2).sum()))
    assert (pulls < 1).sum().between(21, 33).all()
    assert ((pulls < 2).sum() >= 35).all()


@pytest.fixture(scope="module")
def bank():
    return bank_for(None)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_bank_loses_little_of_the_halos_detectable_flybys(bank, seed):
    print(losses := measure(bank, seed=seed))
    assert losses["share under 5 %"].iloc[0] >= 0.95


@pytest.fixture(scope="module", params=range(8))
def in_model_error(request, system, snapshot):
    """The number of a flyby of 1e24 g, its search's result, and how late that dates it."""
    table, path = model_error(), random_paths(8)[request.param]
    keys = {"noise_trials": 199, "injections": 16}
    result = system.search(with_path(snapshot, table, 1e24, path), **keys).result
    late_d = result["perihelion_jd_tdb"] - table["jd_tdb"][0] - path.time_d[0]
    print(f"b = {path.impact_au[0]:.2f} au, {late_d:+.1f} d: {result['verdict']}")
    return request.param, result, late_d


def test_a_flyby_in_real_model_error_is_found(in_model_error):
    _, result, late_d = in_model_error
    assert result["detected"]
    assert abs(late_d) < 90


def test_its_errors_cover_the_truth_and_say_something(in_model_error, request):
    index, result, late_d = in_model_error
    if index in (0, 1, 3, 6, 7):
        reason = "a limit of Fisher's errors with Mars alone; see docs/validation.md"
        request.applymarker(pytest.mark.xfail(strict=True, reason=reason))
    assert abs(late_d) < 3 * result["perihelion_error_d"] < 90
    assert abs(result["mass_g"] - 1e24) < 3 * result["mass_error_g"] < 3e24


def test_the_guard_costs_little_mass():
    assert np.median(guard_cost(*quiet_data(templates=1024), seed=2, backgrounds=2)) < 1.1


@pytest.mark.parametrize("noise", ["white", "red"])
def test_fitting_the_belts_scale_costs_little_mass_if_the_priors_are_right(noise):
    banks = (bank_for(None, templates=2048, noise=noise, fit_belt_scale=f) for f in (True, False))
    print(rise := np.median(mass_ratios(*banks, seed=5, backgrounds=4)))
    assert rise < 1.15


def test_a_forces_error_covers_the_truth_under_red_noise_and_wrong_priors():
    data = bank_for(None, templates=64, fit_belt_scale=True).data
    rate, rng = data.forces[1], np.random.default_rng(6)
    sets = noise_sets(data, SPECTRA["f^-2"], 100, rng, belt_errors=2) - 9e-14 * rate.range_m
    fits = [fit_force(replace(data, residual_m=each), rate, "red") for each in sets]
    pulls = np.array([(each.value + 9e-14) / each.error for each in fits])
    print(f"pulls: {pulls.mean():.2f} ± {pulls.std():.2f}")
    assert abs(pulls.mean()) < 0.3
    assert pulls.std() == pytest.approx(1, abs=0.21)
