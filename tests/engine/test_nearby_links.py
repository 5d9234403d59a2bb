"""Links between nearby spacecraft, on which the refit leaves as little as 1e-8 of a signal."""

import numpy as np
import pytest
from helpers import DE440_BELT, shared_case
from mission_helpers import system_of
from nearby_links import FLYBYS, engine_errors, mock_chi2, random_pair
from scipy.stats import chi2

import pbh_flyby
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.ensemble.thinning import states_of
from pbh_flyby.refit.what_if import WhatIf

MONTE_CARLO = pytest.mark.validation


def case(shared, name, *layers):
    return system_of(shared_case(shared, name), *layers)


def seeds(quick, total):
    return [*range(quick), *(pytest.param(k, marks=MONTE_CARLO) for k in range(quick, total))]


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_snr_post_fit_is_that_of_the_uncompressed_engine_or_round_off(seed):
    errors = engine_errors(system_of(random_pair(np.random.default_rng(seed))))
    assert len(errors) > FLYBYS / 2
    assert errors.max() < 0.01


@pytest.mark.parametrize("seed", seeds(0, 4))
def test_a_random_pair_passes_the_audit_by_ias15(seed):
    system = system_of(random_pair(np.random.default_rng(seed)))
    report = system.audit(system.sample("halo", 256), "halo")
    assert np.median(np.abs(report["snr_post_fit"] / report["snr_post_fit_direct"] - 1)) < 0.01


def test_three_spacecraft_give_the_snr_of_ias15(shared):
    system = case(shared, "three-craft-micrometre", DE440_BELT)
    samples = system.sample("halo", 256)
    assert samples["snr_post_fit"][152] == pytest.approx(125.89, rel=0.01)

    model, rows = system._model, list(range(3))
    states = states_of(lambda name: samples[name].to_numpy(), rows)
    signals = DirectEngine(model.snapshot, model.schedule).fly(states).signals
    direct = model.campaign.statistics(signals, 1e27).snr_post_fit
    assert samples["snr_post_fit"][rows].to_numpy() == pytest.approx(direct, rel=0.01)


def test_better_ranging_gives_the_snr_of_a_campaign_that_has_it():
    def model(sigma_m):
        keys = {"cadence_d": 2, "sigma_m": sigma_m, "pushes": "none", "belt": "de440"}
        return system_of(random_pair(np.random.default_rng(0), **keys))

    precise = model(1e-9).sample("halo", 64)
    what_if = WhatIf(model(1e-5)._model.campaign, [1], [1, 1e4])
    states = states_of(lambda name: precise[name].to_numpy(), np.arange(64))
    found = 1e27 * what_if.snr_post_fit(what_if.engine.fly(states).signals)[0, 1]
    assert np.mean(np.abs(found / precise["snr_post_fit"] - 1)) < 0.02


@pytest.mark.parametrize("pushes", ["none", {"sigma_m_s2": 1e-15, "interval_d": 10}], ids=str)
@pytest.mark.parametrize(
    "sigma_m", [1e-9, *(pytest.param(each, marks=MONTE_CARLO) for each in (1e-6, 1e-3, 1))]
)
def test_a_mock_without_a_flyby_scatters_by_one_sigma(sigma_m, pushes):
    keys = {"cadence_d": 2, "sigma_m": sigma_m, "pushes": pushes, "belt": "extended"}
    found, freedom = mock_chi2(system_of(random_pair(np.random.default_rng(1), **keys)))
    assert 0.001 < chi2.cdf(found, freedom) < 0.999


@pytest.mark.slow
def test_a_mock_without_a_flyby_is_not_detected_at_a_nanometre(shared):
    system = case(shared, "three-craft-nanometre")
    mock = {"mass_g": 0, "noise_seed": 0}
    found = system.search(mock=mock, templates=256, noise_trials=99, injections=16)
    assert not found.result["detected"]


@pytest.mark.slow
def test_the_audit_allows_for_its_own_round_off_and_can_still_fail(shared):
    no_pushes = {"refit": {"accelerations": {"a": "none", "b": "none"}}}
    system = case(shared, "pair-261-km", no_pushes)
    samples = system.sample("halo", 16)
    report = system.audit(samples, "halo")
    assert 1e-3 < report["error"].max() < report["tolerance"].max() < 0.1
    with pytest.raises(pbh_flyby.UserError, match="the audit failed"):
        system.audit(samples.assign(snr=1.005 * samples["snr"]), "halo")
