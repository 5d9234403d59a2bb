"""Dense campaigns and large banks, in their bases, against the full computations and IAS15."""

import numpy as np
import pytest
from accuracy import grazing, random_flybys
from helpers import config_of, flyby
from reduced_bases import bank_snr_changes, campaign_of, errors_against_full

from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.constants import KM_S
from pbh_flyby.engine import direct
from pbh_flyby.engine.compression import Detail, Signals
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.response_file import read_response, write_response
from pbh_flyby.ensemble.audit import audit
from pbh_flyby.errors import UserError
from pbh_flyby.links import Link
from pbh_flyby.refit.what_if import WhatIf
from pbh_flyby.search import reduced
from pbh_flyby.statistics.background import SignalSums


def dense(cadence_d=1, **mars):
    targets = {
        "Mercury": {"cadence_d": cadence_d, "start_yr": 1.3},
        "Mars": {"cadence_d": cadence_d, "min_sun_angle_deg": 30, **mars},
        "Lander": {"body": "Mars", "cadence_d": 3, "sigma_m": 2, "start_yr": 0.7, "stop_yr": 2},
    }
    layer = {"observations": {"span_yr": 4, "targets": targets}, "refit": {"biases": "all"}}
    return CachedModel(config_of(layer, {"encounters": {"benchmark": None}, "searches": None}))


@pytest.fixture(
    scope="module", params=[{}, {"red_m": 0.5, "correlation_d": 3}], ids=["white", "red"]
)
def study(request):
    return dense(**request.param)


@pytest.fixture(scope="module")
def states(study):
    return random_flybys(study.snapshot, study.schedule.time_d[-1], 300, seed=3)


def test_a_campaign_costs_what_its_span_does():
    daily, denser = (dense(cadence_d).response for cadence_d in (1, 0.1))
    assert len(denser.schedule) > 8 * len(daily.schedule)
    assert len(denser.basis) < 1.2 * len(daily.basis) < len(daily.schedule) / 2


def test_a_sparse_campaign_keeps_its_observations(response):
    assert response.basis.is_complete


def test_merits_are_those_of_the_full_computation(study, states):
    errors = errors_against_full(study.campaign, campaign_of(study, compress=False), states)
    assert errors["δr"].max() < 3e-4
    assert max(errors["q_fom"].max(), errors["snr"].max()) < 1e-4
    assert errors["snr_post_fit"].max() < 1e-3


def test_the_basis_scores_just_as_the_observations_do(study, states):
    model = study.campaign
    signals = model.engine.fly(states).signals
    everywhere = Detail(np.arange(len(states)), slice(None), signals.at_observations())
    expanded = Signals(0 * signals.coefficients, signals.basis, [everywhere])
    merits, plain = model.statistics(signals), model.statistics(expanded)
    assert signals.details
    assert merits.snr_post_fit / merits.snr == pytest.approx(
        plain.snr_post_fit / plain.snr, abs=1e-7
    )
    (what_if,) = WhatIf(model, [1], [1]).snr_post_fit(signals)[0]
    assert what_if / merits.snr == pytest.approx(merits.snr_post_fit / merits.snr, abs=1e-6)


def test_the_kink_of_a_close_pass_is_kept(study):
    """A week before the end, the kink is all of the signal."""
    snapshot, schedule = study.snapshot, study.schedule
    mars, velocity = snapshot.names.index("Mars"), np.array([0.8, 0, 0.6]) * 200 * KM_S
    end_d = schedule.time_d[schedule.rows(Link("Mars"))][-1]
    state = grazing(snapshot, mars, end_d - 7.3, np.array([0, 0.002, 0]), velocity)[None]
    exact = DirectEngine(snapshot, schedule).fly(state).residual_m_g
    errors = schedule.errors(study.engine.signals(state), exact)
    assert errors[0, schedule.links.index(Link("Mars"))] < 1e-4


def test_interpolated_direct_runs_are_those_that_stop_at_each_range(study, monkeypatch):
    engine, state = DirectEngine(study.snapshot, study.schedule), flyby(r0_au=80, alpha_rad=0.02)
    difference, path = engine.difference(state, 1e27, -1e27)
    monkeypatch.setattr(direct, "GRID_RAD", 1e-3)
    exact, stopping = engine.difference(state, 1e27, -1e27)
    assert len(path.time_d) < len(stopping.time_d) / 4
    assert study.schedule.errors(difference, exact).max() < 2e-5


def test_the_audit_passes_and_can_fail(study):
    samples = study.samples("halo", 256)
    column = lambda name: samples[name].to_numpy()  # noqa: E731
    report = audit(study.snapshot, study.campaign, column, 1e27, "samples")
    assert report["post_fit_error"].max() < 1e-3
    samples["snr_post_fit"] *= 1.03
    with pytest.raises(UserError, match="the audit failed"):
        audit(study.snapshot, study.campaign, column, 1e27, "samples")


def test_sums_keep_the_close_passes(study, states):
    counts = np.random.default_rng(0).poisson(0.2, (3, len(states))).astype(np.float32)
    sums = SignalSums(study.response.basis, counts)
    for half in np.split(np.arange(len(states))[::-1], 2):
        sums.add(half, study.engine.fly(states[half]).signals)
    exact = counts @ study.engine.signals(states)
    assert study.schedule.errors(sums.residual_m_g(), exact).max() < 1e-6


def test_the_basis_is_stored_with_the_response(study, tmp_path):
    write_response(tmp_path / "response.bin", study.response)
    terms = np.arange(len(study.response.basis), dtype=float)
    again = read_response(tmp_path / "response.bin").basis
    assert np.array_equal(again.expand(terms), study.response.basis.expand(terms))


@pytest.mark.parametrize("noise", ["white", "red"])
def test_a_reduced_bank_finds_what_the_full_one_does(monkeypatch, noise):
    monkeypatch.setattr(reduced, "FEWEST_TEMPLATES", 2048)
    changes = bank_snr_changes(None, 64, noise=noise, templates=2048)
    assert all(np.mean(each < 0.01) > 0.95 for each in changes.values())
