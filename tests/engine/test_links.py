"""Ranges between any two bodies, and bodies that are given by orbital elements."""

import numpy as np
import pandas as pd
import pytest
from common import BARE
from helpers import config_of, flyby
from mission_helpers import NEARBY_FLYBY, PROBE, links_config, probe_config, system_of

from pbh_flyby import UserError
from pbh_flyby.config import stages
from pbh_flyby.constants import AU_M, GRAM
from pbh_flyby.engine.aiming import aims_at_planets
from pbh_flyby.engine.baseline import run_baseline
from pbh_flyby.engine.baseline_file import read_baseline, write_baseline
from pbh_flyby.engine.kepler import elements_of
from pbh_flyby.ephemeris.nbody import propagate, simulation, states_at
from pbh_flyby.ephemeris.snapshot_file import write_snapshot
from pbh_flyby.ephemeris.sources import take_snapshot
from pbh_flyby.links import Link, links_in


def distances_m(snapshot, rows, *more):
    """The distance between each row's two bodies in an IAS15 run, with no use of a schedule."""
    gm, state = (list(each) for each in (snapshot.gm, snapshot.state))
    sim = simulation(np.array(gm + [it[0] for it in more]), state + [it[1] for it in more])
    positions = states_at(sim, rows["time_d"].to_numpy())[..., :3]
    ends = [[snapshot.names.index(end) for end in link] for link in links_in(rows)]
    return AU_M * np.array(
        [np.linalg.norm(at[i] - at[j]) for at, (i, j) in zip(positions, ends, strict=True)]
    )


def assert_agrees_with_ias15(system):
    rows, state = system.observations, flyby(**NEARBY_FLYBY)
    plus, minus = (
        distances_m(system._model.snapshot, rows, (sign * 1e27 * GRAM, state)) for sign in (1, -1)
    )
    rows = rows.assign(direct=(plus - minus) / 2e6, linear=system.signals(NEARBY_FLYBY)[0])
    for _, own in rows.groupby([link.name for link in links_in(rows)]):
        assert (own["linear"] - own["direct"]).abs().max() < 1e-3 * own["direct"].abs().max()


def test_links_between_planets_reproduce_the_independent_values():
    known = {
        Link("Venus", "Mercury"): (0.087310, -0.037936),
        Link("Mars", "Mercury"): (0.399047, 0.141895),
        Link("Mars", "Venus"): (0.524682, -0.005461),
    }
    system = system_of(links_config(*(link[::-1] for link in known)))
    rows = system.observations.assign(residual_m=system.signals({"mass_g": 1e21})[0])
    for link, (largest, at_day_6000) in known.items():
        own = rows[[each == link for each in links_in(rows)]].set_index("time_d")["residual_m"]
        assert (own.abs().max(), own[6000]) == pytest.approx((largest, at_day_6000), rel=1e-3)


def test_the_probe_reproduces_the_independent_values():
    signal = system_of(probe_config()).signals({"r0_au": 200, "alpha_rad": 0.01})[0]
    assert (np.abs(signal).max(), signal[300]) == pytest.approx((0.56802, -0.23371), rel=1e-3)


def test_unusual_links_agree_with_ias15_even_if_they_share_a_target_and_are_compressed():
    bodies = {"probe": PROBE, "twin": PROBE | {"node_deg": 160, "gm_km3_s2": 0}}
    links = [("Jupiter", "Mars"), ("probe", "Mars"), ("twin", "probe"), ("Sun", "Earth")]
    system = system_of(
        links_config(*links, span_yr=3, cadence_d=2), {"ephemeris": {"bodies": bodies}}
    )
    assert not system._model.response.basis.is_complete
    assert_agrees_with_ias15(system)


def test_an_eccentric_orbit_gets_shorter_steps_and_agrees_with_ias15():
    system = system_of(probe_config(span_yr=3, perihelion_au=0.3, eccentricity=0.6))
    assert system._model.response.step_d < 20
    assert_agrees_with_ias15(system)


@pytest.mark.slow
def test_a_link_and_its_reverse_give_the_same_residuals_and_forecast():
    links = [("Venus", "Mars"), ("Earth", "Mars")]
    there, back = (
        system_of(links_config(*each, span_yr=4)) for each in (links, [it[::-1] for it in links])
    )
    signals = [
        system.observations.assign(m=system.signals(NEARBY_FLYBY)[0]).sort_values(["time_d", "m"])
        for system in (there, back)
    ]
    assert signals[0]["m"].to_numpy() == pytest.approx(signals[1]["m"].to_numpy(), abs=1e-12)
    one, other = (it.forecast(it.sample("halo", 2048), "halo") for it in (there, back))
    assert one["detections"].max() > 0
    pd.testing.assert_series_equal(one["detections"], other["detections"], rtol=1e-6)


def test_the_sun_cut_is_the_angle_that_the_observer_sees(snapshot):
    def kept(observer, body):
        ranging = {"observer": observer, "body": body, "cadence_d": 5, "min_sun_angle_deg": 35}
        layer = {"observations": {"span_yr": 3, "targets": {"it": ranging | {"sigma_m": 1}}}}
        schedule, _ = run_baseline(snapshot, stages.campaign(config_of(layer)))
        return schedule.time_d[schedule.instrument == "it"]

    # Venus is never more than 32° from the Sun in the sky of Mars.
    with pytest.raises(UserError, match=r"Venus gets at most [23]\d\.\d° .* as seen from Mars"):
        kept("Mars", "Venus")
    times = np.arange(0, 3 * 365.25, 5)
    sun, _, venus, _, mars = states_at(simulation(snapshot.gm, snapshot.state), times)[
        :, :5, :3
    ].swapaxes(0, 1)
    unit = [it / np.linalg.norm(it, axis=1, keepdims=True) for it in (sun - venus, mars - venus)]
    assert list(kept("Venus", "Mars")) == list(times[np.vecdot(*unit) < np.cos(np.radians(35))])


