import numpy as np
import pytest
from common import BARE, reduced, sunward_paths
from false_alarms import bank_for
from helpers import config_of
from outliers import blind
from recovery import recover
from search_helpers import QUICK, mars_table, settings_of, with_flyby

from pbh_flyby.config import stages
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.figures import render
from pbh_flyby.links import Link
from pbh_flyby.posterior.prior import PathPrior
from pbh_flyby.ranging.mock import mock_residuals
from pbh_flyby.search import dataset, shapes
from pbh_flyby.search import points as points_module
from pbh_flyby.search.bank import Bank, calibrate
from pbh_flyby.search.noise import RedNoise, WhiteNoise
from pbh_flyby.search.placement import Templates
from pbh_flyby.search.run import make_bank, p_value_chi2, search
from pbh_flyby.search.sensitivity import Injector


def search_mock(snapshot, response, name, **keys):
    config = config_of({"searches": {name: QUICK | keys}})
    table = mock_residuals(snapshot, response, stages.mock(config, name))
    return search(snapshot, table, stages.search(config, name))


@pytest.fixture(scope="module")
def heavy(snapshot, response):
    return search_mock(snapshot, response, "mock_1e27")


@pytest.fixture(scope="module")
def white_bank():
    return bank_for(None, templates=512, **BARE)


def test_heavy_mock_is_recovered(heavy):
    result = heavy.result
    assert result.mass_g == pytest.approx(1e27, rel=1e-3)
    assert abs(result.mass_g - 1e27) < 3 * result.mass_error_g < 1e-3 * 1e27
    assert result.impact_au == pytest.approx(2, rel=1e-3)
    assert result.perihelion_jd_tdb == pytest.approx(2460231.5 + 3894.95, abs=0.05)
    assert result.direction == pytest.approx([2 / 450, 0, -1], abs=1e-3)
    assert result.p_value == 1 / 200
    assert result.verdict.startswith("A candidate flyby")


@pytest.mark.slow
@pytest.mark.parametrize("mass_g", [0, 1e27])
def test_a_loud_flyby_that_a_small_bank_misses_gets_a_warning(snapshot, mass_g):
    table = with_flyby(snapshot, mars_table(300), mass_g, 1200.0)
    settings = settings_of(**QUICK | {"templates": 64}, noise="red", **BARE)
    result = search(snapshot, table, settings).result
    assert not result.detected
    assert any("more templates" in warning for warning in result.warnings) == bool(mass_g)


def test_a_known_response_serves_only_its_own_points(snapshot, response):
    table = mock_residuals(snapshot, response, stages.mock(config_of({}), "mock_1e27"))
    settings = settings_of(**BARE)
    assert dataset.prepare(snapshot, table, settings, response).engine.response is response
    assert len(dataset.prepare(snapshot, table[:20], settings, response).schedule) == 20


def test_a_verdict_with_many_digits_fits_the_figure(heavy):
    figure = render.draw("search", [heavy.result, *heavy.tables])
    (title,) = figure.texts
    assert title.get_window_extent().width < figure.bbox.width


def test_twin_runs_the_other_way_and_fits_worse(heavy):
    best, twin = heavy.result, heavy.result.twin
    assert np.dot(best.direction, twin.direction) < -0.9
    assert 0.99 * best.likelihood_ratio < twin.likelihood_ratio < best.likelihood_ratio


def test_freed_speed_tells_it_from_an_asteroid(heavy):
    free = heavy.result.free_speed
    assert free.speed_km_s == pytest.approx(200, rel=1e-3)
    assert free.inclination_deg == pytest.approx(90, abs=0.1)


@pytest.mark.parametrize(("ratio", "p"), [(21.8, 0.00057), (25.2, 0.00013)])
def test_the_papers_likelihood_ratios_give_its_p_values(ratio, p):
    assert p_value_chi2(ratio) == pytest.approx(p, abs=5e-6)


def test_the_sensitivity_is_the_share_of_fresh_flybys_that_the_bank_finds(heavy):
    """Each is added to fresh noise at one mass, with no bisection and no scaling of signals."""
    data, rng = heavy.likelihood.data, np.random.default_rng(0)
    settings = stages.search(config_of({"searches": {"mock_1e27": QUICK}}), "mock_1e27")
    bank, prior = make_bank(data, settings), PathPrior(settings.halo, data.span_d, 0.0)
    paths = prior.paths(prior.draw(1024, rng))
    signals, stated = data.signals(paths.states(data.gm)), heavy.tables.expected
    every = (stated["detections"] * stated["mass_g"]).iloc[-1]
    for mass_g in (1e24, 1e25, 1e26):
        ranges_m = mass_g * signals + rng.normal(0, data.sigma_m, signals.shape)
        found = bank.match(bank.noise.coordinates(ranges_m)).snr > heavy.result.bank_snr_threshold
        share = np.interp(mass_g, stated["mass_g"], stated["detections"] * stated["mass_g"]) / every
        assert share == pytest.approx(np.average(found, weights=paths.speed), rel=0.2, abs=0.03)


@pytest.mark.slow
def test_light_mock_is_recovered_within_its_error(snapshot, response):
    outcome = search_mock(snapshot, response, "mock_1e23")
    result, left = outcome.result, outcome.tables.best_fit
    assert abs(result.mass_g - 1e23) < 2 * result.mass_error_g < 1e23
    assert (left["left_m"] / left["sigma_m"]).std() == pytest.approx(1, abs=0.08)


