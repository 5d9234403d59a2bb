"""Any small force: against direct runs, closed forms, and an independent implementation."""

import direct_forces
import numpy as np
import pandas as pd
import pytest
from common import BARE, close_pass
from direct_forces import HELIOCENTRIC, direct_signal, length, on_bodies
from helpers import config_of
from scipy.integrate import quad
from scipy.interpolate import CubicHermiteSpline

from pbh_flyby import SolarSystem, UserError
from pbh_flyby.config import stages
from pbh_flyby.constants import AU_M, GRAM, KM3_S2
from pbh_flyby.engine.flybys import start_of
from pbh_flyby.ephemeris.nbody import simulation, states_at
from pbh_flyby.files.records import plain
from pbh_flyby.forces.named import NamedForces, shapiro_delay_m
from pbh_flyby.links import Link

SHORT = {"observations": {"span_yr": 3, "targets": {"Jupiter": {"cadence_d": 53, "sigma_m": 9}}}}
# The largest δr of Mercury, Venus and Mars; the error without the belt, and with it
INDEPENDENT = {
    "solar_j2": [1.281e10, 1.790e9, 8.648e8, 1.10e-9, 1.53e-9],
    "solar_gm_rate": [6.102e14, 1.567e14, 1.614e14, 1.30e-15, 1.50e-14],
    "asteroid_ring": [1.113e6, 9.991e5, 5.236e6, 4.50e-7, 5.85e-6],
    "kuiper_ring": [242.6, 198.2, 740.0, 3.68e-3, 3.74e-2],
    "ppn_beta": [3.127e6, 6.359e5, 4.699e5, 8.97e-6, 1.36e-5],
    "ppn_gamma": [2.229e6, 3.242e5, 2.599e5],
    "dark_density": [9.688e19, 7.818e19, 2.966e20, 9.10e-21, 9.39e-20],
}


@pytest.fixture(scope="module")
def short():
    return SolarSystem(SHORT | {"ephemeris": {"epoch": "2001-05-05"}})


def drag(_time_d, _position_au, velocity_au_d):
    return -velocity_au_d


def on_mars(profile):
    """A push along the orbit, of the size profile(t)."""

    def push(time_d, position, velocity):
        mars = np.arange(position.shape[-2])[:, None] == 4
        return np.asarray(profile(time_d))[..., None, None] * mars * velocity

    return push


def error_against_direct(system, signal, acceleration, peak_m=1e5, **options):
    model = system._model
    size = peak_m / np.abs(signal).max()
    direct = direct_signal(model.snapshot, model.schedule, acceleration, size, **options)
    return model.schedule.errors(signal, direct).max()


@pytest.mark.parametrize("name", HELIOCENTRIC)
def test_named_forces_agree_with_direct_runs(short, name):
    signal = short.force_signal(name)
    if name == "ppn_gamma":
        signal -= shapiro_delay_m(short._model.response)
    assert error_against_direct(short, signal, on_bodies(name, short._model.snapshot)) < 1e-3


@pytest.mark.parametrize("name", HELIOCENTRIC)
def test_a_named_force_acts_on_every_body_whatever_its_id(snapshot, name):
    ids = {"Sun": 10, "Pluto": 9, "Charon": 901, "Pallas": 2000002, "Eris": 2136199, "Io": 501}
    position, velocity = np.random.default_rng(0).normal(size=(2, len(ids), 3))
    position *= np.array([0.01, 20, 30, 1, 60, 4])[:, None]
    forces = NamedForces(list(ids), snapshot.gm[: len(ids)], ids)
    pull = forces.acceleration(name)(np.array([100.0]), position[None], velocity[None])[0]
    expected = on_bodies(name, snapshot)(100.0, position, velocity)
    assert (length(pull - expected)[1:] < 1e-5 * length(expected)[1:]).all()


@pytest.mark.parametrize(("name", "radius_au"), [("asteroid_ring", 2.8), ("kuiper_ring", 44)])
def test_a_rings_pull_is_bounded_and_continuous_through_the_ring(snapshot, name, radius_au):
    offsets = np.sort([*np.linspace(-0.2, 0.2, 4001), 0, 1e-15, 1e-12, -1e-9])
    position = np.zeros((len(offsets), 2, 3))
    position[:, 1, 0] = radius_au * (1 + offsets)
    forces = NamedForces(["Sun", "Rock"], snapshot.gm[:2], {"Sun": 10, "Rock": 2000009})
    pull = forces.acceleration(name)(offsets, position, position)[:, 1, 0]
    line_at_edge = snapshot.gm[0] / 332_946 / (np.pi * radius_au * 0.1 * radius_au)  # 2Gλ/w
    assert 1 < np.abs(pull).max() / line_at_edge < 1.5
    assert np.abs(np.diff(pull)).max() < 0.01 * line_at_edge


