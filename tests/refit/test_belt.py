"""The asteroid belt: its table, its partials, and what it does to merits and forecasts."""

import direct_belt
import numpy as np
import pandas as pd
import pytest
from accuracy import belt_errors, grazing
from helpers import config_of, flyby

from pbh_flyby import SolarSystem
from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.constants import AU_M, KM3_S2, KM_S
from pbh_flyby.engine.panels import build_response
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ensemble import thinning
from pbh_flyby.ensemble.audit import CARRIES, audit
from pbh_flyby.ensemble.shard import run_shard
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.ephemeris.nbody import propagate, read_state, simulation, states_at
from pbh_flyby.ephemeris.snapshot import STATE_KM
from pbh_flyby.errors import UserError
from pbh_flyby.refit import asteroids as asteroids_module
from pbh_flyby.refit.asteroids import PACKAGED, read_asteroids
from pbh_flyby.refit.belt import belt_partials
from pbh_flyby.refit.belt_file import read_belt, write_belt
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.parameters import refit_parameters
from pbh_flyby.refit.settings import ErrorModel
from pbh_flyby.refit.what_if import WhatIf
from pbh_flyby.statistics import precision
from pbh_flyby.statistics.flux import flow_g_yr

HEADER, PALLAS, JUNO = [line for line in PACKAGED.read_text().splitlines() if line[0] != "#"][:3]
TWO = f"{HEADER}\n{PALLAS}\n{JUNO}\n"
SIGMAS = stages.errors(Config()).sigma_m


def refit_of(**keys):
    return stages.campaign_refit(config_of({"refit": {"forces": None} | keys}))


def row_of(name, number, state):
    return ",".join(map(str, [name, number, 1, 0.5, *(state / STATE_KM).tolist()]))


@pytest.fixture
def source_of(tmp_path):
    def source_of(content):
        path = tmp_path / "mine.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return stages.belt(config_of({"refit": {"belt": path}}))

    return source_of


@pytest.fixture(scope="module")
def halo(snapshot, belted):
    return run_shard(snapshot, belted, np.arange(2**14), stages.shard(Config(), "halo"))


def test_the_packaged_table_is_the_published_one(shared):
    theirs = pd.read_csv(shared / "asteroid-belt-2023-10-14.csv", comment="#")
    assert pd.read_csv(PACKAGED, comment="#").equals(theirs)


@pytest.mark.parametrize(
    ("name", "peaks"),
    [
        ("Pallas", [2.90, 9.24, 257.1]),
        ("Bamberga", [29.4, 48.0, 154.3]),
        ("Eros", [1209, 2038, 3310]),
    ],
)
def test_partials_match_the_independent_values_and_direct_runs(
    snapshot, schedule, belt, name, peaks
):
    column = [asteroid.name for asteroid in belt.asteroids].index(name)
    assert schedule.peaks(belt.partials[:, column]) == pytest.approx(peaks, rel=3e-3)
    assert belt_errors(snapshot, schedule, stages.belt(Config()), belt, [column]) < 1e-3


@pytest.mark.parametrize(("scale", "snr"), [(0, 11.14), (0.01, 2.003), (0.1, 0.605), (1, 0.1152)])
def test_benchmark_after_the_refit(response, engine, belt, scale, snr):
    statistics = CampaignModel(
        response, ErrorModel(SIGMAS, refit_of(belt_scale=scale)), belt
    ).statistics
    assert statistics(engine.signals(flyby()[None]), 1e21).snr_post_fit == pytest.approx(
        [snr], rel=1e-3
    )


def test_the_belt_is_the_default_but_not_for_the_papers_mocks():
    system = SolarSystem({"refit": {"forces": None, "belt": "de440"}})
    assert system.residuals().attrs["snr_post_fit"] == pytest.approx(0.1152, rel=1e-3)
    config = config_of({"searches": {"new": {"mock": {}}}})
    belts = {name: stages.search(config, name).refit.belt for name in config.searches}
    assert {name: belt for name, belt in belts.items() if belt} == {"new": "extended"}
    assert refit_of(belt="None") == refit_of(belt=None) == refit_of(belt_scale=0) != refit_of()