def test_samples_are_aimed_at_the_ends_of_the_links_and_not_at_earth():
    response = system_of(links_config(("Venus", "Mars"), span_yr=1))._model.response
    aims = aims_at_planets(response, np.array([[0.0, 0.05, 0.1]]), np.array([100.0]))
    assert [response.schedule.names[body] for body in aims.body] == ["Venus", "Mars"]


def test_tables_have_an_observer_column_only_if_a_range_does_not_start_at_earth():
    from_earth = {"observations": {"span_yr": 1, "targets": {"Mars": {"observer": "earth"}}}}
    assert list(system_of(from_earth).observations) == ["time_d", "target", "sigma_m"]
    assert stages.campaign(config_of(from_earth)).targets["Mars"].observer is None
    from_venus = {"observations": {"span_yr": 1, "targets": {"Mars": {"observer": "venus"}}}}
    rows = system_of(from_venus).observations
    assert list(rows) == ["time_d", "observer", "target", "sigma_m"]
    assert set(links_in(rows)) == {Link("Mercury"), Link("Venus"), Link("Mars", "Venus")}


def test_links_and_a_probe_come_back_from_their_files(tmp_path):
    config = config_of(probe_config(), links_config(("Venus", "probe"), span_yr=1))
    snapshot, campaign = take_snapshot(stages.snapshot(config)), stages.campaign(config)
    schedule, range_m = run_baseline(snapshot, campaign)
    files = pd.Series({"snapshot": tmp_path / "s.csv", "baseline": tmp_path / "b.parquet"})
    write_snapshot(files.snapshot, snapshot)
    write_baseline(files.baseline, snapshot, campaign, schedule, range_m)
    again, same = read_baseline(files)
    assert same.is_like(schedule)
    assert (again.from_elements, again.gm_km3_s2[-1]) == (("probe",), 0)
    assert range_m == pytest.approx(distances_m(snapshot, pd.read_parquet(files.baseline)))


@pytest.mark.parametrize("gm_km3_s2", [0, 4e5])
def test_a_body_has_its_elements_at_its_date_of_perihelion(gm_km3_s2):
    date = 2460231.5 + 900
    config = config_of(probe_config(perihelion_date=date, gm_km3_s2=gm_km3_s2))
    then = propagate(take_snapshot(stages.snapshot(config)), date)
    relative = then.state[[-1]] - then.state[0]
    elements = elements_of(relative, then.gm[0] + then.gm[-1])[0]
    assert elements == pytest.approx([1.1, 0.05, 10, 40, 70], rel=1e-5)
    assert np.linalg.norm(relative[0, :3]) == pytest.approx(1.1, rel=1e-5 if gm_km3_s2 else 1e-9)


def test_a_close_pass_of_a_planet_is_refused_with_its_cause(snapshot):
    mars = propagate(snapshot, snapshot.epoch_jd + 200)
    x = mars.state[4, :3] - mars.state[0, :3]
    # The probe is at perihelion 0.001 au outside Mars, and crosses the ecliptic steeply.
    longitude, latitude = np.arctan2(x[1], x[0]), np.arcsin(x[2] / np.linalg.norm(x))
    elements = {
        "perihelion_au": np.linalg.norm(x) + 0.001,
        "inclination_deg": 90,
        "node_deg": np.degrees(longitude),
        "argument_deg": np.degrees(latitude),
        "perihelion_date": mars.epoch_jd,
    }
    with pytest.raises(UserError, match=r"bodies\.probe: comes within .* of Mars near 2024-0[45]"):
        system_of(probe_config(span_yr=1, **elements))


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (
            links_config(("Mars", "mars")),
            r"to mars\.observer: a range cannot go from Mars to itself",
        ),
        (links_config(("Venis", "Mars")), r"\.observer: 'Venis' is not a body; did you mean Venus"),
        (probe_config(id=2000433), r"bodies\.probe\.id: cannot stand beside perihelion_au"),
        ({"ephemeris": {"bodies": {"Mars": PROBE}}}, r"bodies\.Mars\.id: cannot stand beside"),
        (probe_config(node_deg=None), r"bodies\.probe\.node_deg: is needed beside"),
        (probe_config(gm_km3_s2=-1), r"bodies\.probe\.gm_km3_s2: must be at least 0"),
        (probe_config(perihelion_au=1e-3, eccentricity=1), r"perihelion_au: is inside the Sun"),
        (probe_config(perihelion_au=0.006, eccentricity=1), r"probe needs steps of .* GB"),
        ({"ephemeris": {"bodies": {"probe": {}}}}, r"bodies\.probe\.id: is needed, or else"),
        ({"ephemeris": {"bodies": {"Sun": {"gm_km3_s2": 0}}}}, r"bodies\.Sun: needs an id, and"),
    ],
)
def test_a_bad_link_or_body_is_refused_with_its_key(layer, message):
    with pytest.raises(UserError, match=message):
        system_of(BARE, layer)