def ranging_of(bodies, span_yr):
    targets = {name: {"cadence_d": 20, "sigma_m": 1} for name in bodies}
    return SolarSystem({"observations": {"span_yr": span_yr, "targets": targets}})


@pytest.mark.parametrize("name", ["asteroid_ring", "kuiper_ring"])
def test_the_rings_move_the_small_bodies_as_in_direct_runs(name):
    system = ranging_of(["Ceres", "Vesta", "Pluto"], span_yr=3)
    pull = on_bodies(name, system._model.snapshot)
    assert error_against_direct(system, system.force_signal(name), pull, peak_m=1e7) < 1e-3


@pytest.mark.validation
def test_the_kuiper_ring_moves_ceres_by_kilometres_in_twenty_years():
    system = ranging_of(["Ceres"], span_yr=20)
    signal, snapshot = system.force_signal("kuiper_ring"), system._model.snapshot
    assert error_against_direct(system, signal, on_bodies("kuiper_ring", snapshot), 1e7) < 1e-3
    assert np.abs(signal[system._model.schedule.rows(Link("Ceres"))]).max() == pytest.approx(
        3300, 0.01
    )


def test_gamma_delays_the_signal_by_the_potential_along_the_ray(snapshot, schedule, response):
    delay, mars = shapiro_delay_m(response), np.flatnonzero(schedule.rows(Link("Mars")))
    for row in (mars[5], mars[np.argsort(delay[mars])[-3]]):
        state = states_at(simulation(snapshot.gm, snapshot.state), schedule.time_d[[row]])[0, :, :3]
        start, line = state[3] - state[0], state[4] - state[3]
        along = quad(lambda s, a, b: length(b)[0] / length(a + s * b)[0], 0, 1, (start, line))[0]
        assert delay[row] == pytest.approx(1476.625 * along, rel=1e-3)


def test_the_lunar_tide_agrees_with_a_direct_run_and_changes_the_moons_mean_motion():
    moon = {"Moon": {"cadence_d": 3, "sigma_m": 0.003}} | dict.fromkeys(
        ["Mercury", "Venus", "Mars"]
    )
    campaign = {"span_yr": 1, "targets": moon}
    system = SolarSystem({"ephemeris": {"split_moon": True}, "observations": campaign})
    snapshot, signal = system._model.snapshot, system.force_signal("lunar_tide")
    tide = direct_forces.lunar_tide(snapshot)
    assert error_against_direct(system, signal, tide) < 1e-3
    time_d, pair = np.arange(0, 365.0), snapshot.without({*snapshot.names} - {"Earth", "Moon"})
    tide = direct_forces.lunar_tide(pair)
    relative = np.diff(direct_forces.states(pair, time_d, tide, 1e5), axis=1)[:, 0]
    gm, (distance, speed) = pair.gm.sum(), length(relative.reshape(-1, 2, 3))[..., 0].T
    arcsec_century = np.degrees(np.sqrt(gm * (2 / distance - speed**2 / gm) ** 3)) * 3600 * 36525
    assert np.polyfit(time_d / 36525, arcsec_century, 1)[0] == pytest.approx(1e5, rel=0.02)
    assert "lunar_tide" in [each.name for each in system._model.campaign.forces]
    assert "lunar_tide" in system.force_errors()["force"].tolist()


def test_an_independent_implementations_values_reproduce(system, schedule, response):
    refits = [BARE, {"refit": {"forces": None}}]
    errors = [SolarSystem(each).force_errors().set_index("force")["error"] for each in refits]
    assert list(errors[0].index) == list(INDEPENDENT)
    for name, values in INDEPENDENT.items():
        signal = system.force_signal(name) - (name == "ppn_gamma") * shapiro_delay_m(response)
        ours = [*schedule.peaks(signal), *(each[name] for each in errors)]
        assert ours[: len(values)] == pytest.approx(values, rel=0.02, abs=0)


@pytest.mark.parametrize("miss_au", [2, 0.1, 0.003])
def test_a_flyby_as_a_users_force_is_the_engines_flyby(system, snapshot, schedule, miss_au):
    path = close_pass(snapshot, snapshot.epoch_jd, 900.0, "Mars", [0, miss_au, 0], [120, 0, -160])
    state = path.states(snapshot.gm.sum())[0]
    time_d = np.union1d(np.linspace(0, 7305, 1000), np.linspace(870, 930, 1201))
    run = simulation(np.append(snapshot.gm, 0), np.vstack([snapshot.state, state]))
    track = CubicHermiteSpline(time_d, *np.split(states_at(run, time_d)[:, -1], 2, axis=1))

    def pbh(time_d, position_au, _velocity):
        apart = track(time_d)[:, None] - position_au
        return 1e21 * GRAM * apart / length(apart) ** 3

    flown = system.signals(plain(start_of(state, 1e21)))[0]
    assert schedule.errors(system.force_signal(pbh), flown).max() < 1e-3


