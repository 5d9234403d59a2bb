"""What the refit does unless it is told otherwise: its states, stray forces, samples and paths."""

import json

import numpy as np
import pytest
from common import BARE
from helpers import DE440_BELT, config_of, jobs, merged, run, write_config
from mission_helpers import NEARBY_FLYBY, PROBE, links_config, probe_config, pushed, system_of
from search_helpers import QUICK, mars_table

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.config.complete import complete_config
from pbh_flyby.refit.asteroids import PACKAGED
from pbh_flyby.search.dataset import prepare

SHORT = {"observations": {"span_yr": 3}}
SATURN = {"observations": {"targets": {"Saturn": {"cadence_d": 30, "sigma_m": 3}}}}
UNDECIDED = merged(probe_config(span_yr=2), {"refit": {"accelerations": None}})
NO_ENTRY = r"refit\.accelerations: has no entry for probe.*`probe: \{sigma_m_s2.*`probe: none`"


def test_auto_is_the_inner_planets_and_both_ends_of_every_link(caplog):
    dropped = {"ephemeris": {"bodies": {"Mercury": None}}}
    config = config_of(links_config(("Jupiter", "Saturn")), dropped)
    assert stages.errors(config).refit.states == ("Earth", "Jupiter", "Mars", "Saturn", "Venus")
    assert not caplog.records


def test_a_ranged_planets_orbit_is_fitted_by_default():
    def snr(**refit):
        return system_of(SHORT, SATURN, BARE, {"refit": refit}).merits(NEARBY_FLYBY)["snr_post_fit"]

    inner = ["Mercury", "Venus", "Earth", "Mars"]
    assert snr().item() == snr(states=[*inner, "Saturn"]).item() < snr(states=inner).item()


def test_a_search_fits_the_states_of_its_tables_links(snapshot):
    table = mars_table(60).assign(target="Saturn", observer="Jupiter")
    config = config_of(BARE, {"searches": {"it": {"table": __file__}}})
    names = prepare(snapshot, table, stages.search(config, "it")).parameters.bodies.names
    assert {"the state of Saturn", "the state of Jupiter", "the state of Venus"} <= set(names)


def test_a_list_that_leaves_out_earth_gets_a_warning(caplog):
    config_of({"refit": {"states": ["Mercury", "Venus", "Mars"]}})
    assert [each.getMessage()[:15] for each in caplog.records] == ["Earth is ranged"]


def test_a_prior_on_a_state_needs_a_body_that_auto_fits():
    prior = {"refit": {"priors": {"Saturn": {"position_m": 1}}}}
    assert "Saturn" in stages.errors(config_of(SATURN, prior)).refit.priors
    with pytest.raises(pbh_flyby.UserError, match="no effect unless Saturn"):
        config_of(prior)


def test_a_spacecraft_without_an_entry_has_signals_but_no_post_fit_result():
    system = system_of(UNDECIDED)
    assert system.signals(NEARBY_FLYBY).shape == (1, len(system.observations))
    table = mars_table(60).assign(target="probe")
    for call in (
        lambda: system.merits(NEARBY_FLYBY),
        lambda: system.residuals(**NEARBY_FLYBY),
        lambda: system.sample("halo", 16),
        system.force_errors,
        lambda: system.search(mock={"mass_g": 0}, **QUICK),
        lambda: system.search(table, **QUICK),
    ):
        with pytest.raises(pbh_flyby.UserError, match=NO_ENTRY):
            call()


def test_the_workflow_refuses_it_before_any_job(tmp_path):
    write_config(tmp_path, UNDECIDED)
    refusal = run(tmp_path, ok=False)
    assert refusal.splitlines()[-1].startswith("error: refit.accelerations: has no entry for probe")
    assert not jobs(refusal)
    assert jobs(run(tmp_path, "results/response.bin", "--dry-run"))["response"] == 1


def test_only_a_ranged_body_without_a_mass_needs_an_entry():
    massive = {"ephemeris": {"bodies": {"probe": {"gm_km3_s2": 1e-3}}}}
    for config in (
        config_of(UNDECIDED, massive),
        config_of({"ephemeris": {"bodies": {"p": PROBE}}}),
    ):
        assert not stages.errors(config).refit.accelerations


def test_none_means_no_accelerations_and_is_recorded():
    none = {"refit": {"accelerations": {"Probe": "none"}}}
    config = config_of(UNDECIDED, pushed(1e-15, 10), none)
    assert not stages.errors(config).refit.accelerations
    recorded = json.loads(json.dumps(complete_config(config)))
    assert recorded["refit"]["accelerations"] == {"probe": "none"}
    assert stages.errors(config_of(recorded)) == stages.errors(config)
    with pytest.raises(pbh_flyby.UserError, match=r"Probe\.interval_d: is needed"):
        config_of(UNDECIDED, none, {"refit": {"accelerations": {"probe": {"sigma_m_s2": 1e-15}}}})


def test_samples_from_another_refit_are_scored_again():
    other, system = system_of(SHORT, DE440_BELT), system_of(SHORT)
    theirs, ours = other.sample("halo", 256), system.sample("halo", 256)
    assert not np.allclose(theirs["snr_post_fit"], ours["snr_post_fit"], rtol=1e-4)
    for call in (system.rates, system.forecast):
        assert call(theirs, "halo").equals(call(ours, "halo"))


def test_paths_start_from_the_folder_in_which_the_config_was_read(tmp_path, monkeypatch):
    rows = PACKAGED.read_text().splitlines()
    for name, count, heaviest in (("first", 20, 1e23), ("second", 8, 1e25)):
        (folder := tmp_path / name).mkdir()
        (folder / "belt.csv").write_text("\n".join(rows[:count]))
        (folder / "psi.csv").write_text(f"mass_g,fraction\n1e22,1\n{heaviest},2\n")
    galaxy = {"densities_gev_cm3": {"halo": 0.4}, "mass_function": "psi.csv"}
    config = SHORT | {"refit": {"belt": "belt.csv"}, "populations": {"galaxy": galaxy}}

    def counts(system):
        return system.population({"halo": system.sample("halo", 64)}, "galaxy")

    monkeypatch.chdir(tmp_path / "first")
    moved, expected = system_of(config), counts(system_of(config))
    monkeypatch.chdir(tmp_path / "second")
    assert counts(moved).equals(expected)
    assert not counts(system_of(config)).equals(expected)
