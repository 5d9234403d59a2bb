"""Statistical checks of unknown accelerations, and of searches in several links."""

from argparse import Namespace

import missions
import numpy as np
import pytest
from direct_pushes import DrawnPushes, direct_push_residual
from mission_helpers import NEARBY_FLYBY, links_config, probe_config, pushed, system_of
from scipy import stats
from search_helpers import QUICK

from pbh_flyby.engine.compression import Signals
from pbh_flyby.refit.projection import Projection

pytestmark = pytest.mark.validation
TRIANGLE = [("Earth", "Venus"), ("Earth", "Mars"), ("Venus", "Mars")]


def test_the_refits_statistics_have_their_distributions_under_directly_integrated_pushes():
    system = system_of(probe_config(span_yr=3), pushed(1e-15, 30))
    base, rng = system._model, np.random.default_rng(7)
    model, prior = base.campaign, base.campaign.errors.refit.accelerations["probe"]
    drawn = (DrawnPushes.from_prior(prior, base.schedule.time_d[-1], rng) for _ in range(200))
    ranges = [
        direct_push_residual(base.snapshot, base.schedule, {"probe": each}) + model.noise.draw(rng)
        for each in drawn
    ]
    left = model.statistics.post_fit(Signals(np.array(ranges)))
    fitted = Projection.of(model.parameters.all, model.noise.sigma_m).basis.shape[1]
    chi2, freedom = np.vecdot(left, left), len(base.schedule) - fitted
    template = model.statistics.post_fit(Signals(system.signals(NEARBY_FLYBY)))[0]
    snr = left @ template / np.linalg.norm(template)
    p_values = stats.kstest(chi2, stats.chi2(freedom).cdf)[1], stats.kstest(snr, "norm")[1]
    print(f"χ² is {chi2.mean():.1f} for {freedom}; the SNR scatters by {snr.std():.2f}; {p_values}")
    assert min(p_values) > 0.01


def test_a_flyby_in_three_links_is_found_with_its_date_and_noise_alone_is_not():
    encounter = {"encounters": {"near": NEARBY_FLYBY | {"r0_au": 150, "alpha_rad": 0.01}}}
    system = system_of(links_config(*TRIANGLE, span_yr=8), encounter)
    truth = system.residuals(**encounter["encounters"]["near"]).attrs["perihelion_time_d"]
    found = system.search(mock={"encounter": "near", "mass_g": 1e23}, **QUICK).result
    late_d = found["perihelion_jd_tdb"] - 2460231.5 - truth
    print(
        f"SNR {found['bank_snr']:.0f}; late by {late_d:.2f} ± {found['perihelion_error_d']:.2f} d"
    )
    assert found["detected"]
    assert abs(late_d) < 3
    for seed in range(5):
        quiet = system.search(mock={"mass_g": 0, "noise_seed": seed}, **QUICK).result
        print(f"noise alone: p = {quiet['p_value']:.2f}")
        assert not quiet["detected"]


def test_a_spacecrafts_pushes_give_no_candidate_but_do_if_the_refit_lacks_them():
    system = system_of(probe_config(span_yr=5), pushed(1e-15, 30))
    quiet = system.search(mock={"mass_g": 0}, **QUICK)
    table = quiet.tables["residuals"]
    unpushed = {"accelerations": {"probe": "none"}}
    fooled = system.search(table, refit=unpushed, noise="white", **QUICK)
    assert (quiet.result["detected"], fooled.result["detected"]) == (False, True)


def test_every_orbit_that_is_accepted_agrees_with_ias15():
    assert missions.orbits(Namespace(count=60, seed=1))["error"].max() < 1e-3
