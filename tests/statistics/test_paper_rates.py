"""The rates of the paper's sampler: its published curve, and other spans and speeds."""

import numpy as np
import pytest
from helpers import config_of, jobs, run
from short_campaigns import SPANS_YR, SPEEDS_KM_S, flux_rates, ratios

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.constants import KM_S, YEAR_D
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.engine.kepler import asymptote, pericentre
from pbh_flyby.ensemble.samplers import draw_flybys
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.statistics.rates import detection_rates
from pbh_flyby.statistics.tail import fit_tail

LATE = {"observations": {"span_yr": 2}, "ensembles": {"paper": {"start_distance_au": [300, 700]}}}


def tables(name, gamma="fitted"):
    config = config_of({"fit": {"gamma": gamma}})
    q_fom = 1e3 * np.linspace(1e-6, 1, 4096)[::-1] ** -2
    samples = {"q_fom": q_fom, "snr_post_fit": q_fom, "weight": np.ones(4096)}
    fit = fit_tail(q_fom, stages.fit(config, name))
    return detection_rates(samples, fit, stages.rates(config, name))


@pytest.mark.parametrize("gamma", ["fitted", -1.2])
def test_the_published_curve_is_equations_18_to_20_whatever_the_config_says(gamma):
    rates, peaks = (each.query("model == 'published'") for each in tables("paper", gamma))
    rates = rates.query("threshold == 1")
    q = (1e27 / rates["mass_g"]).clip(1e3, 1e15)
    survival = (1e15**-0.68 - q**-0.68) / (1e15**-0.68 - 1e3**-0.68)
    expected = 7.91e20 / rates["mass_g"] * survival
    assert rates["rate_per_yr"].to_numpy() == pytest.approx(expected, rel=1e-3, abs=0)
    assert peaks["peak_mass_g"].iloc[0] == pytest.approx(1e27 * 0.32 ** (-1 / 0.68) / 1e15)


def test_a_halo_has_only_the_physical_models():
    for table in tables("halo"):
        assert set(table["model"]) == {"flux", "post_fit"}


def test_one_loud_sample_does_not_make_the_peak():
    merit = np.append(np.linspace(1, 2, 1000), 1e6)
    assert Survival(merit).q_peak < 2


@pytest.mark.parametrize(("span_yr", "speed_km_s"), [(20, 200), (28, 200), (20, 400)])
def test_auto_is_the_papers_distances_unless_the_span_is_shorter_or_the_speed_lower(
    span_yr, speed_km_s
):
    def shard(**keys):
        ensembles = {"paper": {"speed_km_s": speed_km_s, **keys}}
        config = config_of({"observations": {"span_yr": span_yr}, "ensembles": ensembles})
        return stages.shard(config, "paper")

    assert shard() == shard(start_distance_au=[300, 700])


@pytest.mark.parametrize(
    ("span_yr", "speed_km_s", "radius_au"),
    [(2, 100, 50), (0.5, 3, 50), (10, 400, 50), (60, 150, 50), (20, 200, 500)],
)
def test_auto_keeps_the_perihelia_in_their_part_of_the_span(
    response, span_yr, speed_km_s, radius_au
):
    paper = {"speed_km_s": speed_km_s, "target_radius_au": radius_au}
    config = config_of({"observations": {"span_yr": span_yr}, "ensembles": {"paper": paper}})
    u = sobol_points(np.arange(4096), 0)
    drawn, gm = draw_flybys(stages.sampling(config, "paper"), u, response), response.gm.sum()
    states = states_from_parameters(drawn.parameters)
    part = pericentre(states, gm)[1] / (span_yr * YEAR_D)
    assert (part.min(), part.max()) == pytest.approx((0.356, 0.830), abs=0.002)
    speed, impact = (np.linalg.norm(each, axis=1) for each in asymptote(states, gm))
    assert speed == pytest.approx(speed_km_s * KM_S)
    assert np.average(impact < radius_au / 2, weights=drawn.weight) == pytest.approx(0.25, abs=2e-3)


def test_auto_and_the_exposure_follow_instruments_that_stop_early():
    targets = {name: {"stop_yr": 5} for name in ("Mercury", "Venus", "Mars")}
    settings = stages.forecast(config_of({"observations": {"targets": targets}}), "paper")
    assert settings.component.sampling.perihelia_yr == pytest.approx((1.78, 4.15), abs=0.01)
    assert settings.exposure_yr == 5


def test_perihelia_after_the_observations_refuse_only_that_ensembles_rates():
    system = pbh_flyby.SolarSystem(LATE | {"refit": {"belt": "none"}})
    assert system.rates(system.sample("halo", 64), "halo")["rate_per_yr"].max() > 0
    samples = system.sample("paper", 64)
    for call in (system.rates, system.forecast, system.precision):
        with pytest.raises(pbh_flyby.UserError, match=r"7\.11 to 16\.6 years.*end at 2 years"):
            call(samples, "paper")


def test_the_workflow_refuses_those_rates_before_any_job(tmp_path):
    late = ["--config", "observations.span_yr=2", "ensembles.paper.start_distance_au=[300,700]"]
    refusal = run(tmp_path, "results/paper.md", *late, ok=False)
    assert refusal.splitlines()[-1].startswith("error: ensembles.paper.start_distance_au: ")
    assert not jobs(refusal)
    assert jobs(run(tmp_path, "results/ensembles/halo/forecast.csv", "--dry-run", *late))["shard"]


def test_a_short_campaigns_rate_is_near_the_halos():
    assert ratios(*flux_rates(2, 100, 2**13)).between(0.5, 2).all()


@pytest.mark.validation
@pytest.mark.parametrize("speed_km_s", SPEEDS_KM_S)
@pytest.mark.parametrize("span_yr", SPANS_YR)
def test_the_rate_is_near_the_halos_for_any_span_and_speed(span_yr, speed_km_s):
    assert ratios(*flux_rates(span_yr, speed_km_s, 2**16)).between(0.5, 2).all()
