"""What a refit leaves, on sparse and dense schedules and for every kind of signal."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import flyby, merged
from hypothesis import given, settings
from hypothesis import strategies as st
from reduced_bases import RECORD, campaign_of, yukawa, yukawa_errors

from pbh_flyby import SolarSystem
from pbh_flyby.engine.compression import Detail, Signals
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.forces.results import ForceSignal
from pbh_flyby.refit.force_errors import force_errors
from pbh_flyby.refit.what_if import WhatIf

FORCES = """
import numpy as np

def a(time_d, position, velocity):
    return -velocity

def b(time_d, position, velocity):
    return -2.5 * velocity

def daily(time_d, position, velocity):
    return np.cos(2.1 * time_d)[:, None, None] * velocity
"""


def ranged(cadence_d, span_yr=4, **more):
    targets = {
        name: {"cadence_d": cadence_d, "sigma_m": 0.1} for name in ("Mercury", "Venus", "Mars")
    }
    campaign = {"observations": {"span_yr": span_yr, "targets": targets}}
    return merged(campaign | {"encounters": None, "searches": None}, more)


LANDER = {"body": "Mars", "cadence_d": 3, "sigma_m": 2, "red_m": 1, "correlation_d": 9}
CAMPAIGNS = {
    "sparse": ranged(20),
    "dense": ranged(1, refit={"belt": "none"}),
    "dense, with the belt, biases and red noise": ranged(
        1, observations={"targets": {"Lander": LANDER}}, refit={"biases": "all"}
    ),
}


@cache
def study_of(name):
    """A campaign, and one flyby's signal from a direct run and from the linear engine."""
    study = SolarSystem(CAMPAIGNS[name], progress=False)._model
    state = flyby(r0_au=60, alpha_rad=0.03)[None]
    direct = DirectEngine(study.snapshot, study.schedule).fly(state).residual_m_g
    return study, direct, study.engine.fly(state).signals


@cache
def fitted_signal(name):
    study, *_ = study_of(name)
    force = study.forces.signal("ppn_beta")
    return force, force_errors(study.campaign, [force])["error"].item()


def free_column(model, place, size, signal):
    """One of the refit's free columns, made `size` times as long as a signal."""
    parameters = model.parameters.all
    free = parameters.columns[:, np.isinf(parameters.prior)]
    column = free[:, int(place * free.shape[1])]
    return size * column * np.linalg.norm(signal) / np.linalg.norm(column)


@pytest.mark.parametrize("name", CAMPAIGNS)
@settings(max_examples=25)
@given(place=st.floats(0, 0.999), power=st.floats(-2, 4), sign=st.sampled_from([-1, 1]))
def test_adding_a_freely_fitted_column_to_a_flyby_changes_nothing(name, place, power, sign):
    study, direct, linear = study_of(name)
    model, basis = study.campaign, study.response.basis
    added = free_column(model, place, sign * 10**power, direct)
    expected = model.statistics(direct).snr_post_fit
    assert model.statistics(direct + added).snr_post_fit == pytest.approx(expected, rel=1e-4, abs=0)

    smooth = basis.compress(added[None])
    rough = Detail(np.array([0]), slice(None), basis.cut(added[None]) - basis.expand(smooth))
    shifted = Signals(linear.coefficients + smooth, basis, [*linear.details, rough])
    assert model.statistics(shifted).snr_post_fit == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("name", CAMPAIGNS)
@settings(max_examples=5)
@given(place=st.floats(0, 0.999), power=st.floats(-2, 4), sign=st.sampled_from([-1, 1]))
def test_adding_a_freely_fitted_column_to_a_force_changes_nothing(name, place, power, sign):
    model, (force, expected) = study_of(name)[0].campaign, fitted_signal(name)
    added = free_column(model, place, sign * 10**power, force.range_m)
    shifted = ForceSignal("shifted", "1", force.range_m + added)
    error = force_errors(model, [shifted])["error"].item()
    assert error == pytest.approx(expected, rel=1e-4, abs=0)


def test_newtons_part_of_a_yukawa_force_does_not_change_its_error():
    (errors,) = yukawa_errors(study_of("dense")[0], [10]).to_numpy()
    assert errors == pytest.approx([errors[2]] * 3, rel=1e-3, abs=0)


@pytest.mark.validation
def test_the_records_yukawa_errors(caplog):
    errors = yukawa_errors(SolarSystem(RECORD, progress=False)._model, [100, 10_000])
    near, far = errors.to_numpy()
    assert near == pytest.approx([near[2]] * 3, rel=0.01, abs=0)
    assert near[2] == pytest.approx(6.1e-8, rel=0.02, abs=0)
    assert far == pytest.approx([np.inf, 6.0e-4, 6.0e-4], rel=0.02)
    assert (
        "cannot be told apart from the mass of Sun: the refit leaves only round-off" in caplog.text
    )


@pytest.mark.slow
def test_direct_runs_and_the_linear_engine_leave_the_same_on_a_dense_schedule():
    config = CAMPAIGNS["dense"] | {"ensembles": {"direct": {"sampler": "halo", "engine": "ias15"}}}
    system = SolarSystem(config, progress=False)
    direct, linear = (system.sample(name, 16)["snr_post_fit"] for name in ("direct", "halo"))
    assert direct.to_numpy() == pytest.approx(linear, rel=0.01)