def test_a_close_pass_of_mars_is_resolved(snapshot, schedule, response, source_of):
    mars = propagate(snapshot, snapshot.epoch_jd + 1010).state[4, 3:]
    state = grazing(snapshot, 4, 1010.0, np.array([0, 0, 3e-4]), mars + np.array([0, 4 * KM_S, 0]))
    source = source_of(f"{HEADER}\n{row_of('Rock', 2099999, state)}")
    belt = belt_partials(snapshot, response, source)
    assert schedule.peaks(belt.partials[:, 0])[2] > 1e4  # Pallas gives 257
    assert belt_errors(snapshot, schedule, source, belt, [0]) < 1e-3


@pytest.mark.parametrize("days", [-9000, 4000])
def test_another_epoch_with_other_targets(snapshot, source_of, days):
    source, system = source_of(TWO), propagate(snapshot, snapshot.epoch_jd + days)
    start = np.vstack([snapshot.state, read_asteroids(source, snapshot)[1]])
    sim = simulation(np.append(snapshot.gm, [0, 0]), start)
    sim.integrate(days)
    assert read_asteroids(source, system)[1] == pytest.approx(read_state(sim)[12:], abs=2e-5)
    times = {name: np.random.default_rng(0).uniform(0, 2000, 60) for name in ("Saturn", "Vesta")}
    schedule = Schedule.of(times, system.names)
    belt = belt_partials(system, build_response(system, schedule), source)
    assert belt_errors(system, schedule, source, belt, [0, 1]).max() < 1e-3


def test_a_table_may_state_its_own_epoch(snapshot, source_of, caplog):
    later = propagate(snapshot, 2462000.5)
    (_, pallas_then), (_, pallas_now) = (
        read_asteroids(source_of(TWO), s) for s in (later, snapshot)
    )
    assert "has no line `# epoch_jd_tdb: JD`" in caplog.text
    dated = f"# epoch_jd_tdb: 2462000.5\n{HEADER}\n{row_of('Pallas', 2000002, pallas_then[0])}"
    assert read_asteroids(source_of(dated), snapshot)[1][0] == pytest.approx(
        pallas_now[0], abs=1e-7
    )
    for date in ("2028 08 17.0", "2028 Aug. 17.00 TT", "2028-08-17,,,"):
        state = read_asteroids(source_of(dated.replace("2462000.5", date)), snapshot)[1][0]
        assert state == pytest.approx(pallas_now[0], abs=1e-7)


def test_an_asteroid_that_is_also_a_body_counts_once(snapshot, schedule, response, source_of):
    source = source_of(f"{TWO}{row_of('1 Ceres', 20000001, snapshot.state[10])}")
    belt = belt_partials(snapshot, response, source)

    def ranges_m(change):
        gm = snapshot.gm + change * KM3_S2 * (np.arange(12) == 10)
        states = states_at(simulation(gm, snapshot.state), schedule.time_d)
        return np.linalg.norm(schedule.lines_of_sight(states), axis=1) * AU_M

    assert schedule.errors(belt.partials[:, 2], (ranges_m(500) - ranges_m(-500)) / 1e3).max() < 1e-3
    assert belt_errors(snapshot, schedule, source, belt, [2]) < 1e-3
    free, held = (refit_of(states=[], masses=m, belt=source.file.path) for m in ("Ceres", []))
    assert refit_parameters(response, free, belt).all.prior.tolist() == [np.inf, 0.45, 0.158]
    assert refit_parameters(response, held, belt).all.prior.tolist() == [0.45, 0.158, 0.5]


def test_pluto_by_its_minor_planet_number_is_the_models_pluto(
    snapshot, schedule, response, shared, caplog, monkeypatch
):
    source = stages.belt(config_of({"refit": {"belt": shared / "tables/belt-with-pluto.csv"}}))
    belt = belt_partials(snapshot, response, source)
    assert [asteroid.body for asteroid in belt.asteroids] == [None, "Pluto"]
    assert "'Pluto' (id 2134340) has the position and velocity of the body Pluto" in caplog.text
    monkeypatch.setattr(direct_belt, "LARGEST_KM3_S2", 3e5)  # Pluto's signal must clear round-off
    assert belt_errors(snapshot, schedule, source, belt, [1]) < 1e-3


