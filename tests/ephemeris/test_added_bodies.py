"""Bodies that a user adds: their elements' date, their twins, and their close passes."""

import re
from dataclasses import replace

import numpy as np
import pytest
from accuracy import belt_errors
from astropy.table import Table
from astropy.time import Time
from common import BARE
from helpers import ATLAS, config_of, flyby, shared_case
from mission_helpers import PROBE, probe_config, system_of

from pbh_flyby.api.flyby_table import read_flybys
from pbh_flyby.config import stages
from pbh_flyby.config.layers import encounter_of
from pbh_flyby.constants import AU_KM, KM_S
from pbh_flyby.engine.baseline import run_baseline
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.flybys import state_of
from pbh_flyby.engine.followable import _added_bodies, resolving_step_d
from pbh_flyby.engine.kepler import pericentre
from pbh_flyby.engine.layout import shortest_panel_d
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.engine.panels import build_response
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.transport import Transport, as_start
from pbh_flyby.ephemeris.elements import after_pericentre, at_pericentre
from pbh_flyby.ephemeris.nbody import propagate, read_state, simulation
from pbh_flyby.ephemeris.snapshot import STATE_KM
from pbh_flyby.ephemeris.sources import take_snapshot
from pbh_flyby.ephemeris.twins import TOGETHER, check_no_twins, separation
from pbh_flyby.errors import UserError
from pbh_flyby.files.records import plain
from pbh_flyby.quantities import plain_keys
from pbh_flyby.refit.asteroids import PACKAGED, read_asteroids
from pbh_flyby.refit.belt import belt_partials

EXTENDED = {"refit": {"belt": "extended"}}
EARTH, MARS, VESTA = 3, 4, 11
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def elements_at(snapshot, state, dated=True):
    """REBOUND's osculating elements of a barycentric state at the snapshot's epoch."""
    sim = simulation([snapshot.gm[0], 0], [snapshot.state[0], state])
    orbit = sim.particles[1].orbit(primary=sim.particles[0])
    return {
        "perihelion_au": orbit.a * (1 - orbit.e),
        "eccentricity": orbit.e,
        "inclination_deg": np.degrees(orbit.inc),
        "node_deg": np.degrees(orbit.Omega),
        "argument_deg": np.degrees(orbit.omega),
        "perihelion_date": snapshot.epoch_jd + orbit.T,
    } | ({"elements_date": snapshot.epoch_jd} if dated else {})


def snapshot_with(**bodies):
    return take_snapshot(stages.snapshot(config_of({"ephemeris": {"bodies": bodies}})))


def km_between(state, other):
    return np.linalg.norm((state - other)[:3]) * AU_KM


@pytest.fixture(scope="module")
def rows(snapshot):
    """The states of the extended belt, by name."""
    asteroids, states = read_asteroids(stages.belt(config_of(EXTENDED)), snapshot)
    return {asteroid.name: state for asteroid, state in zip(asteroids, states, strict=True)}


def matches(snapshot):
    asteroids, _ = read_asteroids(stages.belt(config_of(EXTENDED)), snapshot)
    return {asteroid.name: asteroid.body for asteroid in asteroids if asteroid.body}


@pytest.mark.parametrize("e", [0, 0.3, 0.97, 1 - 1e-10, 1, 1 + 1e-10, 1.2, 6, 3000])
def test_keplers_equation_agrees_with_an_integration(snapshot, e):
    elements, gm = np.array([[0.8, e, 25, 100, 200]]), snapshot.gm[0]
    times = np.array([0, 1e-3, -40, 900, -7000])
    found = after_pericentre(elements.repeat(len(times), 0), times, gm)
    for time, state in zip(times, found, strict=True):
        sim = simulation([gm, 0], [np.zeros(6), at_pericentre(elements, gm)[0]])
        sim.integrate(time)
        assert separation(state, read_state(sim)[1:]) < 1e-10
    distance, wait = pericentre(found, gm)
    assert distance == pytest.approx(0.8, rel=1e-7)
    assert e == 0 or wait[:3] == pytest.approx(-times[:3], abs=1e-5)


@pytest.mark.parametrize(("days", "most_km"), [(0, 0.01), (700, 5), (-3000, 5)])
def test_vestas_elements_of_any_date_give_its_de440_state(snapshot, days, most_km):
    then = propagate(snapshot, snapshot.epoch_jd + days)
    elements = elements_at(then, then.state[VESTA])
    added = snapshot_with(Vesta=None, Mine=elements)
    assert km_between(added.state[-1], snapshot.state[VESTA]) < most_km


