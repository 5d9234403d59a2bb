"""The summary's sentences and tables, against the files that they come from."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from headline import assert_true_of
from helpers import ROOT, config_of, stored_study

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.config.complete import complete_config
from pbh_flyby.config.reading import read_config_file
from pbh_flyby.constants import OPEN_MASSES_G, SUN_MASS_G
from pbh_flyby.reports.agreement import agreement_sentence, kind_of
from pbh_flyby.reports.outlook import outlook
from pbh_flyby.reports.summary import summary_page


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return stored_study(tmp_path_factory.mktemp("stored"), release="e7f28ec") / "results"


@pytest.fixture
def page(results, monkeypatch):
    monkeypatch.chdir(results.parent)
    return summary_page(results, stages.summary(config_of(read_config_file("config/config.yaml"))))


def test_each_figure_of_the_headline_is_that_of_the_mass_that_it_names():
    """Each column of this made-up forecast has its extreme at a mass of its own."""
    power = np.linspace(14, 26, 241)

    def bump(centre, width=1.5):
        return np.exp(-(((power - centre) / width) ** 2))

    columns = {
        "threshold": 7.0,
        "mass_g": 10**power,
        "detections": 3.3e-4 * bump(22.6),
        "detections_error": 0.0,
        "f_pbh_limit": 3 / (3.3e-4 * bump(22.6)),
        "improvement_factor": 4.2e3 / bump(18.3, 3),
        "reach_au": 10 ** (power - 22),
        "flybys_overlap": False,
        "cut_by_radius": False,
        "ranging_improvement_factor": np.nan,
        "detections_best_ranging": 0.42 * bump(19.7),
    }
    forecast = pd.DataFrame(columns)
    assert_true_of(outlook(forecast, True, 0.3), forecast)
    assert "0.3 GeV/cm³" in outlook(forecast, True, 0.3)
    assert "covers none of them" in outlook(forecast.query("mass_g > 1e22"), True, 0.3)


def test_the_open_masses_are_where_the_published_limits_pass_one(shared):
    def excluded_g(name):
        mass, limit = np.loadtxt(shared / "bounds" / name).T
        return mass[limit < 1] * SUN_MASS_G

    edges = excluded_g("Evaporation.txt").max(), excluded_g("Microlensing.txt").min()
    assert edges == pytest.approx(OPEN_MASSES_G, rel=0.05)


def test_the_summary_leads_with_its_answer_and_asks_a_question_in_each_heading(page):
    assert page.split("\n\n")[1].startswith("**")
    assert f"pbh-flyby {pbh_flyby.__version__}" in page
    headings = re.findall(r"^## (.*)", page, re.MULTILINE)
    assert len(headings) > 10
    assert all("?" in each for each in headings)
    for section in page.split("\n## "):
        assert len(re.findall(r"^\| --- ", section, re.MULTILINE)) <= 1


def test_no_table_mixes_thresholds_on_q_fom_with_those_on_snr(page):
    assert "| flux |" in page
    assert "| post_fit |" not in page
    assert "(SNR) of at least 5 after the refit" in page


def test_only_a_mock_is_called_simulated(page):
    sections = {each.split("`")[1]: each for each in page.split("\n## ") if "the search `" in each}
    assert {name: "are simulated" in text for name, text in sections.items()} == {
        "mine": False,
        "mock_1e27": True,
    }


def test_the_papers_inputs_do_not_count_as_agreements(results):
    comparison = pd.read_csv(results / "comparison.csv")
    kinds = dict(zip(comparison["quantity"], comparison["quantity"].map(kind_of), strict=True))
    for quantity in ("Mass of Jupiter, with any moons", "Samples", "Solar luminosity"):
        assert kinds[quantity] == "inputs"
    assert kinds["Mass at which b_max is Mars's radius"] == "estimates"
    assert kinds["Power-law index γ"] == kinds["Recovered mass (mock_1e27)"] == "simulations"
    rows = comparison[comparison["quantity"].str.match("Mass of|Power-law|M_peak")]
    sentence = agreement_sentence(rows.assign(computed=rows["paper"]))
    assert "3 simulated results that we repeat, 3 agree within a factor of three" in sentence


@pytest.mark.parametrize("example", ["record", "lunar", "mro"])
def test_the_recorded_config_gives_the_same_study_again(example):
    dropped = {"ephemeris": {"bodies": {"Pluto": None}}, "refit": {"forces": {"solar_j2": None}}}
    config = config_of(read_config_file(ROOT / f"config/examples/{example}.yaml"), dropped)
    recorded = json.loads(json.dumps(complete_config(config)))
    assert config_of(recorded).model_dump() == config.model_dump()
