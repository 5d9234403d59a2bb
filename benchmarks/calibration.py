"""Whether the posterior's intervals hold: a P–P plot of IAS15 flybys that are drawn from the prior.

python benchmarks/calibration.py [--flybys 120] [--seed 1] [--plot docs/pp.png]

Each is added to the default campaign's noise and to errors in the asteroids' masses, and is
searched for blindly. The flybys take turns between a prior of 50 au and one of 5 au.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from common import default_system

from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.posterior.prior import PathPrior
from pbh_flyby.search import optimisers
from pbh_flyby.search.dataset import prepare
from pbh_flyby.search.run import best_fit, make_bank

REACHES_AU = (50, 5)
SNR = (10, 1000)


@cache
def searcher(reach_au):
    """A bank for the default campaign, and its settings."""
    keys = {"mock": {"mass_g": 0}, "max_impact_au": reach_au}
    config, (snapshot, schedule) = (
        build_config([("it", {"searches": {"it": keys}})]),
        default_system(),
    )
    times = {"jd_tdb": snapshot.epoch_jd + schedule.time_d, "target": schedule.target}
    sigma, settings = schedule.spread(stages.sigmas(config)), stages.search(config, "it")
    empty = pd.DataFrame(times | {"residual_m": 0.0, "sigma_m": sigma})
    return make_bank(prepare(snapshot, empty, settings), settings), settings


def from_the_flux(prior, rng):
    """One path. Faster PBHs arrive more often."""
    paths = prior.paths(prior.draw(4096, rng))
    return paths[[rng.choice(len(paths), p=paths.speed / paths.speed.sum())]]


def searched(index, seed):
    """A flyby of the prior, and the maxima that a search finds. Its mass is log-uniform."""
    bank, settings = searcher(REACHES_AU[index % len(REACHES_AU)])
    data, rng = bank.data, np.random.default_rng([seed, index])
    truth = from_the_flux(PathPrior(settings.halo, data.span_d, 0.0), rng)
    state, snr = truth.states(data.gm), np.exp(rng.uniform(*np.log(SNR)))
    mass = snr / np.linalg.norm(bank.noise.coordinates(data.signals(state)))
    widths = [each.gm_sigma_km3_s2 for each in data.belt.asteroids]
    noise = rng.normal(0, data.sigma_m) + data.belt.partials @ rng.normal(0, widths)
    signal = DirectEngine(data.system, data.schedule).residual(state[0], mass)
    bank.data = replace(data, residual_m=signal + noise)
    likelihood, maxima = best_fit(bank, bank.noise.variance(np.ones((1, 1))), settings, rng)
    freed = optimisers.maxima(likelihood, maxima.paths[:4], free_speed=True)
    return truth, mass, snr, likelihood, maxima, freed, settings
