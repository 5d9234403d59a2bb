"""Samples that are aimed at the planets, and the whole halo at once."""

import numpy as np
import pandas as pd
import pytest
from accuracy import grazing
from background import plain_sums
from common import BARE
from helpers import config_of
from scipy.stats import ks_2samp

from pbh_flyby import SolarSystem, UserError
from pbh_flyby.config import stages
from pbh_flyby.constants import AU_M, GRAM, KM_S
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.engine.kepler import from_asymptote, through_point
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.engine.panels import build_response
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ensemble.shard import draw_samples
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.ensemble.thinning import states_of, thinned
from pbh_flyby.ephemeris.nbody import simulation, states_at
from pbh_flyby.statistics import forecast
from pbh_flyby.statistics.background import SignalSums, draw_counts

SHORT = {"observations": {"span_yr": 4}} | BARE


@pytest.fixture(scope="module")
def system():
    return SolarSystem(
        SHORT | {"ensembles": {"plain": {"sampler": "halo", "halo": {"aimed_share": 0}}}}
    )


@pytest.fixture(scope="module")
def samples(system):
    return system.sample("halo", 2**14)


@pytest.mark.parametrize("far_side", [False, True])
def test_an_aimed_hyperbola_passes_through_its_point(far_side):
    rng, gm = np.random.default_rng(0), 3e-4
    velocity, point = rng.normal(0, 100 * KM_S, (50, 3)), rng.normal(0, 1, (50, 3))
    impact, after_d = through_point(velocity, point, gm, far_side)
    assert from_asymptote(velocity, impact, -after_d, gm)[:, :3] == pytest.approx(point, abs=1e-7)


def test_aimed_samples_give_the_closed_form_rate_of_passes_near_a_planet(system):
    """Within d of a planet it is n π d² ⟨|v − u|⟩.

    With no wind and one speed, the Sun raises the speed to v and the density by v / v∞. Over
    directions, |v − u| averages to v + u² / (3 v).
    """
    halo = {"speeds": "single", "sun_velocity_km_s": [0, 0, 0], "aimed_share": 0.9}
    settings = stages.shard(config_of(SHORT, {"ensembles": {"halo": {"halo": halo}}}), "halo")
    base, speed = system._model, 200 * KM_S
    draw = draw_samples(base.response, np.arange(2**14), settings)
    nearest = base.engine.fly(states_from_parameters(draw.parameters)).nearest_body_au
    areas = 0.0
    for axis_au in (0.387, 0.723, 1.0, 1.524):
        orbital2 = base.snapshot.gm[0] / axis_au
        local = np.sqrt(speed**2 + 2 * orbital2)
        areas += local / speed * (local + orbital2 / (3 * local)) / speed
    by_planets = draw.impact_au > 0.1
    for distance in (3e-4, 1e-3, 3e-3):
        found = np.mean(draw.weight * (nearest < distance) * by_planets)
        assert found == pytest.approx(areas * (distance / 50) ** 2, rel=0.06)


def test_aiming_changes_nothing_where_the_plain_sampler_is_sound(system, samples):
    aimed, plain = (
        Survival(each["snr_post_fit"].to_numpy(), each["weight"].to_numpy())
        for each in (samples, system.sample("plain", 2**14))
    )
    q = plain.threshold(np.geomspace(1e-4, 0.5, 8))
    assert (np.abs(aimed(q) - plain(q)) < 3 * np.hypot(aimed.error(q), plain.error(q))).all()
    assert samples["weight"].mean() == pytest.approx(1, abs=0.01)
    rare = aimed.threshold(np.array([1e-9]))
    assert plain.count(rare) < 3
    assert aimed.error(rare) < 0.2 * aimed(rare)


@pytest.mark.slow
def test_the_audit_leaves_out_only_what_goes_through_a_planet(system, samples):
    through = (samples["nearest_body_au"] < 6371 / 149_597_870.7) & ~samples["inside_sun"]
    assert through.any()
    chosen = system.audit(samples, "halo").query("chosen_as == 'closest to a body'")["sample"]
    assert set(chosen) <= set(samples[~through].nsmallest(3, "nearest_body_au")["sample"])
    assert len(chosen)


