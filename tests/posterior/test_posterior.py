"""The posterior, against quadrature, known mixtures, brute force and IAS15 flybys."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from helpers import SMALL, config_of, jobs, run, write_config
from scipy.integrate import quad
from scipy.signal import lfilter
from scipy.special import logsumexp
from scipy.stats import chi2, kstest, multivariate_normal

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.constants import KM_S
from pbh_flyby.ensemble.velocities import mean_speed_km_s
from pbh_flyby.posterior import chains
from pbh_flyby.posterior.mass import LEAST_SNR, MASS_RANGE_G, MassIntegral
from pbh_flyby.posterior.prior import PathPrior
from pbh_flyby.posterior.run import combination

QUICK = {"templates": 1024, "noise_trials": 99, "injections": 16}
HALO = stages.search(config_of({}), "mock_1e23").halo


@pytest.mark.parametrize("overlap", [-3, 0, 2, 5, 30, 1000])
def test_the_integral_over_mass_is_the_quadratures(overlap):
    def height(log_snr):
        return np.exp((min(overlap, 0) ** 2 - (np.exp(log_snr) - overlap) ** 2) / 2)

    peak = np.log(np.clip(overlap + np.array([-8, 0, 8]), 1e-3, None))
    exact = quad(height, *np.log(np.multiply(MASS_RANGE_G, 1e-22)), points=peak, limit=200)[0]
    found = MassIntegral(np.array([overlap], float), np.array([1e-22]), "log_uniform").log_value
    assert np.exp(found) == pytest.approx([exact], rel=0.02)


@pytest.mark.parametrize("overlap", [0, 2, 5, 30, 1000])
def test_under_abundance_it_weighs_each_mass_by_its_inverse_above_the_least_snr(overlap):
    def height(snr):
        return np.exp(-((snr - overlap) ** 2) / 2) / snr * 1e-22 / snr

    exact = quad(height, max(LEAST_SNR, overlap - 9), overlap + 12, epsabs=0)[0]
    found = MassIntegral(np.array([overlap], float), np.array([1e-22]), "abundance").log_value
    assert np.exp(found) == pytest.approx([exact], rel=0.02, abs=0)


def test_a_combination_is_given_only_if_it_is_fixed_far_better_than_the_mass():
    impact, noise = np.exp(np.random.default_rng(0).normal(size=(2, 4096)))
    fixed = combination(3e23 * impact**2 * noise**0.1, impact)
    assert fixed.power == 2
    assert fixed.mass_g.interval_68 == pytest.approx(3e23 * np.exp([-0.1, 0.1]), rel=0.01)
    assert combination(3e23 * noise, impact) is None
    assert combination(3e23 * impact**0.02, impact**0.01) is None


def test_a_loud_flybys_mass_is_gaussian():
    integral = MassIntegral(np.full(8000, 200.0), np.full(8000, 1e-22), "abundance")
    mass = integral.draw(np.random.default_rng(0))
    assert kstest(mass * 1e-22 - 200, "norm").pvalue > 0.01


def test_the_prior_is_the_halos_flux():
    prior = PathPrior(HALO, 1000.0, 300.0)
    points = prior.draw(2**16, np.random.default_rng(0))
    paths, weight = prior.paths(points), prior.density(points) / prior.draw_density(points)
    flux = np.pi * 50**2 * 1000 * mean_speed_km_s(HALO) * KM_S
    assert weight.mean() == pytest.approx(flux, rel=0.01)
    assert np.average(paths.impact_au < 25, weights=weight) == pytest.approx(0.25, abs=0.01)
    assert prior.points(paths) == pytest.approx(points)


@dataclass(frozen=True)
class TwoPeaks:
    """Far apart. The lighter is a hundred times as narrow in one direction, and so the higher."""

    prior: PathPrior
    inverse_temperature: float = 1.0
    centres = np.array([[1, 0, 0, 0, 0, 300.0], [0, 2, 0, 0, 0, -200]])
    widths = np.array([[0.01, 0.01, 0.01, 1, 1, 5], [0.01, 1e-4, 0.01, 1, 1, 5]])

    def __call__(self, points):
        peaks = zip((0.8, 0.2), self.centres, self.widths, strict=True)
        parts = [
            np.log(share / width.prod())
            + multivariate_normal(np.zeros(6)).logpdf((points - centre) / width)
            for share, centre, width in peaks
        ]
        return self.inverse_temperature * logsumexp(parts, axis=0)

    def shapes(self, points):
        return points, np.eye(6) * self.widths[(points[:, 5] < 0) * 1, None] / 2


def test_walkers_weigh_separate_maxima_by_their_probability():
    density = TwoPeaks(PathPrior(HALO, 1000.0, 500.0))
    found = chains.walk(density, density.centres, 5, np.random.default_rng(0))
    points = found.thinned(4096)
    assert found.converged
    assert np.mean(points[:, 5] < 0) == pytest.approx(0.2, abs=0.025)
    assert points[points[:, 5] > 0].std(0) == pytest.approx(density.widths[0], rel=0.06)


def test_walkers_that_stay_apart_have_not_converged():
    points = np.random.default_rng(0).normal(size=(96, chains.WALKERS, 6))
    assert chains.Chains(points, points[..., 0]).r_hat < 1.02
    points[:, ::2, 3] += 3
    assert not chains.Chains(points, points[..., 0]).converged


def test_walkers_of_unequal_width_have_not_converged():
    points = np.random.default_rng(0).normal(size=(96, chains.WALKERS, 6))
    points[:, ::2, 3] *= 5
    assert not chains.Chains(points, points[..., 0]).converged


def test_the_effective_size_is_that_of_an_autoregression():
    points = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=(500, 128, 6)), axis=0)
    found = chains.Chains(points[20:], points[20:, :, 0]).effective_samples
    assert found == pytest.approx(480 * 128 * 0.4 / 1.6, rel=0.1)


def test_a_table_of_asymptotes_without_elements_is_not_flown_as_the_benchmark(system):
    old = {"mass_g": 1e24, "impact_au": 1, "perihelion_jd_tdb": 2460500, "speed_km_s": 300}
    with pytest.raises(pbh_flyby.UserError, match="do not fix a path"):
        system.signals(old)


def test_a_mock_is_sampled_only_if_the_config_asks():
    searches = {
        "asked": {"mock": {}, "posterior": True},
        "table": {"table": __file__},
        "declined": {"table": __file__, "posterior": False},
    }
    assert stages.with_posterior(config_of({"searches": searches})) == ["asked", "table"]


@pytest.mark.slow
def test_the_workflow_samples_a_candidate_as_python_does_and_passes_noise_by(tmp_path):
    system = pbh_flyby.SolarSystem(SMALL)
    table, rng = system.observations, np.random.default_rng(0)
    table["jd_tdb"] = 2460231.5 + table.pop("time_d")
    table["residual_m"] = rng.normal(0, table["sigma_m"])
    table.to_csv(tmp_path / "quiet.csv", index=False)
    table["residual_m"] += system.signals({"mass_g": 1e25, "r0_au": 60, "alpha_rad": 0.03})[0]
    table.loc[len(table) // 2, "residual_m"] += 3000
    table.to_csv(tmp_path / "loud.csv", index=False)
    searches = {name: QUICK | {"table": f"{name}.csv"} for name in ("loud", "quiet")}
    write_config(tmp_path, SMALL, {"searches": searches})
    pages = [f"results/searches/{name}/summary.md" for name in searches]
    run(tmp_path, *pages)
    assert not jobs(run(tmp_path, *pages))

    loud, quiet = (tmp_path / "results/searches" / name for name in searches)
    found = system.search(tmp_path / "loud.csv", **QUICK)
    assert len(found.result["outliers"]) == 1
    pd.testing.assert_frame_equal(found.posterior, pd.read_parquet(loud / "posterior.parquet"))
    assert found.posterior_summary == json.loads((loud / "posterior.json").read_text())
    for name, truth in {"mass_g": 1e25, "impact_au": 1.8, "speed_km_s": 200}.items():
        assert 0.001 < np.mean(found.posterior[name] < truth) < 0.999
    ratios = 2 * found.log_likelihood(found.posterior) - found.result["likelihood_ratio"]
    assert -ratios.min() < chi2.isf(1e-4 / len(ratios), 7)  # a flyby has seven parameters
    assert 0 < -np.median(ratios) < chi2.isf(0.01, 7)
    lead, _ = (loud / "summary.md").read_text().split("## The search")
    assert all(words in lead for words in ("68 % credible", "twin", "small body", "posterior-loud"))
    assert pd.read_parquet(quiet / "posterior.parquet").empty
    assert "posterior" not in (quiet / "summary.md").read_text().split("## Files")[0]


@pytest.mark.slow
def test_the_page_says_when_the_sampler_has_not_converged(monkeypatch):
    monkeypatch.setattr(chains, "ROUNDS", 1)
    monkeypatch.setattr(chains, "STEPS", 4)
    system = pbh_flyby.SolarSystem(SMALL | {"encounters": {"benchmark": {"r0_au": 60}}})
    found = system.search(mock={"mass_g": 1e24}, posterior=True, **QUICK)
    assert not found.posterior_summary["converged"]
    assert "**Warning.** The sampler has not converged" in found._repr_markdown_()
