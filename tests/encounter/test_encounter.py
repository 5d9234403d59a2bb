import re

import numpy as np
import pytest
from common import BARE
from helpers import ROOT, flyby

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.constants import AU_M, DAY_S, GRAM, KM_S
from pbh_flyby.encounter import checks
from pbh_flyby.encounter.damping import damping_budget
from pbh_flyby.encounter.portrait import residual_spectrum
from pbh_flyby.encounter.reference import reference_run
from pbh_flyby.encounter.settings import DampingSettings
from pbh_flyby.ephemeris.nbody import read_state, simulation, states_at
from pbh_flyby.links import Link

NEAR = {"r0_au": 40, "alpha_rad": 0.05, "theta_rad": 1.0}


@pytest.fixture(scope="module")
def reference(snapshot, schedule):
    return reference_run(snapshot, schedule, stages.flyby(Config(), "benchmark"))


def test_readme_example_runs_and_prints_what_it_says(capsys):
    readme = (ROOT / "README.md").read_text()
    code, printed = re.search(
        r"```python\n(.*?)```\s*```text\n(.*?)```", readme, re.DOTALL
    ).groups()
    exec(code, {})
    assert capsys.readouterr().out == printed


def test_benchmark_summary(system):
    summary = system.residuals().attrs
    closest = {"Mercury": 2.0815, "Venus": 2.7021, "Mars": 3.0512}
    assert summary["closest_approach_au"] == pytest.approx(closest, abs=1e-4)
    assert summary["perihelion_au"] == pytest.approx(1.98313, abs=1e-5)
    assert summary["warnings"] == []


@pytest.fixture(scope="module")
def short():
    return pbh_flyby.SolarSystem({"observations": {"span_yr": 4}} | BARE, progress=False)


def plain_runs(model, mass_g, **keys):
    """Return δr from two plain REBOUND runs, and the states of the run that has the PBH."""
    snapshot, schedule = model.snapshot, model.schedule
    start = np.vstack([snapshot.state, flyby(**keys)])
    runs = [
        states_at(simulation(np.append(snapshot.gm, mass * GRAM), start), schedule.time_d)
        for mass in (mass_g, 0)
    ]
    ranges = [np.linalg.norm(schedule.lines_of_sight(run), axis=1) for run in runs]
    return (ranges[0] - ranges[1]) * AU_M, runs[0]


@pytest.mark.parametrize("mass_g", [1e27, 1e29, 1e30, 1e32])
def test_a_heavy_flyby_has_the_residuals_and_merits_of_a_direct_run(short, caplog, mass_g):
    model, table = short._model, short.residuals(mass_g=mass_g, **NEAR)
    exact, _ = plain_runs(model, mass_g, **NEAR)
    error = model.schedule.errors(table["residual_m"].to_numpy(), exact).max()
    assert error < (1e-8 if mass_g >= 1e30 else 1e-3)
    merits = model.campaign.statistics(exact[None] / mass_g, mass_g)
    for name in ("q_fom", "snr", "snr_post_fit"):
        assert table.attrs[name] == pytest.approx(getattr(merits, name)[0], rel=1e-3)
    largest = list(table.attrs["largest_residual_m"].values())
    assert largest == pytest.approx(model.schedule.peaks(exact), rel=1e-3)
    assert not table.attrs["warnings"]
    assert not caplog.text