def test_the_search_is_not_told_of_the_mock():
    other = {"searches": {"mock_1e23": {"mock": {"mass_g": 5e24, "noise_seed": 3}}}}
    moved = config_of(other, {"encounters": {"benchmark": {"theta_rad": 1}}})
    assert stages.search(moved, "mock_1e23") == stages.search(config_of({}), "mock_1e23")


def test_an_injection_is_found_at_about_the_threshold(white_bank):
    silence = np.zeros(len(white_bank.data.schedule))
    bank = blind(Bank(white_bank.data, white_bank.noise, white_bank.placed))
    injector = Injector(bank, silence, np.ones((1, len(silence))), threshold=5.0)
    states = white_bank.placed.paths[:8].states(white_bank.data.gm)
    signals = white_bank.noise.coordinates(white_bank.data.signals(states))
    assert injector.faintest_snr(signals) == pytest.approx(np.full(8, 5.0), rel=0.03)


def test_a_bank_too_large_to_keep_gives_the_same_answer(white_bank, monkeypatch):
    monkeypatch.setattr(shapes, "KEPT_VALUES", 0)
    streamed = Bank(white_bank.data, white_bank.noise, white_bank.placed)
    data = white_bank.noise.coordinates(white_bank.data.residual_m[None])
    assert streamed.match(data).snr == white_bank.match(data).snr


def test_red_noise_estimate_finds_each_targets_level(white_bank):
    data, rng = white_bank.data, np.random.default_rng(1)
    noise, louder = RedNoise(data), np.where(data.schedule.rows(Link("Venus")), 5.0, 1.0)
    spectrum = noise.spectrum(noise.coordinates(rng.normal(0, louder * data.sigma_m)))
    levels = spectrum.groupby("target")["fitted_power"].median()
    assert levels[["Mercury", "Venus", "Mars"]].tolist() == pytest.approx([1, 25, 1], rel=0.3)


def test_red_trials_are_as_steep_at_the_ends_of_the_data_as_anywhere(snapshot):
    """Stationary noise has one variance of slope. With cosines alone it would be zero there."""
    table = mars_table(300).assign(jd_tdb=2_445_000 + 2.0 * np.arange(300), sigma_m=1.0)
    nothing = {"states": [], "masses": [], "belt": "none", "forces": None}
    noise = RedNoise(dataset.prepare(snapshot, table, settings_of(refit=nothing)))
    levels = np.eye(len(noise.shapes))[[9]]
    slopes = np.diff(noise.ranges_m(noise.simulate(levels, np.random.default_rng(0), 2000)))
    assert slopes.std(0)[[0, -1]] == pytest.approx(slopes.std(0)[150], rel=0.1)


@pytest.mark.slow
def test_noise_alone_is_no_detection(snapshot):
    result = search(snapshot, mars_table(200), settings_of(noise="red", **QUICK)).result
    assert result.verdict.startswith("No flyby is detected")
    assert result.p_value_chi2 < result.p_value
    assert result.injected_into == "the residuals"


def test_normal_points_keep_the_signal(snapshot, monkeypatch):
    table, settings = (
        with_flyby(snapshot, mars_table(3000), 1e25, 900.0),
        settings_of(templates=256, **BARE),
    )

    paths = sunward_paths(sobol_points(np.arange(256), 0), 50, 1990)

    def best_snr():
        data = dataset.prepare(snapshot, table, settings)
        bank = blind(Bank(data, WhiteNoise(data), Templates(paths)))
        return len(data.schedule), bank.match(bank.noise.coordinates(data.residual_m[None])).snr[0]

    rows, exact = best_snr()
    monkeypatch.setattr(points_module, "MANY_ROWS", 500)
    points, binned = best_snr()
    assert points < 500 < rows == 3000
    assert binned == pytest.approx(exact, rel=0.005)
    assert exact > 50


@pytest.mark.validation
@pytest.mark.parametrize(("mass_g", "belt"), [(3e24, "none"), (1e26, "none"), (1e26, "de440")])
def test_loud_flyby_in_the_real_residuals_is_not_swallowed(snapshot, shared, mass_g, belt):
    real = reduced(shared / "ranging" / "mrorange2006-2013.txt")
    table = with_flyby(snapshot, real, mass_g, 1300.0)
    settings = settings_of(noise="red", refit={"belt": belt}, **QUICK)
    result = search(snapshot, table, settings).result
    assert result.detected
    assert result.perihelion_jd_tdb - real["jd_tdb"].min() == pytest.approx(1300, abs=30)


@pytest.mark.slow
def test_real_residuals_taken_as_plain_white_give_a_false_alarm_and_as_red_do_not(shared):
    def p_value(noise, treated):
        bank = bank_for(
            shared / "ranging" / "mrorange2006-2013.txt", noise=noise, templates=2048, **BARE
        )
        return calibrate(treated(bank), bank.data.residual_m, 199, np.random.default_rng(0)).p_value

    assert p_value("white", blind) <= 0.01 < 0.05 < p_value("red", lambda bank: bank)


@pytest.mark.validation
def test_annealing_reaches_the_same_maximum(snapshot, response, heavy):
    result = search_mock(snapshot, response, "mock_1e27", optimiser="dual_annealing").result
    assert result.mass_g == pytest.approx(heavy.result.mass_g, rel=1e-4)


@pytest.mark.slow
def test_a_flyby_that_grazes_the_sun_ends_at_its_own_maximum():
    found = recover([10], snr=1e4).iloc[0]
    assert found["impact_au"] == pytest.approx(0.02, abs=0.001)
    assert found["chi2_below_truth"] > 0
    assert found[["mass", "impact", "date"]].abs().max() < 3
