import numpy as np
import pytest
from helpers import bare_config, config_of, flyby

from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.constants import AU_M, GRAM, KM_S, YEAR_D
from pbh_flyby.engine import kepler, transition
from pbh_flyby.engine.baseline import regular_times, run_baseline, separation_deg
from pbh_flyby.engine.flybys import parameters_from_states, states_from_parameters
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.engine.panels import build_response
from pbh_flyby.engine.quadrature import gauss
from pbh_flyby.engine.vectors import NODES
from pbh_flyby.ephemeris.nbody import read_state, simulation, states_at
from pbh_flyby.errors import UserError
from pbh_flyby.links import Link
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.parameters import refit_parameters
from pbh_flyby.refit.projection import Projection
from pbh_flyby.refit.settings import ErrorModel

SIGMAS = stages.errors(Config()).sigma_m


def refit_of(**keys):
    config = bare_config({"refit": keys})
    return stages.campaign_refit(config)


def test_speed_is_exact_in_every_direction_and_the_angles_come_back():
    parameters = np.random.default_rng(0).random((500, 6)) * [700, 3.14, 6.28, 3.14, 6.28, 900]
    states = states_from_parameters(parameters)
    assert np.linalg.norm(states[:, 3:], axis=1) / KM_S == pytest.approx(
        parameters[:, 5], rel=1e-14
    )
    assert separation_deg(states[:, 3:], -states[:, :3]) == pytest.approx(
        np.degrees(parameters[:, 3])
    )
    assert parameters_from_states(states) == pytest.approx(parameters)


def test_beta_zero_points_along_x_from_the_pole():
    assert flyby()[3:] / (200 * KM_S) == pytest.approx([2 / 450, 0, -1], abs=2e-5)


@pytest.mark.parametrize(("speed", "impact"), [(200, 2.0), (20, 0.01), (700, 50.0)])
def test_hyperbola_against_a_two_body_run(snapshot, speed, impact):
    gm, velocity = snapshot.gm[0], np.array([[0.6, 0, 0.8]]) * speed * KM_S
    state = kepler.from_asymptote(velocity, np.array([[0, impact, 0]]), np.array([900.0]), gm)
    sim = simulation([gm, 0], [np.zeros(6), state[0]])
    sim.integrate(900)
    there, focus = read_state(sim)[1], gm / (speed * KM_S) ** 2
    assert np.linalg.norm(there[:3]) == pytest.approx(np.hypot(focus, impact) - focus, rel=1e-6)
    assert np.ravel(kepler.pericentre(state, gm)) == pytest.approx([np.linalg.norm(there[:3]), 900])
    back = np.ravel(kepler.asymptote(there[None], gm))
    assert back == pytest.approx([*velocity[0], 0, impact, 0], abs=1e-8)


@pytest.mark.parametrize(("body", "key", "column"), [(1, "y", 4), (5, "vx", 51), (3, "m", 75)])
def test_transition_matrix_against_rebounds_variational_equations(snapshot, body, key, column):
    *_, last = transition.steps(snapshot, 20.0, 30)
    sim = simulation(snapshot.gm, snapshot.state)
    variation = sim.add_variation()
    setattr(variation.particles[body], key, 1.0)
    sim.integrate(20 * (29 + gauss(NODES).nodes[5]))
    exact = np.array([particle.xyz for particle in variation.particles])
    assert last.transition[5, :, :, column] == pytest.approx(exact, abs=1e-7 * np.abs(exact).max())


def test_observations_start_at_zero_and_include_the_end(schedule):
    assert [schedule.rows(link).sum() for link in schedule.links] == [366, 366, 183]
    assert regular_times(0, 0.3, 0.1) == pytest.approx([0, 0.1, 0.2, 0.3])


def test_campaign_keeps_to_its_dates_and_away_from_the_sun(snapshot):
    def campaign(name, **keys):
        config = config_of({"observations": {"span_yr": 5, "targets": {name: keys}}})
        return run_baseline(snapshot, stages.campaign(config))

    schedule, ranges = campaign("Mars", cadence_d=5, start_yr=1, stop_yr=4, min_sun_angle_deg=30)
    times = schedule.time_d[schedule.rows(Link("Mars"))]
    assert times[0] == YEAR_D
    assert 4 * YEAR_D - 5 < times[-1] <= 4 * YEAR_D
    gap = np.diff(times).argmax()
    assert times[gap] < 818 < times[gap + 1]  # the conjunction of 9 January 2026
    assert ranges[schedule.rows(Link("Mars"))].min() / AU_M == pytest.approx(
        0.642, abs=0.002
    )  # 12 January 2025
    with pytest.raises(UserError, match="Mercury gets at most 27"):
        campaign("Mercury", cadence_d=2, min_sun_angle_deg=30)


