"""The extended belt, which is the default, and its modes."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import DE440_BELT, config_of, flyby
from mission_helpers import links_config, system_of

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.refit import modes
from pbh_flyby.refit.asteroids import REST_OF_BELT, read_asteroids
from pbh_flyby.refit.belt import belt_partials
from pbh_flyby.refit.belt_file import read_belt, write_belt
from pbh_flyby.refit.results import Asteroid, BeltPartials
from pbh_flyby.statistics.forecast import is_reliable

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
    base = system_of(links_config(*TRIANGLE), DE440_BELT)._model
    whole = belt_partials(base.snapshot, base.response, stages.belt(config_of(EXTENDED)))
    belts, state = (base.campaign.belt, modes.condensed(whole)), flyby()[None]
    signal = 1e21 * base.engine.signals(state)
    for sigma_m, known in ((3e-3, [2.418, 1.695]), (3e-4, [14.85, 4.14])):
        errors = stages.errors(config_of(links_config(*TRIANGLE, sigma_m=sigma_m)))
        models = [replace(base.campaign, errors=errors, belt=belt) for belt in belts]
        found = [each.statistics(signal).snr_post_fit[0] for each in models]
        assert found == pytest.approx(known, rel=3e-3)


def test_modes_keep_the_covariance_over_twelve_powers_of_ten(monkeypatch):
    monkeypatch.setattr(modes, "MANY_ASTEROIDS", 10)
    rng, strength = np.random.default_rng(0), np.geomspace(1, 1e-12, 60)
    left, right = (np.linalg.qr(rng.normal(size=(size, 60))).Q for size in (200, 80))
    asteroids = tuple(Asteroid(f"a{k}", 2_000_010 + k, 1.0, 2.0) for k in range(80))
    found = modes.condensed(BeltPartials(asteroids, left * strength @ right.T)).modes
    assert np.linalg.norm(left.T @ found, axis=1) == pytest.approx(2 * strength, rel=1e-3, abs=0)
    sizes = np.linalg.norm(found, axis=0)
    for least in (1e-3, 1e-6, 1e-9):  # the faint modes that a refit leaves out do not add up
        assert np.linalg.norm(found[:, sizes < least], 2) < 2 * least


@pytest.mark.slow
def test_precise_planets_exclude_nothing_by_default(shared):
    system = pbh_flyby.SolarSystem(shared / "cases/precise-planets.yaml")
    forecast = system.forecast(system.sample("halo", 2**14), "halo")
    counts = forecast["detections"][~forecast["too_few_samples"]]
    assert counts.max() == pytest.approx(1.3, rel=0.15)
    assert (forecast["f_pbh_limit"][is_reliable(forecast)] > 1).all()