def test_without_their_date_vestas_elements_hold_at_perihelion(snapshot):
    elements = elements_at(snapshot, snapshot.state[VESTA], dated=False)
    added = snapshot_with(Vesta=None, Mine=elements)
    assert km_between(added.state[-1], snapshot.state[VESTA]) > 1e5
    same = snapshot_with(Vesta=None, Mine=elements | {"elements_date": elements["perihelion_date"]})
    assert np.array_equal(same.state_km, added.state_km)


def test_encounters_and_tables_take_the_date_in_every_form(snapshot):
    then, others = propagate(snapshot, snapshot.epoch_jd + 700), snapshot.without(["Vesta"])
    elements, config = elements_at(then, then.state[VESTA]), config_of()
    time = Time(then.epoch_jd, format="jd", scale="tdb")
    transport = Transport(others)
    for date in (then.epoch_jd, time.iso, time.tai):
        keys = elements | {"elements_date": date}
        start = as_start(others, encounter_of(config, "f", plain_keys(keys, "f")).flyby)
        assert km_between(state_of(start), snapshot.state[VESTA]) < 20
        states = read_flybys(config, keys | {"mass_g": [1, 2]}, "f").states(transport)
        assert states[1] == pytest.approx(state_of(start), abs=1e-9)
    columns = {key: [value] for key, value in elements.items()} | {"elements_date": [700.0]}
    table = Table(columns, meta={"JDREF": snapshot.epoch_jd, "TIMEUNIT": "d", "TIMESYS": "TDB"})
    assert read_flybys(config, table, "f").elements_date.tolist() == [then.epoch_jd]


def test_records_hold_the_date_only_if_it_is_given():
    layer = {"encounters": {"it": ATLAS}, "ephemeris": {"bodies": {"probe": PROBE}}}
    config = config_of(layer)
    assert plain(stages.flyby(config, "it")) == ATLAS
    assert "elements_date" not in str(plain(config))
    dated = config_of(layer, {"encounters": {"it": {"elements_date": 2460900.5}}})
    assert plain(stages.flyby(dated, "it")) == ATLAS | {"elements_date": 2460900.5}


def test_a_distant_bodys_perihelion_may_be_centuries_away():
    far = PROBE | {"perihelion_au": 38, "eccentricity": 0.44, "perihelion_date": "2257-01-01"}
    state = snapshot_with(Far=far | {"elements_date": "2023-10-14"}).state[-1]
    assert 90 < np.linalg.norm(state[:3]) < 98  # near its aphelion of 97.7 au


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"id": 2000433, "gm_km3_s2": 1, "elements_date": 2460000}, "id: cannot stand beside ele"),
        ({"elements_date": 2460000}, "perihelion_au: is needed beside elements_date"),
        (PROBE | {"elements_date": 60200}, "elements_date: must be a date"),
        (PROBE | {"elements_date": "1700-01-01"}, "elements_date: is over 200 years"),
        ({"aphelion_au": 2}, r"give perihelion_au, which is Q \(1 − e\)/\(1 \+ e\)"),
        ({"semi_major_axis_au": 2}, r"give perihelion_au, which is a \(1 − e\)"),
        ({"mean_anomaly_deg": 2}, "give perihelion_date, which is"),
        ({"longitude_of_perihelion_deg": 2}, "give argument_deg, which is"),
        ({"argument_of_perihelion_deg": 2}, r"did you mean argument_deg\?$"),
        ({"longitude_of_ascending_node_deg": 2}, r"did you mean node_deg\?$"),
        ({"epoch": 2}, r"did you mean elements_date\?$"),
        ({"tp": 2}, r"did you mean perihelion_date\?$"),
        ({"perihelion_km": 2}, r"did you mean perihelion_au\? Its value is in au, not km$"),
        ({"gm_m3_s2": 2}, r"did you mean gm_km3_s2\? Its value is in km3/s2, not m3/s2$"),
    ],
)
def test_a_bad_key_of_a_body_gets_advice_that_works(keys, message):
    with pytest.raises(UserError, match=message):
        config_of({"ephemeris": {"bodies": {"it": keys}}})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"mass_g": 1e20, "e": 2}, r"column e is no key.*did you mean eccentricity\?"),
        ({"e": 2, "q": 1}, r"encounter's key; did you mean eccentricity\?"),
        ({"perihelion_au": 1, "e": 2}, r"column e is no key.*did you mean eccentricity\?"),
        ({"mass_g": 1e20, "aphelion_au": 2}, "give perihelion_au, which is Q"),
        (ATLAS | {"epoch": 2460900.5}, "column epoch is no key, and elements_date would be left"),
        (ATLAS | {"elements_date": np.float32(2460900)}, "elements_date: is in single precision"),
        ({"r0_au": 9, "elements_date": 2460900.5}, "r0_au: cannot stand beside elements_date"),
    ],
)
def test_a_bad_column_gets_advice_that_works(table, message):
    with pytest.raises(UserError, match=message):
        read_flybys(config_of(), table, "f")