def test_q_fom_sums_only_the_targets_observed_together(schedule, statistics):
    residual = np.zeros((2, len(schedule)))
    residual[0, schedule.time_d == 40] = [30, 40, 1.2]
    residual[1, schedule.time_d == 20], residual[1, schedule.time_d == 40] = [30, 40], [0, 0, 1.2]
    assert statistics(residual).q_fom == pytest.approx([13, 12])
    assert statistics(residual).snr == pytest.approx([13, 13])


def test_a_nan_residual_is_not_hidden(schedule, statistics):
    residual = np.ones((1, len(schedule)))
    residual[0, 5] = np.nan
    assert np.isnan(statistics(residual)).all()


def test_priors_give_the_marginal_likelihood(response, schedule, engine):
    widths = {"position_m": 0.3, "velocity_m_s": 1e-8, "gm_km3_s2": 1e-4, "bias_m": 0.05}
    refit = refit_of(states="Mars", masses="Mars", biases="Mars", priors={"mars": widths})
    nuisance, sigma = refit_parameters(response, refit).all, schedule.spread(SIGMAS)
    signal = 1e21 * engine.fly(flyby()[None]).residual_m_g
    spread = nuisance.columns * nuisance.prior
    exact = np.sqrt(signal[0] @ np.linalg.solve(np.diag(sigma**2) + spread @ spread.T, signal[0]))
    assert CampaignModel(response, ErrorModel(SIGMAS, refit)).statistics(
        signal
    ).snr_post_fit == pytest.approx([exact])
    assert np.linalg.norm(Projection.of(nuisance, sigma)(signal)) == pytest.approx(exact)


def test_partials_are_in_metres_for_each_stated_unit(snapshot, schedule, response):
    def ranges(gm, state):
        states = states_at(simulation(gm, state), schedule.time_d)
        return np.linalg.norm(schedule.lines_of_sight(states), axis=1) * AU_M

    gm, state = snapshot.gm.copy(), snapshot.state
    state[4] += np.array([500, 0, 0, 0, 1e-4 * 86400, 0]) / AU_M
    gm[4] *= 1 + 1 / snapshot.gm_km3_s2[4]
    columns = refit_parameters(response, refit_of(states="Mars", masses="Mars")).all.columns
    change = ranges(gm, state) - ranges(snapshot.gm, snapshot.state)
    assert columns @ [500, 0, 0, 0, 1e-4, 0, 1] == pytest.approx(
        change, abs=1e-4 * np.abs(change).max()
    )


def test_a_bias_absorbs_a_constant_and_no_refit_absorbs_nothing(response, schedule):
    step = schedule.rows(Link("Mars"))[None] * 1.0
    biased = CampaignModel(
        response, ErrorModel(SIGMAS, refit_of(states=[], masses=[], biases="all"))
    ).statistics(step)
    bare = CampaignModel(response, ErrorModel(SIGMAS, refit_of(states=[], masses=[]))).statistics(
        step
    )
    assert biased.snr_post_fit < 1e-6 * biased.snr
    assert bare.snr_post_fit == bare.snr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("theta", "alpha", "mass_g"), [(0, 0.013, 1e24), (1.4, 0.004, 3e23), (2, 0.1, 1e26)]
)
def test_projection_against_a_nonlinear_refit_of_rebound_runs(snapshot, theta, alpha, mass_g):
    config = config_of({"observations": {"span_yr": 10}})
    schedule, _ = run_baseline(snapshot, stages.campaign(config))
    pbh, sigma = flyby(r0_au=150, theta_rad=theta, alpha_rad=alpha), schedule.spread(SIGMAS)

    def ranges(gm, state):
        states = states_at(simulation(gm, state), schedule.time_d)
        return np.linalg.norm(schedule.lines_of_sight(states), axis=1) * AU_M / sigma

    measured = ranges(np.append(snapshot.gm, mass_g * GRAM), np.vstack([snapshot.state, pbh]))

    def misfit(change):
        gm, state = snapshot.gm.copy(), snapshot.state
        state[1:5] += change[:24].reshape(4, 6) * np.repeat([1e-6, 2e-8], 3)
        gm[[0, 10, 11]] += change[24:] * [1e-7 * gm[0], 30 * gm[10], 100 * gm[11]]
        return ranges(gm, state) - measured

    change = np.zeros(27)
    jacobian = np.array([misfit(nudge) - misfit(-nudge) for nudge in np.eye(27)]).T / 2
    for _ in range(5):  # Gauss–Newton, with every misfit from a full N-body run
        change -= np.linalg.lstsq(jacobian, misfit(change))[0]
    response = build_response(snapshot, schedule)
    signal = LinearEngine(response).fly(pbh[None]).residual_m_g
    projected = (
        CampaignModel(response, ErrorModel(SIGMAS, refit_of()))
        .statistics(signal, mass_g)
        .snr_post_fit[0]
    )
    assert np.linalg.norm(misfit(change)) == pytest.approx(projected, rel=0.02)