def test_a_force_that_is_faster_than_the_steps_is_refined(short):
    push = on_mars(lambda t: np.sin(2 * np.pi * t / 1.7))
    signal = short.force_signal(push)  # Mercury's is a millionth of Mars's, so the run is loud
    assert error_against_direct(short, signal, push, peak_m=1e7, max_step=0.4) < 1e-3


@pytest.mark.parametrize(
    "pulse",
    [
        lambda t: np.exp(-((t / 0.01) ** 2) / 2) / (0.01 * np.sqrt(2 * np.pi)),
        lambda t: (np.abs(t) < 0.25) / 0.5,
        lambda t: (np.abs(t) < 0.01) / 0.02,
    ],
    ids=["Gaussian", "box", "a box that the first grids miss"],
)
def test_a_brief_pulse_is_a_kick(short, pulse):
    snapshot, schedule, day = short._model.snapshot, short._model.schedule, 333.33
    signal, ranges = short.force_signal(on_mars(lambda t: pulse(t - day))), []
    later = schedule.where(schedule.time_d > day)
    for kick in (1e-7, -1e-7):
        state = states_at(simulation(snapshot.gm, snapshot.state), [day])[0]
        state[4, 3:] *= 1 + kick
        states = states_at(simulation(snapshot.gm, state), later.time_d - day)
        ranges.append(length(later.lines_of_sight(states))[:, 0] * AU_M)
    direct = np.append(np.zeros(len(schedule) - len(later)), (ranges[0] - ranges[1]) / 2e-7)
    assert np.abs(signal - direct).max() < 1e-3 * np.abs(direct).max()


@pytest.mark.parametrize(
    "profile",
    [
        lambda t: np.sin(1e6 * t),
        lambda t: 1 / (t - 333.33) ** 2,
        lambda t: 1.0 * (t % 7.3 < 0.002),
    ],
    ids=["too fast", "singular", "pulses that the nodes only sometimes hit"],
)
def test_a_force_that_cannot_be_resolved_is_refused(short, profile):
    with pytest.raises(UserError, match=r"the force push: varies too fast"):
        short.force_signal(on_mars(profile))


def test_a_force_that_moves_nothing_gets_a_warning(short, caplog):
    assert not short.force_signal(lambda _t, x, _v: np.ones_like(x)).any()
    assert "moves no range" in caplog.text


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (lambda _t, _x, _v: 1 / 0, r"raised ZeroDivisionError in line \d+ of .*test_forces.py"),
        (lambda _t, x, _v: x[0], r"returned the shape \(12, 3\)"),
        (lambda _t, x, _v: x.swapaxes(0, 1), r"returned the shape \(12, \d+, 3\)"),
        (lambda _t, x, _v: x / length(x - x[:, :1]), "returned NaN or an infinity .* the Sun"),
        (lambda t, x, _v: (np.sqrt(500 - t) * x.T).T, "returned NaN or an infinity on day 500"),
        (lambda _t, x, _v: np.ma.masked_greater(x, 3), "returned NaN"),
        (lambda _t, _x, _v: None, "must return real numbers in au/d², not NoneType"),
        (lambda _t, x, _v: 1j * x, "must return real numbers in au/d², not complex"),
    ],
)
def test_a_faulty_function_is_named(short, body, cause):
    def mine(*arguments):
        return body(*arguments)

    with pytest.raises(UserError, match=rf"^force_errors\(\): the force mine: {cause}"):
        short.force_errors(["solar_j2", mine])


def test_unknown_forces_are_refused(short):
    with pytest.raises(UserError, match="did you mean solar_j2"):
        short.force_signal("solar_J3")
    with pytest.raises(UserError, match="split_moon"):
        short.force_signal("lunar_tide")
    with pytest.raises(UserError, match="must be a name or a function, not list"):
        short.force_signal(["solar_j2"])


