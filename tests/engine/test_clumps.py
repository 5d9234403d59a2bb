"""Extended perturbers, which are Plummer spheres."""

import numpy as np
import pytest
from common import BARE
from helpers import ATLAS, config_of, flyby
from mission_helpers import NEARBY_FLYBY, system_of
from scipy.integrate import solve_ivp

from pbh_flyby import UserError
from pbh_flyby.config import stages
from pbh_flyby.constants import AU_M, GRAM
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.kepler import pericentre
from pbh_flyby.engine.settings import Orbit
from pbh_flyby.engine.transport import as_start

SHORT = {"observations": {"span_yr": 3}}


@pytest.fixture(scope="module")
def short():
    clumps = {"sampler": "halo", "radius_au": 2}
    return system_of(SHORT, BARE, {"ensembles": {"clumps": clumps}})


def test_the_benchmark_as_a_clump_reproduces_the_independent_values(engine, schedule):
    known = {
        0.3: [0.150625, 0.358191, 0.911863],
        1: [0.109438, 0.248583, 0.654045],
        3: [0.021024, 0.039975, 0.118057],
        10: [0.000411, 0.000655, 0.001247],
    }
    signals = 1e21 * engine.signals(np.tile(flyby(), (4, 1)), np.array(list(known), float))
    assert schedule.peaks(signals) == pytest.approx(np.array(list(known.values())), rel=1e-3)


def test_a_radius_that_tends_to_zero_gives_the_point_mass(engine, schedule):
    point, *clumps = engine.signals(np.tile(flyby(), (4, 1)), np.array([0, 1e-9, 1e-3, 1e-2]))
    tiny, small, larger = (schedule.errors(each, point).max() for each in clumps)
    assert tiny < 1e-12
    assert larger / small == pytest.approx(100, rel=0.1)  # the difference grows as the radius²


@pytest.mark.parametrize(
    ("radius_au", "changes"),
    [
        (0.02, {"alpha_rad": 1e-5, "speed_km_s": 120}),  # through the Sun
        (0.1, {"r0_au": 100, "alpha_rad": 0.35}),  # just far enough for the tidal expansion
        (0.7, {"r0_au": 8, "speed_km_s": 25, "alpha_rad": 0.2}),
        (40, {}),
    ],
)
def test_clumps_agree_with_both_direct_integrators(short, radius_au, changes):
    model, state = short._model, flyby(**NEARBY_FLYBY | changes)[None]
    linear = model.engine.fly(state, radius_au)
    for integrator in ("ias15", "whfast"):
        direct = DirectEngine(model.snapshot, model.schedule, integrator).fly(state, radius_au)
        assert model.schedule.errors(linear.residual_m_g, direct.residual_m_g).max() < 1e-3
        assert linear.nearest_body_au == pytest.approx(direct.nearest_body_au, rel=0.05)


def test_a_direct_run_of_a_clump_agrees_with_scipys_integrator(short):
    snapshot, schedule, state = short._model.snapshot, short._model.schedule, flyby(**NEARBY_FLYBY)
    softening = np.zeros((13, 13))
    softening[-1] = softening[:, -1] = 1.5**2
    np.fill_diagonal(softening, np.inf)

    def ranges_m(mass_g):
        gm = np.append(snapshot.gm, mass_g * GRAM)

        def rates(_, flat):
            x, v = np.split(flat.reshape(13, 6), 2, axis=1)
            apart = x - x[:, None]
            pull = gm / (np.vecdot(apart, apart) + softening) ** 1.5
            return np.hstack([v, np.einsum("ij,ijc->ic", pull, apart)]).ravel()

        start, times = np.vstack([snapshot.state, state]).ravel(), np.unique(schedule.time_d)
        run = solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=1e-12, atol=1e-14)
        states = run.y.T.reshape(-1, 13, 6)[times.searchsorted(schedule.time_d)]
        return AU_M * np.linalg.norm(schedule.lines_of_sight(states), axis=1)

    ours, _ = DirectEngine(snapshot, schedule, radius_au=1.5).difference(state, 1e30)
    assert schedule.errors(ours, ranges_m(1e30) - ranges_m(0)).max() < 1e-5


def test_a_clump_from_elements_is_carried_with_its_radius(snapshot):
    orbit = Orbit(**ATLAS, radius_au=3.0)
    start = as_start(snapshot, orbit)
    assert start.radius_au == 3
    model = system_of(SHORT)._model
    _, path = DirectEngine.for_flyby(snapshot, model.schedule, start).linear_residual(
        flyby(**vars(start))
    )
    distance, time_d = path.closest_approach(0)
    assert distance == pytest.approx(orbit.perihelion_au, rel=1e-4)
    assert time_d == pytest.approx(orbit.perihelion_date - snapshot.epoch_jd, abs=0.1)
    assert pericentre(path.state[:1, -1], snapshot.gm[0])[0] != pytest.approx(distance, rel=0.01)


def test_an_encounter_and_a_table_give_the_same_clump(short):
    one = short.residuals(**NEARBY_FLYBY, radius_au=2)
    point, clump = short.signals(NEARBY_FLYBY | {"radius_au": [0, 2]})
    assert one["residual_m"].to_numpy() == pytest.approx(clump, abs=1e-9)
    assert np.abs(clump).max() < 0.8 * np.abs(point).max()
    assert one.attrs["encounter"]["radius_au"] == 2
    assert one.attrs["nonlinearity"] < 1e-6
    assert "radius_au" not in short.residuals(**NEARBY_FLYBY).attrs["encounter"]


@pytest.mark.slow
def test_an_ensemble_of_clumps_keeps_its_radius_through_every_stage(short):
    samples = short.sample("clumps", 256)
    assert set(samples["radius_au"]) == {2}
    assert "radius_au" not in short.sample("halo", 4)
    again = short.merits(samples.assign(mass_g=1e27))
    assert again["snr"].to_numpy() == pytest.approx(samples["snr"].to_numpy(), rel=1e-9)
    assert short.audit(samples, "clumps")["error"].max() < 1e-3
    single = short.background(samples, "clumps").query("flybys == 1")
    assert len(single) > 10
    assert single["snr_post_fit"].to_numpy() == pytest.approx(single["loudest_snr_post_fit"], 1e-3)
    assert "The clumps have a radius of 2 au" in short.forecast(samples, "clumps").attrs["outlook"]


def test_whatever_cannot_use_a_radius_says_so(short, caplog):
    config = config_of(
        {"encounters": {"benchmark": {"radius_au": 1}}, "ensembles": {"halo": {"radius_au": 1}}}
    )
    mock, ensemble = stages.search(config, "mock_1e23").warnings
    assert "mock holds a clump, but the search fits a point" in mock
    assert "ignores the radius_au of its ensemble" in ensemble
    short.signals(NEARBY_FLYBY | {"radius": 1})
    assert "the column radius is ignored" in caplog.text
    short.encounter_figure("residuals", **NEARBY_FLYBY, radius_au=1)
    assert "estimates are for a point mass" in caplog.text


def test_a_negative_radius_is_refused(short):
    for group, name in (("ensembles", "halo"), ("encounters", "benchmark")):
        with pytest.raises(UserError, match=rf"{group}\.{name}\.radius_au: must be at least 0"):
            config_of({group: {name: {"radius_au": -1}}})
    with pytest.raises(UserError, match="row 1: radius_au: must be at least 0"):
        short.signals({"radius_au": [1, -1]})
