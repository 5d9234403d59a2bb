"""The limit that a search without a candidate gives."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from common import BARE
from mission_helpers import NEARBY_FLYBY, system_of

from pbh_flyby.constants import SUN_MASS_G
from pbh_flyby.reports.search_limit import search_limit
from pbh_flyby.search.sensitivity import expected_peak


@pytest.fixture(scope="module")
def quiet():
    system = system_of({"observations": {"span_yr": 3}}, BARE)
    return system.search(mock={"mass_g": 0}, templates=256, noise_trials=99, injections=16)


def test_a_search_without_a_candidate_gives_its_limit_and_says_what_it_is(quiet):
    mass, limit = np.loadtxt(quiet.limit.splitlines()).T
    expected = quiet.tables["expected"].query("detections**2 > 10 * detections_error**2")
    assert mass * SUN_MASS_G == pytest.approx(expected["mass_g"].to_numpy())
    assert np.exp(-limit * expected["detections"].to_numpy()) == pytest.approx(0.05)
    for words in ("95 %", "simulated", "above 1 excludes nothing", "v0 = 238", "refit: none"):
        assert words in quiet.limit
    real = quiet._settings.model_copy(update={"is_mock": False})
    assert "comes from data" in search_limit(quiet._outcome.result, quiet.tables["expected"], real)


def test_a_count_of_few_samples_is_neither_a_limit_nor_the_peak(quiet):
    """A count of k equal samples has the relative error 1 / √k."""
    samples, count = np.array([1, 9, 11, 400]), np.array([8.0, 5.0, 4.0, 2.0])
    columns = {"detections": count, "detections_error": count / np.sqrt(samples)}
    expected = pd.DataFrame({"mass_g": [1e20, 1e21, 1e22, 1e23], **columns})
    text = search_limit(quiet._outcome.result, expected, quiet._settings)
    assert np.loadtxt(text.splitlines())[:, 1] == pytest.approx([2.9957 / 4, 2.9957 / 2], rel=1e-4)
    assert text.count("rests on too few samples") == 2
    assert expected_peak(expected)["mass_g"] == 1e22
    assert expected_peak(expected[:2])["mass_g"] == 1e21


@pytest.mark.parametrize(
    ("changes", "cause"), [({"detected": True}, "a candidate"), ({"noise_trials": 98}, "too few")]
)
def test_a_search_that_cannot_give_a_limit_writes_only_comments(quiet, changes, cause):
    result = replace(quiet._outcome.result, **changes)
    text = search_limit(result, quiet.tables["expected"], quiet._settings)
    assert cause in text
    assert all(line.startswith("#") for line in text.splitlines())


def test_the_likelihood_takes_a_clumps_radius(quiet):
    flybys = NEARBY_FLYBY | {"mass_g": 1e26, "radius_au": [0, 1e-6, 3]}
    point, tiny, clump = quiet.log_likelihood(flybys)
    assert tiny == pytest.approx(point)
    assert point / 3 < clump < 0
