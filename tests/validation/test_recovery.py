"""Flybys must be found, with errors and a sensitivity that are as stated."""

import numpy as np
import pytest
from bank_loss import measure
from common import with_path
from false_alarms import bank_for
from model_error import model_error, random_paths
from outliers import mass_ratios, quiet_data
from recovery import recover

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


@pytest.mark.parametrize("index", range(8))
def test_a_flyby_in_real_model_error_is_found_within_its_errors(system, snapshot, index):
    """Mars alone fixes the mass poorly, but its error must still say something."""
    table, path = model_error(), random_paths(8)[index]
    keys = {"noise_trials": 199, "injections": 16}
    result = system.search(with_path(snapshot, table, 1e24, path), **keys).result
    late_d = result["perihelion_jd_tdb"] - table["jd_tdb"][0] - path.time_d[0]
    print(f"b = {path.impact_au[0]:.2f} au, {late_d:+.1f} d: {result['verdict']}")
    assert result["detected"]
    assert abs(late_d) < 3 * result["perihelion_error_d"] < 90
    assert abs(result["mass_g"] - 1e24) < 3 * result["mass_error_g"] < 3e24


def test_the_guard_costs_little_mass():
    assert np.median(mass_ratios(*quiet_data(templates=1024), seed=2, backgrounds=2)) < 1.1