@pytest.mark.parametrize("name", ["Pluto", "Ceres"])
@pytest.mark.parametrize(("table_d", "model_d"), [(0, 0), (0, -3000), (2000, 0), (2000, 2000)])
def test_a_row_is_known_as_a_body_at_any_epoch(snapshot, source_of, name, table_d, model_d):
    then, now = (propagate(snapshot, snapshot.epoch_jd + days) for days in (table_d, model_d))
    body = snapshot.names.index(name)
    row = row_of("Twin", 2999999, then.state[body] + [1e-8, 0, 0, 0, 0, 0])
    source = source_of(f"# epoch_jd_tdb: {then.epoch_jd}\n{HEADER}\n{row}")
    assert read_asteroids(source, now)[0][0].body == name

    (asteroid,), states = read_asteroids(source, now.without([name]))
    assert asteroid.body is None
    assert states[0] == pytest.approx(now.state[body], abs=1e-5)


def test_a_row_that_passes_a_body_at_the_epoch_is_not_that_body(snapshot, source_of):
    state = snapshot.state[10] + [1e-4, 0, 0, 0, 0, 2 * KM_S]
    source = source_of(f"{HEADER}\n{row_of('Rock', 2099999, state)}")
    assert read_asteroids(source, snapshot)[0][0].body is None


def test_one_object_cannot_have_two_rows(snapshot, source_of):
    twin = PALLAS.replace("Pallas,2000002", "Twin,2099999")
    with pytest.raises(UserError, match=r"mine\.csv: 'Pallas' .* and 'Twin' .* share a position"):
        read_asteroids(source_of(TWO + twin), snapshot)
    by_id = PALLAS.replace("Pallas,2000002", "One,2000001")
    by_place = row_of("Other", 2099999, snapshot.state[10])
    with pytest.raises(UserError, match=r"'One' .* and 'Other' .* are both Ceres"):
        read_asteroids(source_of(f"{HEADER}\n{by_id}\n{by_place}"), snapshot)


@pytest.mark.parametrize("days", [0, 100])
def test_a_row_that_is_trapped_by_a_body_is_named(snapshot, response, source_of, days):
    state = snapshot.state[9] + [1e-8, 0, 0, 0, 0, KM_S]
    source = source_of(f"{TWO}{row_of('Rock', 2099999, state)}")
    with pytest.raises(UserError, match=r"mine\.csv: 'Rock' \(id 2099999\) is trapped .* Pluto"):
        belt_partials(propagate(snapshot, snapshot.epoch_jd + days), response, source)


@pytest.mark.parametrize(
    "saved",
    [
        TWO.encode("utf-16"),
        TWO.replace("\n", "\r\n").encode("utf-8-sig"),
        "My asteroids\n\n" + TWO.replace(",", ";").replace(".", ","),
        TWO.replace("x_km", "X (km)").replace(",", "\t"),
        "\n".join(",".join(["note", *line.split(",")[::-1]]) for line in TWO.splitlines()),
        TWO.replace("2000002", "20000002")
        + PALLAS.replace("2000002", "2000009").replace("0.45", "0"),
    ],
    ids=["UTF-16", "Windows", "decimal commas", "tabs", "order", "present ids, and a known mass"],
)
def test_tables_as_people_save_them(snapshot, source_of, belt, saved):
    asteroids, states = read_asteroids(source_of(saved), snapshot)
    assert asteroids == belt.asteroids[:2]
    assert states[1] / STATE_KM == pytest.approx([float(x) for x in JUNO.split(",")[4:]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gm_sigma_km3_s2", "error", "line 1: the column gm_sigma_km3_s2 is missing"),
        ("0.158", "", "line 3: gm_sigma_km3_s2 is empty"),
        ("0.158", "-1", "line 3: gm_km3_s2 and gm_sigma_km3_s2 cannot be negative"),
        ("0.158", "n/a", "line 3: gm_sigma_km3_s2 must be a finite number"),
        ("Juno", "Ju\0no", "line 3: the name .* is not plain text"),
        ("2000003", "3", "line 3: id must be 2000000 plus the asteroid's number, not 3"),
        ("2000003", "20000002", "line 3: the id 20000002 is already in line 2"),
        ("-209001002,266829104,-52182487", "-1.4,1.78,-0.35", "line 3: 'Juno' falls into the Sun"),
        ("-19.05417199", "-19054.17199", "line 3: 'Juno' leaves the Solar System"),
        ("name,", "# epoch_jd_tdb: 01/02/2024\nname,", "epoch_jd_tdb must be a date"),
        ("name,", "# epoch_jd_tdb: 1850-01-01\nname,", "epoch_jd_tdb must be within 100 years"),
        (f"{PALLAS}\n{JUNO}", "", "has a header but no rows"),
        (f"{PALLAS}\n{JUNO}", JUNO.replace("0.158", "0"), "every gm_sigma_km3_s2 is 0"),
    ],
)
def test_a_fault_names_the_file_the_line_and_the_cause(snapshot, source_of, old, new, message):
    with pytest.raises(UserError, match=rf"mine\.csv: {message}"):
        read_asteroids(source_of(TWO.replace(old, new)), snapshot)


