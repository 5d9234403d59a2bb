"""The study from Python, beside the workflow's files."""

import json
import re

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from helpers import ATLAS, SMALL, horizons_reply, merged, run, stored_study
from matplotlib.figure import Figure

import pbh_flyby
from pbh_flyby import SolarSystem, UserError, progress
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.engine.settings import PARAMETERS
from pbh_flyby.figures.catalogue import FIGURES
from pbh_flyby.files.csv_tables import read_csv

QUICK = {"templates": 256, "noise_trials": 99, "injections": 16}


def kinds(subject):
    return [kind for kind, figure in FIGURES.items() if figure.subject == subject]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The workflow's tables for a small config, and that config in Python."""
    folder = stored_study(tmp_path_factory.mktemp("study"), results=False)
    tables = [f"results/ensembles/halo/{name}.csv" for name in ("rates", "forecast")]
    run(folder, *tables)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return folder, SolarSystem("config/config.yaml")


@pytest.fixture(scope="module")
def found(study):
    """A search of a table that starts a year after the epoch, and holds a known flyby."""
    system, truth = study[1], {"mass_g": 3e26, "r0_au": 90, "alpha_rad": 0.02, "theta_rad": 1}
    table = system.observations
    table["residual_m"] = system.signals(truth)[0] + np.random.default_rng(0).normal(
        0, table["sigma_m"]
    )
    return truth, system.search(
        table[table["time_d"] > 365], noise="white", posterior=False, **QUICK
    )


@pytest.mark.slow
def test_ensemble_tables_are_the_workflows(study):
    folder, system = study[0] / "results/ensembles/halo", study[1]
    samples = system.sample("halo")
    pd.testing.assert_frame_equal(samples, pd.read_parquet(folder / "samples.parquet"), rtol=1e-12)
    pd.testing.assert_frame_equal(system.sample("Halo", 5), samples[:5], rtol=1e-8)
    assert system.fit(samples, "halo") == pytest.approx(
        json.loads((folder / "fit.json").read_text())
    )
    for name in ("rates", "precision", "background", "forecast", "audit"):
        table, written = getattr(system, name)(samples, "halo"), read_csv(folder / f"{name}.csv")
        pd.testing.assert_frame_equal(table, written, rtol=1e-10, check_dtype=False)


@pytest.mark.slow
@pytest.mark.parametrize("form", [str, pd.read_csv])
def test_a_search_is_the_workflows(study, form):
    folder, system = study
    run(folder, "results/searches/mine/result.json")
    found, results = system.search(form(folder / "mine.csv"), **QUICK), folder / "results/searches"
    written = json.loads((results / "mine/result.json").read_text())
    assert found.result == written
    ratio = 2 * found.log_likelihood(
        found.flyby
    )  # carried from the epoch back to the table's start
    assert ratio == pytest.approx([written["likelihood_ratio"]], abs=1e-3)
    assert set(found.tables) == {file.stem for file in results.glob("mine/*.csv")}
    for name, table in found.tables.items():
        pd.testing.assert_frame_equal(
            table, read_csv(results / f"mine/{name}.csv"), check_dtype=False
        )


def test_signals_follow_the_observations_and_agree_with_ias15(system, snapshot, schedule):
    flybys = system.sample("halo", 3).assign(mass_g=[1e20, 1e21, 1e22])
    direct = DirectEngine(snapshot, schedule).fly(
        states_from_parameters(flybys[list(PARAMETERS)].to_numpy())
    )
    exact = direct.residual_m_g * flybys[["mass_g"]].to_numpy()
    assert schedule.errors(system.signals(flybys), exact).max() < 1e-3
    day = system.observations.assign(m=system.signals({})[0]).query("time_d == 6000")
    assert day[["target", "sigma_m"]].to_numpy().tolist() == [
        ["Mercury", 10], ["Venus", 10], ["Mars", 0.1]
    ]  # fmt: skip
    assert day["m"].tolist() == pytest.approx([-0.117439, -0.110115, 0.62205], rel=1e-5)