def test_errors_are_those_of_the_inverse_normal_matrix_with_the_own_prior_left_out():
    forces = {"solar_j2": {"prior": 1e-10}, "ppn_beta": {"prior": 1e-5}, "kuiper_ring": None}
    system = SolarSystem({"refit": {"states": [], "masses": [], "belt": None, "forces": forces}})
    names = ["solar_j2", "ppn_beta", "solar_gm_rate", "asteroid_ring", drag]
    design = np.array(
        [system.force_signal(each) / system.observations["sigma_m"] for each in names]
    )
    size, table = length(design)[:, 0], system.force_errors(names)
    assert table["force"].tolist() == [*names[:4], "drag"]
    for k, error in enumerate(table["error"]):
        priors = np.diag(np.array([1e20, 1e10, 0, 0, 0]) * (np.arange(5) != k))
        normal = ((design @ design.T + priors) / np.outer(size, size))[
            : max(k + 1, 4), : max(k + 1, 4)
        ]
        assert error * size[k] == pytest.approx(np.sqrt(np.linalg.inv(normal)[k, k]), rel=1e-6)


def test_what_the_refit_absorbs_whole_cannot_be_measured(system):
    def heavier_sun(_time_d, position_au, _velocity):
        apart = position_au[:, :1] - position_au
        return KM3_S2 * apart / length(apart).clip(1e-9) ** 3

    signal, exact = system.force_signal(heavier_sun), system._model.response.mass_partial("Sun")
    assert signal == pytest.approx(exact, abs=1e-8 * np.abs(exact).max())
    assert system.force_errors(heavier_sun)["error"].tolist() == [np.inf]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_force_of_the_config_is_the_same_function_from_python(tmp_path, short, encoding):
    file = tmp_path / "my: forces.py"
    file.write_text("# µ\r\ndef drag(t, x, v):\r\n    return -v\r\n", encoding)
    forces = {"Drag": {"function": f"{file}:drag", "unit": "1/d"}}
    system = SolarSystem(
        SHORT | {"ephemeris": {"epoch": "2001-05-05"}, "refit": {"forces": forces}}
    )
    table = system.force_errors(["drag", drag])
    assert table[["force", "unit"]].to_numpy().tolist() == [["Drag", "1/d"], ["drag", "1"]]
    alone = short.force_errors(drag)["error"][0]
    assert table["error"].tolist() == pytest.approx([alone] * 2, rel=1e-5, abs=0)


def test_the_forces_change_only_what_a_refit_leaves(system):
    former = SolarSystem({"refit": {"forces": None}})
    new, old = (each.sample("halo", 256) for each in (system, former))
    pd.testing.assert_frame_equal(*(each.drop(columns="snr_post_fit") for each in (new, old)))
    assert (new["snr_post_fit"] < old["snr_post_fit"]).all()
    assert system.bodies["name"][4] == "Mars"
    assert system.bodies["gm_km3_s2"][4] == 42828.375816


def test_forces_are_laid_over_the_defaults_and_a_searchs_over_those():
    common = {"forces": {"PPN_beta": {}, "kuiper_ring": None, "solar_j2": {"prior": "2e-9"}}}
    own = {"mock": {}, "refit": {"forces": {"solar_gm_rate": None, "dark_density": {}}}}
    config = config_of({"searches": {"it": own}}, {"refit": common})
    both = {"solar_j2", "asteroid_ring", "lunar_tide", "ppn_beta"}
    assert set(stages.refit(config).forces) == both | {"solar_gm_rate"}
    assert set(stages.search(config, "it").refit.forces) == both | {"dark_density"}
    assert stages.search(config, "it").refit.forces["solar_j2"].prior == 2e-9
    assert not stages.search(config, "mock_1e23").refit.forces


@pytest.mark.parametrize(
    ("forces", "cause"),
    [
        ({"solar_j3": {}}, "solar_j3: is not a named force.* did you mean solar_j2"),
        ({"solar_j2": {"unit": "m"}}, "solar_j2.unit: solar_j2 is a named force"),
        ({"solar_j2": {"prior": 0}}, "solar_j2.prior"),
        ({"drag": {"function": "drag"}}, "drag.function: must be FILE:NAME"),
        ({"drag": {"function": "none.py:drag"}}, "drag.function: there is no file 'none.py'"),
    ],
)
def test_a_bad_force_in_the_config_is_named(forces, cause):
    with pytest.raises(UserError, match=f"refit.forces.{cause}"):
        config_of({"refit": {"forces": forces}})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def drag(:", "cannot be run: raised SyntaxError.*line 1"),
        ("import sys\nsys.exit()", "cannot be run: raised SystemExit in line 2"),
        ("def drags(): pass", "has no function drag; did you mean drags"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, cause):
    (file := tmp_path / "mine.py").write_text(text)
    system = SolarSystem(SHORT | {"refit": {"forces": {"drag": {"function": f"{file}:drag"}}}})
    with pytest.raises(UserError, match=f"mine.py: {cause}"):
        system.force_signal("drag")
