"""The extended belt, its modes, and the warning that the default belt is too small."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import config_of, flyby
from mission_helpers import links_config, system_of

from pbh_flyby.config import stages
from pbh_flyby.engine.compression import Signals
from pbh_flyby.refit import modes
from pbh_flyby.refit.asteroids import REST_OF_BELT, read_asteroids
from pbh_flyby.refit.belt import belt_partials
from pbh_flyby.refit.belt_file import read_belt, write_belt
from pbh_flyby.refit.rest_of_belt import rest_of_belt_noise

TRIANGLE = [("Earth", "Venus"), ("Earth", "Mars"), ("Venus", "Mars")]
EXTENDED = {"refit": {"belt": "Extended"}}


def test_the_extended_belt_adds_1941_other_asteroids(snapshot):
    asteroids, _ = read_asteroids(stages.belt(config_of(EXTENDED)), snapshot)
    assert len({each.id for each in asteroids}) == len(asteroids) == 341 + 1941


def test_the_packaged_asteroids_are_the_recorded_ones(shared):
    ours, recorded = (
        [line for line in file.read_text().splitlines() if not line.startswith("#")]
        for file in (REST_OF_BELT, shared / "rest-of-belt-2023-10-14.csv")
    )
    assert ours == recorded


def test_modes_give_the_snr_of_the_asteroids_and_come_back_from_their_file(
    belted, monkeypatch, tmp_path
):
    monkeypatch.setattr(modes, "MANY_ASTEROIDS", 100)
    write_belt(
        tmp_path / "b", belted.response.schedule, belted.belt, modes.condensed(belted.belt).modes
    )
    condensed = replace(belted, belt=read_belt(tmp_path / "b"))
    signal = belted.engine.signals(flyby()[None])
    assert len(condensed.parameters.belt.prior) < len(belted.parameters.belt.prior)
    expected = belted.statistics(signal).snr_post_fit
    assert condensed.statistics(signal).snr_post_fit == pytest.approx(expected, rel=5e-5)


@pytest.mark.slow
def test_the_triangle_reproduces_the_independent_snrs_with_both_belts():
    base = system_of(links_config(*TRIANGLE))._model
    whole = belt_partials(base.snapshot, base.response, stages.belt(config_of(EXTENDED)))
    belts, state = (base.campaign.belt, modes.condensed(whole)), flyby()[None]
    signal = 1e21 * base.engine.signals(state)
    for sigma_m, known in ((3e-3, [2.418, 1.695]), (3e-4, [14.85, 4.14])):
        errors = stages.errors(config_of(links_config(*TRIANGLE, sigma_m=sigma_m)))
        models = [replace(base.campaign, errors=errors, belt=belt) for belt in belts]
        found = [each.statistics(signal).snr_post_fit[0] for each in models]
        assert found == pytest.approx(known, rel=3e-3)

        # The sample's estimate is near the noise from all of the 1,941 asteroids.
        rest = whole.partials[:, 341:] * [each.gm_sigma_km3_s2 for each in whole.asteroids[341:]]
        left, errors_left = (models[0].statistics.post_fit(Signals(it)) for it in (signal, rest.T))
        exact = np.linalg.norm(errors_left @ left[0]) / np.linalg.norm(left)
        assert 0.5 < rest_of_belt_noise(base.snapshot, models[0], state)[0] / exact < 2


@pytest.mark.slow
@pytest.mark.parametrize(("sigma_m", "warned"), [(3e-4, True), (1.0, False)])
def test_only_a_precise_campaign_is_told_that_the_default_belt_is_too_small(sigma_m, warned):
    system = system_of(links_config(*TRIANGLE, sigma_m=sigma_m))
    outlook = system.forecast(system.sample("halo", 1024), "halo").attrs["outlook"]
    assert ("makes the forecast too hopeful" in outlook) == warned
