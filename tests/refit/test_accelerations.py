"""Unknown accelerations on a body, in forecasts, mocks and searches."""

from dataclasses import replace

import numpy as np
import pytest
from direct_pushes import DrawnPushes, direct_push_residual
from helpers import flyby
from mission_helpers import NEARBY_FLYBY, probe_config, pushed, system_of

from pbh_flyby import UserError
from pbh_flyby.config import stages
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.pushes import Pushes, interval_edges
from pbh_flyby.engine.response import state_columns
from pbh_flyby.ranging.mock import mock_residuals
from pbh_flyby.refit.modes import acceleration_modes
from pbh_flyby.refit.projection import Projection
from pbh_flyby.refit.settings import Red, UnknownAcceleration
from pbh_flyby.refit.what_if import WhatIf


@pytest.fixture(scope="module")
def probe():
    """The probe for three years, beside Mars ranged from Venus."""
    mars = {"Mars": {"observer": "Venus", "cadence_d": 7, "sigma_m": 0.01}}
    return system_of(probe_config(span_yr=3), {"observations": {"targets": mars}})._model


def with_accelerations(model, **priors):
    priors = {
        body: UnknownAcceleration(sigma_m_s2=sigma, interval_d=interval)
        for body, (sigma, interval) in priors.items()
    }
    refit = model.errors.refit.model_copy(update={"accelerations": priors})
    return replace(model, errors=replace(model.errors, refit=refit))


def all_columns(response, body, interval_d):
    time_d = response.schedule.time_d
    edges = interval_edges(interval_d, 0, time_d[-1])
    return Pushes(response, body).effects(edges, time_d, state_columns(response.partials))[0]


def test_the_probes_snr_reproduces_the_independent_values():
    model = system_of(probe_config())._model.campaign
    signal = 1e21 * model.engine.signals(flyby(r0_au=200, alpha_rad=0.01)[None])
    models = [model, *(with_accelerations(model, probe=(it, 30)) for it in (1e-17, 1e-15, 1e-13))]
    found = [each.statistics(signal) for each in models]
    assert [it.snr_post_fit[0] for it in found] == pytest.approx(
        [625.1, 37.44, 0.7996, 0.02524], 1e-3
    )
    assert len({it.snr[0] for it in found}) == 1  # the SNR before the refit does not change


@pytest.mark.parametrize("body", ["probe", "Venus", "Sun"])
def test_pushes_agree_with_a_direct_integration(probe, body):
    prior = UnknownAcceleration(sigma_m_s2=1e-15, interval_d=13.7)
    drawn = DrawnPushes.from_prior(prior, probe.schedule.time_d[-1], np.random.default_rng(0))
    direct = direct_push_residual(probe.snapshot, probe.schedule, {body: drawn})
    linear = all_columns(probe.response, body, 13.7) @ drawn.acceleration_m_s2.ravel()
    assert np.abs(linear - direct).max() < 1e-5 * np.abs(direct).max()


def test_the_filter_inverts_the_covariance_of_two_bodies_and_red_noise(probe):
    model = with_accelerations(probe.campaign, probe=(1e-16, 3.3), Venus=(3e-16, 400))
    model = replace(model, errors=replace(model.errors, red={"Mars": Red(0.03, 50)}))
    time, mars = probe.schedule.time_d, probe.schedule.instrument == "Mars"
    covariance = np.diag(model.noise.sigma_m**2)
    covariance += np.outer(mars, mars) * 0.03**2 * np.exp(-np.abs(time - time[:, None]) / 50)
    for body, prior in model.errors.refit.accelerations.items():
        columns = prior.sigma_m_s2 * all_columns(probe.response, body, prior.interval_d)
        covariance += columns @ columns.T
    noise, unit = model.refit_noise(is_cut=False), np.eye(len(time))
    inverse_root = noise.whiten(unit)
    assert np.abs(inverse_root @ covariance @ inverse_root.T - unit).max() < 1e-6
    assert noise.weigh(unit) == pytest.approx(inverse_root.T, abs=1e-6)