def test_an_encounter_on_a_dense_schedule_is_scored_as_without_compression():
    system = SolarSystem(CAMPAIGNS["dense"], progress=False)
    full, keys = campaign_of(system._model, compress=False), {"r0_au": 30, "alpha_rad": 1.2}
    expected = full.statistics(full.engine.signals(flyby(**keys)[None]), 1e21).snr_post_fit.item()
    assert system.residuals(**keys).attrs["snr_post_fit"] == pytest.approx(expected, rel=1e-3)


@pytest.fixture(scope="module")
def force_file(tmp_path_factory):
    (file := tmp_path_factory.mktemp("forces") / "mine.py").write_text(FORCES)
    return file


def with_forces(file, config, **forces):
    own = {name: {"function": f"{file}:{name}"} | keys for name, keys in forces.items()}
    return SolarSystem(merged(config, {"refit": {"belt": "none", "forces": own}}), progress=False)


@pytest.mark.slow
def test_a_force_that_the_basis_cannot_hold_absorbs_no_smooth_signal(force_file):
    study = with_forces(force_file, ranged(1, span_yr=2), daily={})._model
    states, full = flyby(r0_au=40, alpha_rad=0.03)[None], campaign_of(study, compress=False)
    expected = full.statistics(full.engine.signals(states)).snr_post_fit
    signals = study.engine.fly(states).signals
    found = study.campaign.statistics(signals).snr_post_fit
    assert found == pytest.approx(expected, rel=1e-4, abs=0)
    what_if = WhatIf(study.campaign, [0], [1]).snr_post_fit(signals)
    assert what_if.ravel() == pytest.approx(expected, rel=1e-4, abs=0)


def test_two_free_forces_of_one_shape_cannot_be_measured(force_file, caplog):
    system = with_forces(force_file, ranged(20), a={}, b={})
    errors = system.force_errors(["a", "b", lambda _t, _x, v: -v, "solar_j2"])["error"]
    assert np.isinf(errors).tolist() == [True, True, True, False]
    assert "the force a cannot be told apart from b:" in caplog.text
    assert "the force b cannot be told apart from a:" in caplog.text


def test_a_prior_on_the_twin_adds_to_a_forces_error(force_file):
    alone = with_forces(force_file, ranged(20), a={}).force_errors("a")["error"].item()
    system = with_forces(force_file, ranged(20), a={}, b={"prior": alone})
    error = system.force_errors("a")["error"].item()
    assert error == pytest.approx(np.hypot(alone, 2.5 * alone), rel=1e-6, abs=0)


@pytest.mark.slow
def test_a_search_cannot_fit_two_free_forces_of_one_shape_either(force_file, caplog):
    system = with_forces(force_file, ranged(20), a={}, b={})
    table = system.observations.assign(residual_m=lambda it: np.sin(it["time_d"]) * it["sigma_m"])
    found = system.search(table, noise="white", templates=64, noise_trials=19, injections=16)
    assert found.fit_forces("a")["error"].tolist() == [np.inf]
    assert "the force a cannot be told apart from b:" in caplog.text


def test_a_force_that_the_suns_mass_absorbs_takes_nothing_from_another():
    study = study_of("sparse")[0]
    model, (beta, expected) = study.campaign, fitted_signal("sparse")
    newton = study.forces.signal(yukawa(study.snapshot.gm[0], 1e300, with_newton=True))
    forces = model.errors.refit.forces | {newton.name: model.errors.refit.forces["solar_j2"]}
    errors = replace(model.errors, refit=model.errors.refit.model_copy(update={"forces": forces}))
    both = replace(model, errors=errors, forces=(*model.forces, newton))
    assert force_errors(both, [beta])["error"].item() == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_refit_with_more_parameters_than_ranges_leaves_nothing_and_says_so(caplog):
    system = SolarSystem(ranged(200, span_yr=3, refit={"belt": "none"}), progress=False)
    assert len(system.observations) < 24
    summary = system.residuals(r0_au=60, alpha_rad=0.03).attrs
    assert summary["snr"] > 0 == summary["snr_post_fit"]
    assert "leaves only round-off of this flyby" in summary["warnings"][-1]
    samples = system.sample("halo", 64)
    assert not samples["snr_post_fit"].any()
    assert "leaves only round-off of all 64 flybys" in caplog.text
    assert not system.precision(samples, "halo")["detections"].any()
    assert not system.forecast(samples, "halo")["detections"].any()


@pytest.mark.parametrize("span_yr", [1.5, 4])
def test_the_error_of_integrating_a_force_is_not_taken_for_its_signal(span_yr, caplog):
    """A short campaign that ranges Mercury precisely has the largest such error."""
    system = SolarSystem(ranged(20, span_yr, refit={"belt": "none"}), progress=False)
    newton = yukawa(system._model.snapshot.gm[0], 10_000, with_newton=True)
    assert system.force_errors(newton)["error"].tolist() == [np.inf]
    assert "cannot be told apart from the mass of Sun" in caplog.text