def test_a_circular_orbit_raises_no_warning():
    for angle in range(0, 360, 45):
        added = snapshot_with(probe=PROBE | {"eccentricity": 0, "argument_deg": angle})
        assert _added_bodies(added) == ["probe"]
    assert pericentre(np.array([[1.0, 0, 0, 0, 1, 0]]), 1.0)[0] == 1


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("gm", [0, 17.3])
def test_vesta_under_another_name_is_refused(snapshot, dated, gm):
    elements = elements_at(snapshot, snapshot.state[VESTA], dated) | {"gm_km3_s2": gm}
    with pytest.raises(UserError, match=r"Mine is only .* from Vesta, .* remove Mine and use Ves"):
        snapshot_with(Mine=elements)


def test_two_added_bodies_and_two_planets_can_be_twins(snapshot, rows):
    one, other = (elements_at(snapshot, rows["Pallas"], dated) for dated in (True, False))
    with pytest.raises(UserError, match=r"b is only .* from a,"):
        snapshot_with(a=one | {"gm_km3_s2": 13.7}, b=other)
    mars = elements_at(snapshot, snapshot.state[MARS] + [0.01, 0, 0, 0, 0, 0])
    with pytest.raises(UserError, match=r"Red is only .* from Mars,"):
        snapshot_with(Red=mars | {"gm_km3_s2": 42828})
    pluto = with_body(snapshot, "By number", snapshot.state[9] + [1e-5, 0, 0, 0, 0, 0], 870)
    with pytest.raises(UserError, match=r"By number is only .* from Pluto,"):
        check_no_twins(pluto)


@pytest.mark.parametrize("name", ["Egeria", "Pandora"])  # one from each table of the extended belt
def test_a_row_and_a_body_count_once_or_are_refused(snapshot, rows, name):
    exact = elements_at(snapshot, rows[name])
    off = elements_at(snapshot, rows[name] + [0, 0, 0.01, 0, 0, 0])
    assert matches(snapshot_with(**{f"13 {name.upper()}": off})) == {name: f"13 {name.upper()}"}
    assert matches(snapshot_with(rock=exact)) == {name: "rock"}
    with pytest.raises(UserError, match=rf"bodies\.rock: is only .* name it {name}, and it counts"):
        matches(snapshot_with(rock=off))
    with pytest.raises(UserError, match=rf"is already the body {name}, so remove rock"):
        matches(snapshot_with(rock=off, **{name: exact}))


def test_egeria_has_the_snr_of_one_body_with_an_uncertain_mass(shared, tmp_path):
    lines = PACKAGED.read_text().splitlines()
    (tmp_path / "belt.csv").write_text("\n".join(it for it in lines if "Egeria" not in it))
    config = shared_case(shared, "egeria-twice")
    config["refit"]["accelerations"] = {"Egeria": {"sigma_m_s2": 1e-20, "interval_d": 400}}
    flybys = {"r0_au": 60, "alpha_rad": 0.04, "theta_rad": [0.3, 1, 2, 2.6], "phi_rad": 2}
    width = next(line for line in lines if line.startswith("Egeria")).split(",")[3]
    system = system_of(config)
    once = {
        "belt": str(tmp_path / "belt.csv"),
        "masses": [*system._config.refit.masses, "Egeria"],
        "priors": {"Egeria": {"gm_km3_s2": width}},
    }
    expected = system_of(config, {"refit": once}).merits(flybys)["snr_post_fit"].to_numpy()
    assert system.merits(flybys)["snr_post_fit"].to_numpy() == pytest.approx(expected, rel=1e-3)

    model, source = system._model, stages.belt(system._config)
    belt = belt_partials(model.snapshot, model.response, source)
    column = [asteroid.body for asteroid in belt.asteroids].index("Egeria")
    assert belt_errors(model.snapshot, model.schedule, source, belt, [column]) < 1e-3