def test_merits_of_samples_are_their_own_columns(system):
    samples = system.sample("paper", 64).query("impact_au < 30")
    merits = system.merits(samples.assign(mass_g=1e27))
    assert list(merits.columns[:4]) == ["q_fom", "snr", "snr_post_fit", "perihelion_au"]
    pd.testing.assert_frame_equal(merits, samples[merits.columns], rtol=1e-8)


def test_columns_broadcast_and_take_an_encounters_defaults(system):
    merits = system.merits({"beta_rad": [0, np.pi], "mass_g": 2e21, "note": "ignored"})
    assert merits["q_fom"].tolist() == pytest.approx([2 * 9.45585, 2 * 1.95022], rel=1e-5)
    grid = system.merits({"beta_rad": [0, np.pi], "mass_g": [["1e21"], ["2e21"]]})
    assert grid["q_fom"][2:].tolist() == pytest.approx(merits["q_fom"].tolist())
    samples = system.sample("paper", 4)
    assert system.signals(samples.iloc[2]) == pytest.approx(system.signals(samples)[[2]])
    assert system.signals(samples[:0]).shape == (0, 915)
    assert system.merits(samples[:0]).empty


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.residuals(mass_g=-1), "residuals(): mass_g: must be at least 1, not -1"),
        (lambda s: s.residuals(mass=1), "residuals(): mass: unknown key; did you mean mass_g?"),
        (lambda s: s.signals({"r0_au": [9, np.nan, 7]}), "signals(): row 1: r0_au: must be a fin"),
        (lambda s: s.signals({"r0_au": [9, "far"]}), "signals(): row 1: r0_au: must be a finite"),
        (lambda s: s.signals({"r0_au": [9, None]}), "signals(): row 1: r0_au: needs a value"),
        (lambda s: s.signals({"r0_au": [1, 2], "mass_g": [1, 2, 3]}), "mass_g has 3, r0_au has 2"),
        (lambda s: s.signals({"mass": 1e21}), "signals(): no column is an encounter's key; did"),
        (lambda s: s.signals(np.ones((2, 6))), "signals(): flybys must be a DataFrame, an astropy"),
        (lambda s: s.signals({"perihelion_au": 1}), "signals(): eccentricity: is needed beside"),
        (lambda s: s.signals(ATLAS | {"r0_au": 9}), "signals(): r0_au: cannot stand beside"),
        (
            lambda s: s.merits(pd.DataFrame({"speed_km_s": [9, 0]}, index=["a", "b"])),
            "merits(): row b: speed_km_s: must be at least 1, not 0",
        ),
        (lambda s: s.sample("hallo", 4), "sample(): 'hallo' is not an ensemble; did you mean halo"),
        (lambda s: s.sample("halo", 0.5), "sample(): count: must be a whole number"),
        (lambda s: s.rates(s.sample("paper", 8), "halo"), "rates(): the samples were not drawn by"),
        (lambda s: s.rates(s.sample("halo", 8)[["q_fom"]], "halo"), "have no column weight"),
        (
            lambda s: s.forecast(s.sample("halo", 8).assign(weight=np.nan), "halo"),
            "forecast(): row 0: weight must be a finite number",
        ),
        (lambda s: s.ensemble_figure("rates", s.sample("halo", 8), "halo"), "did you mean rate?"),
        (lambda s: s.search("nowhere.csv"), "nowhere.csv: No such file"),
        (lambda s: s.search(), "search(): needs exactly one of mock, table and jpl_range"),
        (lambda s: s.search("a.csv", noise="pink"), "search(): noise: must be 'white' or 'red'"),
        (lambda s: s.search(mock={}, refit={"states": "Marz"}), "search(): refit.states: 'Marz'"),
        (
            lambda s: s.search([1, 2]),
            "search(): table[0]: must be a path, a DataFrame or an astropy",
        ),
        (lambda s: s.search(s.observations), "search(): table: the column residual_m is missing"),
        (
            lambda s: s.search(s.observations[5:].assign(residual_m=np.nan)),
            "search(): table: row 5: residual_m is empty",
        ),
        (lambda s: s.search(s.observations[:9].assign(residual_m=0)), "table: ends after 9 rows"),
        (lambda _: SolarSystem({"refit": {"mases": []}}), "config: refit.mases: unknown key"),
    ],
)
def test_errors_are_in_the_callers_terms(system, call, message):
    with pytest.raises(UserError, match=re.escape(message)):
        call(system)