def test_a_name_in_a_legacy_code_page_is_not_guessed(snapshot, source_of):
    with pytest.raises(UserError, match=r"line 3: the name .* save the file as UTF-8"):
        read_asteroids(source_of(TWO.replace("Juno", "Junø").encode("cp1252")), snapshot)


def test_too_many_asteroids(snapshot, source_of, monkeypatch):
    monkeypatch.setattr(asteroids_module, "MAX_ASTEROIDS", 1)
    with pytest.raises(UserError, match="line 3: is beyond the limit of 1 asteroids"):
        read_asteroids(source_of(TWO), snapshot)


def test_the_file_keeps_every_digit(schedule, belt, tmp_path):
    write_belt(tmp_path / "belt.parquet", schedule, belt)
    again = read_belt(tmp_path / "belt.parquet")
    assert again.asteroids == belt.asteroids
    assert np.array_equal(again.partials, belt.partials)


@pytest.mark.slow
def test_the_audit_holds_what_the_refit_leaves(snapshot, belted, halo):
    report = audit(snapshot, belted, halo.get, 1e27, "rows")
    carriers = report[report["chosen_as"] == CARRIES]
    peak = Survival(halo["snr_post_fit"], halo["weight"]).q_peak
    assert len(carriers) == 4
    assert carriers["snr_post_fit"].min() == pytest.approx(peak, rel=1e-3)
    rows = {name: values[carriers["sample"]] for name, values in halo.items()}
    rows["snr_post_fit"] *= 1.011
    with pytest.raises(UserError, match=r"the audit failed .* 0\.01 after the refit"):
        audit(snapshot, belted, rows.get, 1e27, "rows")


@pytest.mark.parametrize(("factor", "scale"), [(1, 1), (100, 1), (30, 0.1), (1e4, 0)])
def test_what_if_is_the_refit_of_that_campaign(response, engine, belt, forces, factor, scale):
    keys = {"priors": {"Ceres": {"gm_km3_s2": 1e-4}}, "forces": {"solar_j2": {"prior": 1e-10}}}
    states, refit = np.array([flyby(), flyby(alpha_rad=0.05, theta_rad=2)]), refit_of(**keys)
    model = CampaignModel(response, ErrorModel(SIGMAS, refit), belt, forces)
    found = WhatIf(model, [scale], [factor]).snr_post_fit(engine.fly(states).signals)[0, 0]
    better = {name: sigma / factor for name, sigma in SIGMAS.items()}
    statistics = CampaignModel(
        response, ErrorModel(better, refit_of(**keys, belt_scale=scale)), belt, forces
    ).statistics
    assert found == pytest.approx(statistics(engine.signals(states)).snr_post_fit, rel=1e-5, abs=0)


def test_thinned_flybys_give_the_whole_ensembles_detections(belted, halo, monkeypatch):
    monkeypatch.setattr(thinning, "KEPT", 200)
    settings = stages.forecast(config_of({"rates": {"mass_range_g": [1e21, 1e25]}}), "halo")
    table = precision.precision_table(precision.improved_merits(belted, halo.get, 1e27), settings)
    today = table.query("belt_scale == 1 and ranging_factor == 1")
    mass = today["mass_g"].to_numpy()
    share = Survival(halo["snr_post_fit"], halo["weight"])(5e27 / mass)
    exact = flow_g_yr(settings.component) * 20 / mass * share
    assert len(precision.thinned(halo.get)[0]) < 4500
    assert (np.abs(today["detections"] - exact) <= 2 * today["detections_error"]).all()
    most = (
        table.query("samples > 300").groupby(["belt_scale", "ranging_factor"])["detections"].max()
    )
    assert most[1, 1] == pytest.approx(0.0005, rel=0.15)
    assert most[0, 1] == pytest.approx(0.019, rel=0.1)