def test_the_checks_and_paths_of_a_heavy_flyby_are_at_its_own_mass(short):
    study = short._encounter("test", {"mass_g": 1e32} | NEAR)
    schedule, (exact, states) = study.model.schedule, plain_runs(study.model, 1e32, **NEAR)
    assert study.summary.nonlinearity > 0.05
    assert study.integrators["variant"].unique().tolist() == ["ias15", "whfast"]
    assert study.integrators["difference"].abs().max() < 1e-3
    for table in (study.integrators, study.bodies):
        assert schedule.errors(table["residual_m"][: len(schedule)].to_numpy(), exact).max() < 1e-8
    sim = simulation(np.append(study.model.snapshot.gm, 1e32 * GRAM), states[0])
    near = states_at(sim, study.summary.perihelion_time_d + np.linspace(-2, 2, 401))
    distance = np.linalg.norm((near[:, -1] - near[:, 0])[:, :3], axis=1)
    assert study.summary.perihelion_au == pytest.approx(distance.min(), abs=1e-5)
    sun = study.paths.query("name == 'Sun'").iloc[-1]
    sim.integrate(sun["time_d"])
    assert sun[["x_au", "y_au", "z_au"]].tolist() == pytest.approx(sim.particles[0].xyz, abs=1e-8)
    assert short.encounter_figure("integrators", mass_g=1e32, **NEAR).axes


def test_python_callers_get_the_configs_messages(system):
    with pytest.raises(pbh_flyby.UserError, match="did you mean mass_g"):
        system.residuals(mass=1e21)


def test_estimates_give_the_papers_values():
    time = pbh_flyby.min_time_yr(1e20, 0.1, 220)
    assert pbh_flyby.number_within(5.2, 1e18) == pytest.approx(1.4, abs=0.05)
    assert time == pytest.approx(26, abs=0.5)
    assert pbh_flyby.max_impact_au(1e20, time, 0.1, 220) == pytest.approx(3.3, abs=0.05)


def test_impulse_against_a_two_body_run():
    sim = simulation([0, 1e25 * GRAM], [np.zeros(6), [-1000, 2, 0, 200 * KM_S, 0, 0]])
    sim.integrate(2000 / (200 * KM_S))
    kick = read_state(sim)[0, 4] * 149_597_870_700 / DAY_S
    assert pbh_flyby.impulse_m_s(1e25, 2, 200) == pytest.approx(kick, rel=1e-4)


def test_damping_budget(snapshot):
    links = tuple(map(Link, ("Sun", "Mercury", "Mars")))
    budget = damping_budget(snapshot, DampingSettings(links, (10,))).set_index("target")
    assert budget["post_newtonian"]["Mercury"] == pytest.approx(1.6e-2, rel=0.03)
    assert 1e-12 < budget["radiation_pressure"]["Mars"] < 1e-11
    assert 1e-11 < budget["lense_thirring"]["Mars"] < 1e-10
    assert budget.loc["Sun"].drop("time_yr").isna().all()


def test_spectra_peak_at_the_synodic_periods(snapshot, reference):
    spectrum = residual_spectrum(snapshot, reference, stages.portrait(Config()))
    for name, period in (("Mercury", 115.88), ("Venus", 583.92), ("Mars", 779.94)):
        rows = spectrum[spectrum["target"] == name].set_index("frequency_per_d")
        for column in ("residual_psd_m2_d", "range_psd_m2_d"):
            assert rows[column].idxmax() == pytest.approx(1 / period, abs=0.6 / 36525)


def test_linearity_shows_both_ends(snapshot, schedule, reference, monkeypatch):
    monkeypatch.setattr(checks, "MASSES_G", [1e18, 1e25, 1e29, 1e31])
    table = checks.check_linearity(snapshot, schedule, reference)
    mars = table.query("target == 'Mars' and integrator == 'ias15'").set_index("mass_g")[
        "departure"
    ]
    assert mars[1e18] > 1
    assert mars[1e25] < 1e-3
    assert mars[[1e29, 1e31]].tolist() == pytest.approx([6e-4, 6e-2], rel=0.1)


def test_small_bodies_matter_less_than_the_giants(snapshot, schedule, reference, engine):
    table = checks.check_bodies(snapshot, schedule, reference)
    whole, small, giants = table.groupby("variant", sort=False)["difference"].agg(
        lambda d: d.abs().max()
    )
    assert whole == 0 < small < 1e-5 < 1e-3 < giants < 0.02
    linear = 1e21 * engine.fly(flyby()[None]).residual_m_g[0]
    assert table["residual_m"][: len(schedule)].to_numpy() == pytest.approx(linear, abs=1e-5)