@pytest.mark.slow
def test_log_likelihood_is_the_searchs_own(found):
    truth, found = found
    assert found.result["detected"]
    best, at_truth = (
        found.log_likelihood(pd.DataFrame([found.flyby]))[0],
        found.log_likelihood(truth),
    )
    assert 2 * best == pytest.approx(found.result["likelihood_ratio"], abs=0.01)
    assert 0 < best - at_truth[0] < 12  # half a χ² of six degrees of freedom
    scaled = found.log_likelihood(
        found.flyby | {"mass_g": found.flyby["mass_g"] * np.array([0.5, 2])}
    )
    assert scaled / best == pytest.approx([0.75, 0], abs=1e-5)


@pytest.mark.slow
def test_every_figure_is_a_matplotlib_object_that_a_notebook_shows(study, found):
    system, settings = study[1], dict(mpl.rcParams)
    halo = system.sample("halo")
    figures = [system.ensemble_figure(kind, halo, "halo") for kind in kinds("ensemble")]
    figures += [system.encounter_figure(kind, **ATLAS) for kind in kinds("encounter")]
    figures += [found[1].figure(kind) for kind in kinds("search")]
    population = {"populations": {"it": {"densities_gev_cm3": {"halo": 0.4}}}}
    other = pbh_flyby.SolarSystem(merged(SMALL | {"ensembles": {}}, population))
    figures.append(other.population_figure("limit", {"halo": other.sample("halo", 64)}, "it"))
    assert len(figures) == len(FIGURES)
    assert all(isinstance(figure, Figure) and figure.axes[0].has_data() for figure in figures)
    assert figures[0]._repr_png_().startswith(b"\x89PNG")
    assert dict(mpl.rcParams) == settings


@pytest.mark.slow
def test_objects_describe_themselves(system, found):
    assert repr(system) == "<SolarSystem: 12 bodies, and 915 ranges over 20 years from 2023-10-14>"
    assert "<td>Mars</td>" in system._repr_html_()
    assert isinstance(found[1], pbh_flyby.Found)
    assert "A candidate flyby" in repr(found[1])
    assert "## Sensitivity" in found[1]._repr_markdown_()


def test_long_calls_show_a_bar_unless_told_not_to(monkeypatch, capsys):
    monkeypatch.setattr(progress, "BAR_DELAY_S", 0)
    for shown in (True, False):
        config = {"observations": {"span_yr": 1}, "ensembles": {"halo": {"shard_size": 2048}}}
        SolarSystem(config, progress=shown).sample("halo", 4096)
        printed = capsys.readouterr().err
        assert ("ensemble halo:   0 %" in printed) == shown
        assert "\n" not in printed  # as a bar within a bar would bring


@pytest.mark.slow
def test_no_file_is_written_even_for_horizons(tmp_path, monkeypatch, serve):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    server = serve(lambda path: (200, horizons_reply(path)))
    online = {
        "ephemeris": {"source": "horizons", "url": server.url},
        "observations": {"span_yr": 3},
    }
    system = SolarSystem(online | {"rates": {"snr_thresholds": np.array([3, 5])}})
    assert set(system.forecast(system.sample("halo", 16), "halo")["threshold"]) == {3, 5}
    assert not system.search(mock={"mass_g": 0}, **QUICK).result["detected"]
    assert len(server.paths) == 12
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_range_file_is_searched_from_its_url(system, shared, serve):
    server = serve(lambda _: (200, (shared / "ranging/mrorange2006-2013.txt").read_bytes()))
    result = system.search(jpl_range=server.url, **QUICK).result
    assert (result["rows"], result["detected"]) == (1506, False)