def test_neighbours_are_not_twins(snapshot, rows, shared):
    for name in ("pair-261-km", "short-link", "three-craft-nanometre"):
        bodies = shared_case(shared, name)["ephemeris"]["bodies"]
        assert not matches(snapshot_with(**bodies))
        snapshot_with(**{key: body | {"gm_km3_s2": 1e-16} for key, body in bodies.items()})
    beside_earth = elements_at(snapshot, 1.01 * snapshot.state[EARTH])
    assert not matches(snapshot_with(probe=beside_earth, Psyche=PROBE))
    states = np.array(list(rows.values())) - snapshot.state[0]
    assert min(np.partition(separation(it, states), 1)[1] for it in states) > TOGETHER


def with_body(snapshot, name, state, gm=4e-9):
    """The snapshot with one more body, as a source would give it for an id."""
    return replace(
        snapshot,
        names=(*snapshot.names, name),
        gm_km3_s2=np.append(snapshot.gm_km3_s2, gm),
        state_km=np.vstack([snapshot.state_km, state / STATE_KM]),
    )


def passing_earth(snapshot, distance_au, name="Rock"):
    then = propagate(snapshot, snapshot.epoch_jd + 300)
    state = then.state[EARTH] + [0, 0, distance_au, 7 * KM_S, 0, 0]
    return propagate(with_body(then, name, state), snapshot.epoch_jd)


def ranging(snapshot, days, name="Rock"):
    return Schedule.of({name: np.arange(0.0, days, 10)}, snapshot.names)


def error_against_ias15(snapshot, schedule):
    state = flyby(r0_au=12, alpha_rad=0.15, theta_rad=1.0)[None]
    linear = LinearEngine(build_response(snapshot, schedule)).signals(state)
    return schedule.errors(linear, DirectEngine(snapshot, schedule).fly(state).residual_m_g).max()


def day_in(message, words, snapshot):
    return Time(re.search(rf"{words} ([\d-]+)", message)[1]).jd - snapshot.epoch_jd


@pytest.mark.parametrize("name", ["Rock", "Vesta"])
def test_a_close_pass_by_a_body_with_an_id_is_refused_with_advice_that_works(snapshot, name):
    system = passing_earth(snapshot.without([name]), 0.00025, name)
    with pytest.raises(UserError, match=rf"{name}: comes within .* of Earth near 2024-08") as error:
        build_response(system, ranging(system, 700, name))
    before = day_in(str(error.value), "end the observations before", system)
    assert error_against_ias15(system, ranging(system, before, name)) < 1e-3
    later = propagate(system, system.epoch_jd + day_in(str(error.value), "epoch to", system))
    assert error_against_ias15(later, ranging(later, 400, name)) < 1e-3


def test_a_wider_pass_by_a_body_with_an_id_gets_shorter_steps(snapshot):
    system = passing_earth(snapshot, 0.02)
    assert resolving_step_d(system, ranging(system, 700)) < shortest_panel_d(system)
    assert error_against_ias15(system, ranging(system, 700)) < 1e-3


@pytest.mark.parametrize("keys", [{}, {"split_moon": True}, {"epoch": "1930-01-01"}])
def test_the_default_bodies_need_no_check(keys):
    assert not _added_bodies(take_snapshot(stages.snapshot(config_of({"ephemeris": keys}))))


def test_a_launch_is_told_to_start_later_and_that_works(shared):
    def baseline(*layers):
        config = config_of(shared_case(shared, "launch-from-earth"), BARE, *layers)
        snapshot = take_snapshot(stages.snapshot(config))
        return snapshot, run_baseline(snapshot, stages.campaign(config))[0]

    with pytest.raises(UserError, match=r"d; start after the pass, .* to [\d-]+$") as error:
        baseline()
    assert error_against_ias15(*baseline({"ephemeris": {"epoch": str(error.value)[-10:]}})) < 1e-3


@pytest.mark.parametrize(("radius_km", "speed"), [(4000, 1), (8000, 1), (5000, 1.35)])
def test_an_orbiter_is_told_to_range_its_planet(snapshot, radius_km, speed):
    radius = radius_km / AU_KM
    offset = [radius, 0, 0, 0, speed * np.sqrt(snapshot.gm[MARS] / radius), 0]
    elements = elements_at(snapshot, snapshot.state[MARS] + offset)
    with pytest.raises(UserError, match=r"bodies\.probe: orbits Mars, .* range Mars itself"):
        system_of(probe_config(**elements))
