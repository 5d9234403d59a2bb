"""The summary's sentences and tables, against the files that they come from."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from headline import assert_true_of
from helpers import ROOT, config_of, stored_study, with_todays_rates

import pbh_flyby
from pbh_flyby.config import pages
from pbh_flyby.config.complete import complete_config
from pbh_flyby.config.reading import read_config_file
from pbh_flyby.constants import OPEN_MASSES_G, SUN_MASS_G
from pbh_flyby.reports.outlook import outlook
from pbh_flyby.reports.summary import summary_page


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = stored_study(tmp_path_factory.mktemp("stored"), release="e7f28ec")
    return with_todays_rates(folder / "results")


@pytest.fixture
def page(results, monkeypatch):
    monkeypatch.chdir(results.parent)
    return summary_page(results, pages.summary(config_of(read_config_file("config/config.yaml"))))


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
    assert 3 <= len(headings) <= 6
    assert all("?" in each for each in headings)
    assert len(re.findall(r"^\| --- ", page, re.MULTILINE)) == page.count("![") == 1
    assert "(SNR) of at least 5 after the refit" in page
    assert "](paper.md)" in page


def test_only_a_mock_is_called_simulated(page):
    lines = re.findall(r"^- \[Search `(\w+)`(.*)", page, re.MULTILINE)
    assert {name: "are simulated" in text for name, text in lines} == {
        "mine": False,
        "mock_1e27": True,
    }


@pytest.mark.parametrize("example", ["record", "lunar", "mro"])
def test_the_recorded_config_gives_the_same_study_again(example):
    dropped = {"ephemeris": {"bodies": {"Pluto": None}}, "refit": {"forces": {"solar_j2": None}}}
    config = config_of(read_config_file(ROOT / f"config/examples/{example}.yaml"), dropped)
    recorded = json.loads(json.dumps(complete_config(config)))
    assert config_of(recorded).model_dump() == config.model_dump()
