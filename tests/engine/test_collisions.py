"""Paths that start on a body, hit it or are trapped by it end with a message, and never hang."""

from dataclasses import replace

import numpy as np
import pytest
from accuracy import grazing
from helpers import flyby

from pbh_flyby.constants import KM_S
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.flybys import parameters_from_states
from pbh_flyby.engine.transport import Transport
from pbh_flyby.ensemble.audit import audit
from pbh_flyby.ephemeris.nbody import propagate
from pbh_flyby.ephemeris.snapshot import STATE_KM
from pbh_flyby.errors import UserError

EARTH, CERES, VESTA = 3, 10, 11


@pytest.fixture(params=["linear", "transport", "ias15", "whfast"])
def follow(request, snapshot, schedule, engine):
    """Return a function that follows an ordinary flyby and then a given one, with each method."""
    if request.param == "transport":
        return lambda state: Transport(snapshot).carry(np.array([flyby(), state]), 0.0, -500.0)
    if request.param == "linear":
        return lambda state: engine.fly(np.array([flyby(), state]))
    return lambda state: DirectEngine(snapshot, schedule, request.param).difference(state, 1e20)


def circling(snapshot, body, radius_au):
    return snapshot.state[body] + [radius_au, 0, 0, 0, np.sqrt(snapshot.gm[body] / radius_au), 0]


@pytest.mark.parametrize("body", [0, EARTH])
def test_a_flyby_that_starts_on_a_body_is_named(snapshot, follow, body):
    state = snapshot.state[body] + [0, 0, 0, 0, 0, 200 * KM_S]
    r0_au = parameters_from_states(state[None])[0, 0]
    with pytest.raises(UserError, match=rf"flyby \(r0_au = {r0_au:.6g}, .* {snapshot.names[body]}"):
        follow(state)


def test_a_flyby_in_a_tiny_orbit_is_refused(snapshot, follow):
    with pytest.raises(UserError, match=r"the flyby .* Earth .* to follow"):
        follow(circling(snapshot, EARTH, 1e-6))


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_state_that_is_not_finite_is_refused(follow, value):
    with pytest.raises(UserError, match="not finite"):
        follow(np.append(flyby()[:5], value))


def test_a_time_that_is_not_finite_is_refused(snapshot):
    with pytest.raises(UserError, match="a time that is not finite"):
        Transport(snapshot).carry(flyby()[None], 0.0, np.nan)


def test_a_direct_run_gives_up_on_a_low_orbit(snapshot, schedule):
    with pytest.raises(UserError, match=r"the flyby .* is trapped in an orbit about Earth"):
        DirectEngine(snapshot, schedule).difference(circling(snapshot, EARTH, 5e-5), 1e20)


def test_an_exact_hit_stops_a_direct_run_and_is_logged_by_the_linear_engine(
    snapshot, schedule, engine, caplog
):
    state = snapshot.state[0] + [1e-3, 0, 0, -1, 0, 0]
    with pytest.raises(UserError, match=r"the flyby .* within 150 m of the centre of Sun on day"):
        DirectEngine(snapshot, schedule).fly(state[None])
    engine.fly(np.array([flyby(), state]))
    assert caplog.text.count("residuals after that pass are not reliable") == 1


def test_a_pass_15_km_from_a_planets_centre_is_still_followed(snapshot, schedule, engine, caplog):
    velocity = np.array([0, 0, 300 * KM_S])
    state = grazing(snapshot, EARTH, 100.0, np.array([1e-7, 0, 0]), velocity)[None]
    for each in (engine, DirectEngine(snapshot, schedule)):
        assert np.isfinite(each.fly(state).residual_m_g).all()
    assert not caplog.text


@pytest.mark.parametrize(
    ("offset_km", "message"),
    [
        ([0, 0, 0, 0, 0, 0], "Vesta starts at the same place as Ceres"),
        ([10, 0, 0, 0, 1, 0], r"Vesta starts 10 km from Ceres and would circle it every 8\.658 s"),
        ([1e3, 0, 0, -10, 0, 0], "Vesta comes within 150 m of the centre of Ceres on day 0.001"),
    ],
)
def test_two_bodies_that_meet_are_named(snapshot, offset_km, message):
    state = snapshot.state.copy()
    state[VESTA] = state[CERES] + offset_km * STATE_KM
    with pytest.raises(UserError, match=message):
        propagate(replace(snapshot, state_km=state / STATE_KM), snapshot.epoch_jd + 100)


def test_the_audit_leaves_out_a_flyby_that_hits_the_suns_centre(system):
    samples = system.sample("paper", 32)
    hit = samples["q_fom"].idxmin()
    samples.loc[hit, ["perihelion_au", "nearest_body_au"]] = 1e-10
    model = system._model
    report = audit(model.snapshot, model.campaign, lambda it: samples[it].to_numpy(), 1e27, "it")
    assert hit not in report["sample"].tolist()