def test_a_searchs_modes_absorb_what_the_filter_does(probe):
    model = with_accelerations(probe.campaign, probe=(1e-16, 0.5))
    prior, sigma_m = model.errors.refit.accelerations["probe"], model.noise.sigma_m
    modes = acceleration_modes(probe.response, "probe", prior, 0.0, sigma_m)
    signal = model.engine.signals(flyby(**NEARBY_FLYBY)[None])
    left = Projection.of(model.parameters.all + modes, sigma_m)(signal)
    assert len(modes.prior) < len(sigma_m)
    assert np.linalg.norm(left) == pytest.approx(model.statistics(signal).snr_post_fit[0], rel=1e-4)


def test_a_searchs_intervals_are_counted_from_the_epoch(probe):
    prior, sigma_m = (
        UnknownAcceleration(sigma_m_s2=1e-14, interval_d=400),
        probe.campaign.noise.sigma_m,
    )
    time_d, sight = probe.schedule.time_d, state_columns(probe.response.partials)
    # The data start 150 days before the epoch, so the accelerations change on these days of data.
    edges = np.array([0, 150, 550, 950, time_d[-1]])
    columns = 1e-14 * Pushes(probe.response, "probe").effects(edges, time_d, sight).residual_m
    modes = acceleration_modes(probe.response, "probe", prior, -150.0, sigma_m).columns
    assert modes @ modes.T == pytest.approx(columns @ columns.T, abs=1e-7)


def test_better_ranging_leaves_the_accelerations_as_they_are(probe):
    model = with_accelerations(probe.campaign, probe=(1e-16, 30))
    signals = model.engine.fly(flyby(**NEARBY_FLYBY)[None]).signals
    today, better = WhatIf(model, [0], [1, 100]).snr_post_fit(signals)[0, :, 0]
    sigma_m = {name: sigma / 100 for name, sigma in model.errors.sigma_m.items()}
    precise = replace(model, errors=replace(model.errors, sigma_m=sigma_m))
    expected = [each.statistics(signals).snr_post_fit[0] for each in (model, precise)]
    assert [today, better] == pytest.approx(expected, rel=1e-5)


def test_compressed_signals_agree_with_ias15_under_thousands_of_large_pushes():
    model = system_of(probe_config(span_yr=4, cadence_d=1), pushed(1e-13, 0.5))._model
    states = flyby(**NEARBY_FLYBY)[None]
    linear, direct = (
        model.campaign.statistics(engine.fly(states).signals)
        for engine in (model.engine, DirectEngine(model.snapshot, model.schedule))
    )
    assert not model.response.basis.is_complete
    assert linear.snr_post_fit[0] < 1e-3 * linear.snr[0]
    assert linear.snr_post_fit[0] == pytest.approx(direct.snr_post_fit[0], rel=1e-2)


def test_a_mock_holds_pushes_that_only_the_right_refit_absorbs():
    mock = {"searches": {"it": {"mock": {"mass_g": 0}}}}
    model = system_of(probe_config(span_yr=3), pushed(1e-14, 30), mock)._model
    table = mock_residuals(model.snapshot, model.response, stages.mock(model.config, "it"))
    residuals, freedom = table["residual_m"].to_numpy()[None], len(table) - 9
    chi2 = model.campaign.statistics(residuals).snr_post_fit[0] ** 2
    assert abs(chi2 - freedom) < 3 * np.sqrt(2 * freedom)
    assert with_accelerations(model.campaign).statistics(residuals).snr_post_fit[0] ** 2 > 1e5


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (pushed(1e-15, 30, "prob"), r"refit\.accelerations\.prob: 'prob' is not a body; did you"),
        (pushed(1e-15, 0.01), r"accelerations\.probe\.interval_d: makes 365250 intervals, and the"),
        (pushed(0, 30), r"accelerations\.probe\.sigma_m_s2: must be"),
        (pushed(1e-15, -1), r"accelerations\.probe\.interval_d: must be above 0"),
    ],
)
def test_a_bad_acceleration_is_refused_with_its_key(layer, message):
    with pytest.raises(UserError, match=message):
        system_of(probe_config(), layer)
