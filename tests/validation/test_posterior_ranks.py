"""The posterior against brute force, and against the truth of blind searches."""

from dataclasses import replace

import numpy as np
import pytest
from calibration import NAMES, searcher, table_of_ranks
from scipy.special import softmax
from scipy.stats import kstest

from pbh_flyby.constants import KM_S
from pbh_flyby.posterior.density import Density
from pbh_flyby.posterior.prior import PathPrior
from pbh_flyby.posterior.results import COLUMNS
from pbh_flyby.posterior.run import sample_posterior
from pbh_flyby.search.description import describe
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.run import best_fit

pytestmark = pytest.mark.validation


@pytest.mark.parametrize("mass_prior", ["abundance", "log_uniform"])
def test_a_faint_candidates_posterior_is_that_of_weighted_draws_from_the_prior(mass_prior):
    bank, settings = searcher(5, 3, 2048, mass_prior)
    data, rng = bank.data, np.random.default_rng(0)
    truth = Paths(
        np.array([[0.6, 0, -0.8]]) * 300 * KM_S, np.array([[0, 3.0, 0]]), np.array([600.0])
    )
    signal = data.signals(truth.states(data.gm))[0]
    signal *= 6 / np.linalg.norm(bank.noise.coordinates(signal))
    bank.data = replace(data, residual_m=signal + rng.normal(0, data.sigma_m))
    likelihood, maxima = best_fit(bank, bank.noise.variance(np.ones((1, 1))), settings, rng)
    samples, _ = sample_posterior(likelihood, maxima.paths, describe(likelihood, maxima), settings)

    prior = PathPrior(settings.halo, data.span_d, 0.0)
    even = prior.paths(prior.draw(2**18 if mass_prior == "log_uniform" else 2**20, rng))
    crowding = even.impact_au[:, None] / 5 if mass_prior == "abundance" else 1  # uniform in b
    points = prior.points(Paths(even.velocity, even.impact * crowding, even.time_d))
    paths, (chi2, mass) = prior.paths(points), Density(likelihood, prior, mass_prior).fitted(points)
    weight = softmax(mass.log_value - chi2 / 2 + np.log(paths.speed * np.ravel(crowding) ** 2))
    assert 1 / (weight**2).sum() > 400
    drawn = (mass.draw(rng), paths.impact_au, data.start_jd + paths.time_d, paths.speed / KM_S)
    for name, values in zip(COLUMNS, (*drawn, *paths.direction.T), strict=False):
        below = weight @ (values[:, None] < np.quantile(samples[name], [0.16, 0.5, 0.84]))
        assert below == pytest.approx([0.16, 0.5, 0.84], abs=0.07), name


def test_the_truth_ranks_uniformly_in_the_posteriors_of_blind_searches():
    found = table_of_ranks(flybys=150, cores=2, seed=11)
    p = {name: kstest(found[name], "uniform").pvalue for name in NAMES}
    covered = (found[list(NAMES)] - 0.5).abs().lt(0.34).mean()
    print(found.to_csv(), p, covered, sep="\n")
    assert min(p.values()) > 0.01
    assert (covered - 0.68).abs().max() < 3 * np.sqrt(0.68 * 0.32 / len(found))