def test_a_direct_run_stays_linear_past_a_planet_that_is_no_longer_ranged(snapshot):
    times = {"Saturn": np.arange(0, 200.0, 20), "Mars": np.arange(0, 1500.0, 20)}
    schedule = Schedule.of(times, snapshot.names)
    state = grazing(snapshot, 6, 900, [0, 0, 1e-5], np.array([300, 200, 0]) * KM_S)
    direct = DirectEngine(snapshot, schedule).linear_residual(state)[0]
    linear = LinearEngine(build_response(snapshot, schedule)).signals(state[None])[0]
    assert np.linalg.norm(direct - linear) < 1e-2 * np.linalg.norm(linear)


def test_a_thinned_ensemble_keeps_its_survival_function(samples):
    rows, share = thinned(lambda name: samples[name].to_numpy())
    merit = samples["snr_post_fit"].to_numpy()
    whole = Survival(merit, samples["weight"].to_numpy())
    q = whole.threshold(np.geomspace(1e-8, 0.5, 12))
    assert len(rows) < len(samples)
    assert Survival(merit[rows], share)(q) == pytest.approx(whole(q), rel=0.05)


def test_a_summed_realisation_is_one_direct_run_with_all_its_pbhs(system, samples):
    base, mass_g = system._model, 1e26
    column = lambda name: samples[name].to_numpy()  # noqa: E731
    rows, share = thinned(column)
    counts, signed = draw_counts(30 * share, 1, np.random.default_rng(1))
    assert (counts == signed).all()
    states = states_of(column, rows)
    sums = SignalSums(base.response.basis, signed)
    for batch in base.engine.flights(states):
        sums.add(*batch)
    summed = mass_g * sums.residual_m_g()[0]
    present = np.flatnonzero(counts[0])
    assert len(present) > 20

    def ranges_m(mass):
        gm = np.append(base.snapshot.gm, mass * GRAM * counts[0, present].astype(float))
        sim = simulation(gm, np.vstack([base.snapshot.state, states[present]]))
        lines = base.schedule.lines_of_sight(states_at(sim, base.schedule.time_d))
        return np.linalg.norm(lines, axis=1) * AU_M

    assert base.schedule.errors(summed, ranges_m(mass_g) - ranges_m(0)).max() < 1e-3


def test_a_forecast_is_hatched_only_where_the_sum_alone_passes(system, samples):
    settings = stages.forecast(config_of(SHORT), "halo")
    columns = {name: samples[name].to_numpy() for name in forecast.COLUMNS}
    summed = pd.DataFrame(
        {"mass_g": [1e17, 1e20, 1e23], "snr_post_fit": [9, 9, 4], "loudest_snr_post_fit": [3, 8, 3]}
    )
    table = forecast.forecast(columns, system.precision(samples, "halo"), settings, summed)
    clear = table[~table["mass_g"].between(3e18, 3.3e18)]
    assert (clear["flybys_overlap"] == (clear["mass_g"] < 3e18)).all()


@pytest.mark.validation
def test_the_background_agrees_with_the_plain_sum_of_fresh_flybys(system, samples):
    table = system.background(samples, "halo").set_index("mass_g")
    ours = table.loc[table.index.unique()[4]]
    plain = plain_sums(system, "plain", ours.index[0], 64, seed=0)
    assert ours["flybys"].mean() == pytest.approx(plain["flybys"].mean(), rel=0.02)
    for name in plain.columns.drop("flybys"):
        assert ks_2samp(ours[name], plain[name]).pvalue > 0.01
    empty = table[table["flybys"] == 0]
    assert len(empty)
    assert not empty.drop(columns="realisation").any(axis=None)
    with pytest.raises(UserError, match="needs an ensemble with `sampler: halo`"):
        system.background(system.sample("paper", 4), "paper")
