"""Data without a flyby must give p ≤ 0.05 one time in twenty."""

from functools import cache

import numpy as np
import outliers
import pytest
from common import BARE, reduced
from false_alarms import SPECTRA, bank_for, p_values
from model_error import model_error, three_planets

pytestmark = pytest.mark.validation
SMALL_JUMP = pytest.mark.xfail(strict=True, reason="a limit of white noise; see docs/validation.md")


def share_of_alarms(p):
    print(f"p ≤ 0.05 in {np.mean(p <= 0.05):.3f} of {len(p)} sets; the mean is {p.mean():.2f}")
    return np.mean(p <= 0.05)


def test_white_noise():
    p = p_values(bank_for(None, templates=512, **BARE), SPECTRA["white"], sets=600, trials=39)
    assert share_of_alarms(p) == pytest.approx(0.05, abs=0.025)
    assert p.mean() == pytest.approx(0.51, abs=0.04)


def test_white_noise_and_errors_from_the_belts_priors():
    p = p_values(bank_for(None, templates=512), SPECTRA["white"], sets=400, trials=39)
    assert share_of_alarms(p) == pytest.approx(0.05, abs=0.03)
    assert p.mean() == pytest.approx(0.51, abs=0.04)


@pytest.mark.parametrize("spectrum", SPECTRA)
def test_red_noise_at_the_real_times(shared, spectrum):
    bank = bank_for(shared / "ranging/mrorange2006-2013.txt", templates=1024)
    p = p_values(bank, SPECTRA[spectrum], sets=300, trials=19)
    assert 0.01 <= share_of_alarms(p) <= 0.09
    assert 0.35 < np.median(p) < 0.65


@pytest.mark.parametrize(
    ("case", "noise"),
    [
        ("1 % outliers", "red"),
        ("jump of 5σ", "white"),
        pytest.param("jump of 2σ", "white", marks=SMALL_JUMP),
    ],
)
def test_outliers_and_jumps(case, noise):
    data, settings = outliers.quiet_data(templates=256, noise=noise, **BARE)
    p = outliers.p_values(data, settings, outliers.CASES[case], sets=200, seed=2)
    assert share_of_alarms(p["guarded"]) <= 0.1 < share_of_alarms(p["blind"])


@cache
def scaled_bank(noise):
    return bank_for(None, templates=512, noise=noise, fit_belt_scale=True)


@pytest.mark.parametrize("errors", [1, 2, 4])
@pytest.mark.parametrize(("noise", "spectrum"), [("white", "white"), ("red", "f^-2")])
def test_a_fitted_scale_holds_when_the_priors_are_wrong(noise, spectrum, errors):
    p = p_values(scaled_bank(noise), SPECTRA[spectrum], 400, 19, 100 + errors, errors)
    assert 0.02 <= share_of_alarms(p) <= 0.09


@pytest.mark.parametrize("errors", [2, 4])
def test_it_holds_at_the_real_times_too(shared, errors):
    bank = bank_for(shared / "ranging/mrorange2006-2013.txt", templates=1024)
    p = p_values(bank, SPECTRA["f^-2"], 300, 19, 200 + errors, errors)
    assert 0.02 <= share_of_alarms(p) <= 0.09


@pytest.mark.parametrize(("noise", "spectrum"), [("white", "white"), ("red", "f^-2")])
def test_heavy_tailed_errors_raise_at_most_three_times_the_alarms(noise, spectrum):
    p = p_values(scaled_bank(noise), SPECTRA[spectrum], 400, 19, 300, tails=3)
    assert share_of_alarms(p) <= 0.15


@pytest.mark.parametrize("source", ["MRO", "Mars", "three planets"])
def test_real_residuals_give_no_candidate(system, request, source):
    if source == "MRO":
        table = reduced(request.getfixturevalue("shared") / "ranging/mrorange2006-2013.txt")
    else:
        table = model_error() if source == "Mars" else three_planets()
    found = system.search(table, injections=512 if source == "MRO" else 16)
    print(found._repr_markdown_())
    assert found.result["p_value"] > 0.05
