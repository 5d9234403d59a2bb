"""Tests whether the posterior's credible intervals contain the truth as often as they should.

python benchmarks/calibration.py [--flybys 150] [--seed 1] [--cores 2] [--plot docs/pp.png]
    [--prior log_uniform] [--linear]

Flybys are drawn from the prior and simulated with IAS15. Each is added to ten years of the default
campaign's noise and to errors in the asteroids' masses, and is then searched for blindly. The
prior's largest impact parameter alternates between 50 au and 5 au. --plot draws the P–P plot.
Each flyby's outcome is cached in results/calibration, so delete that folder after a code change.

--linear samples no posterior. It finds the rank of the true date in a Gaussian approximation about
the true parameters. That shows whether a bias comes from the drawn noise or from the sampler.
"""

import argparse
import json
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
from common import default_system
from outliers import noise
from scipy.stats import binom, kstest, norm

from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config
from pbh_flyby.constants import KM_S, YEAR_D
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.engine.kepler import asymptote, pericentre
from pbh_flyby.ensemble.samplers import draw_from_halo
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.figures import style
from pbh_flyby.files.records import write_json
from pbh_flyby.notation import number, tex
from pbh_flyby.posterior.chains import CONVERGED_R_HAT
from pbh_flyby.posterior.mass import LEAST_SNR
from pbh_flyby.posterior.prior import PathPrior
from pbh_flyby.posterior.run import sample_posterior, towards_reversed
from pbh_flyby.search import optimisers
from pbh_flyby.search.dataset import prepare
from pbh_flyby.search.description import describe
from pbh_flyby.search.geometry import CHART, Paths
from pbh_flyby.search.run import best_fit, make_bank

REACHES_AU = (50, 5)
SNR = (10, 1000)  # of the truths under `log_uniform`
PASSED = (6, 300)  # under `abundance`, the bank's SNR that the data must pass
NAMES = {
    "mass_g": "mass",
    "impact_au": "impact parameter",
    "perihelion_jd_tdb": "date",
    "speed_km_s": "speed",
}


@cache
def searcher(reach_au, years, templates, prior="abundance"):
    """A bank for the first years of the default campaign, and its settings."""
    keys = {"mock": {"mass_g": 0}, "max_impact_au": reach_au, "templates": templates}
    keys["mass_prior"] = prior
    config, (snapshot, schedule) = (
        build_config([("it", {"searches": {"it": keys}})]),
        default_system(),
    )
    times = {"jd_tdb": snapshot.epoch_jd + schedule.time_d, **schedule.link_columns}
    sigma, settings = schedule.spread(stages.errors(config).sigma_m), stages.search(config, "it")
    empty = pd.DataFrame(times | {"residual_m": 0.0, "sigma_m": sigma})
    empty = empty[schedule.time_d <= years * YEAR_D]
    return make_bank(prepare(snapshot, empty, settings), settings), settings


def snr_per_g(bank, paths):
    signals = bank.data.signals(paths.states(bank.data.gm))
    return np.linalg.norm(bank.noise.coordinates(signals), axis=1)


def direct(data, path, mass_g):
    return DirectEngine(data.system, data.schedule).residual(path.states(data.gm)[0], mass_g)


def log_uniform(bank, settings, rng):
    """A path, a mass and the ranges. Faster PBHs arrive more often."""
    prior = PathPrior(settings.halo, bank.data.span_d, 0.0)
    paths = prior.paths(prior.draw(4096, rng))
    path = paths[[rng.choice(len(paths), p=paths.speed / paths.speed.sum())]]
    mass = np.exp(rng.uniform(*np.log(SNR))) / snr_per_g(bank, path)[0]
    return path, mass, noise(bank.data, rng) + direct(bank.data, path, mass)


@cache
def seen_paths(bank, halo):
    """The halo's paths, and how often each gives a flyby above any one SNR."""
    data = bank.data
    halo = halo.model_copy(
        update={"perihelion_time_yr": (0, data.span_d / YEAR_D), "aimed_share": 0.25}
    )
    draw = draw_from_halo(halo, sobol_points(np.arange(2**15), 0), data.engine.response)
    states = states_from_parameters(draw.parameters)
    paths = Paths(*asymptote(states, data.gm), pericentre(states, data.gm)[1])
    loudness = snr_per_g(bank, paths)
    return paths, loudness, draw.weight * loudness / (draw.weight @ loudness)


def abundance(bank, settings, rng):
    """The same at a rate ∝ 1/M. The data must pass a bar, which leaves the ranks uniform.

    The bar varies, so that loud flybys are tried too. Noise lifts none by 6 or more.
    """
    paths, loudness, chance = seen_paths(bank, settings.halo)
    bar = np.exp(rng.uniform(*np.log(PASSED)))
    while True:
        row = rng.choice(len(paths), p=chance)
        mass = max(LEAST_SNR, bar - 6) / rng.random() / loudness[row]
        ranges = noise(bank.data, rng) + direct(bank.data, paths[[row]], mass)
        if bank.match(bank.noise.coordinates(ranges[None])).snr[0] > bar:
            return paths[[row]], mass, ranges


def linear_date_rank(bank, settings, path, mass_g, ranges_m):
    """In the Gauss–Newton approximation about the truth, held to within a unit of the chart."""
    data, near = bank.data, path.around(1e-5 * np.eye(7, 6, -1))
    prior = PathPrior(settings.halo, data.span_d, 0.0)
    signals = mass_g * bank.noise.coordinates(data.signals(near.states(data.gm)))
    model = np.hstack([signals, prior.deviates(prior.points(near))])
    slopes = np.vstack([np.append(signals[0], np.zeros(3)), (model[1:] - model[0]) / 1e-5])
    covariance = np.linalg.inv(slopes @ slopes.T + np.diag([0, 1, 1, 1, 1, 0.1, 0]))
    left = np.append(bank.noise.coordinates(ranges_m), np.zeros(3)) - model[0]
    delay = 1 + CHART.index("delay")
    return norm.cdf(-(covariance @ slopes @ left)[delay] / np.sqrt(covariance[delay, delay]))


def ranks(index, seed, prior="abundance", linear=False, years=10, templates=2**15):
    """The share of a flyby's posterior that lies below the truth."""
    bank, settings = searcher(REACHES_AU[index % len(REACHES_AU)], years, templates, prior)
    data, rng = bank.data, np.random.default_rng([seed, index])
    draw = abundance if prior == "abundance" else log_uniform
    truth, mass, ranges_m = draw(bank, settings, rng)
    approximate = {"linear_date": linear_date_rank(bank, settings, truth, mass, ranges_m)}
    if linear:
        return approximate
    bank.data = replace(data, residual_m=ranges_m)
    likelihood, maxima = best_fit(bank, bank.noise.variance(np.ones((1, 1))), settings, rng)
    freed = optimisers.maxima(likelihood, maxima.paths[:4], free_speed=True)
    start, fit = time.process_time(), describe(likelihood, maxima)
    seeds, own = (
        Paths.joined(freed.paths, maxima.paths),
        settings.model_copy(update={"seed": index}),
    )
    samples, summary = sample_posterior(likelihood, seeds, fit, own)
    values = mass, truth.impact_au[0], data.start_jd + truth.time_d[0], truth.speed[0] / KM_S
    return {
        **{key: np.mean(samples[key] < value) for key, value in zip(NAMES, values, strict=True)},
        **approximate,
        "snr": mass * snr_per_g(bank, truth)[0],
        "true_impact_au": truth.impact_au[0],
        "twin_probability": summary.twin_probability,
        "truth_is_twin": bool(truth.direction[0] @ towards_reversed(fit, data.gm) > 0),
        "power": summary.combination.power if summary.combination else 0.0,
        "r_hat": summary.r_hat,
        "cpu_s": time.process_time() - start,
    }


def kept_ranks(index, folder, **keys):
    file = folder / f"{'-'.join(map(str, keys.values()))}-{index}.json"
    if not file.exists():
        write_json(file, ranks(index, **keys))
    return json.loads(file.read_text())


def table_of_ranks(flybys, cores, folder=None, **keys):
    one = partial(kept_ranks, folder=folder) if folder else ranks
    with ProcessPoolExecutor(cores) as pool:
        return pd.DataFrame(pool.map(partial(one, **keys), range(flybys)))


def plot(table, file):
    count, share = len(table), np.linspace(0, 1, 201)
    with mpl.rc_context(style.RC):
        figure, (axes,) = style.new_figure(style.COLUMN_IN, style.COLUMN_IN)
        for level in (0.997, 0.95, 0.68):
            low, high = np.divide(binom.interval(level, count, share), count)
            axes.fill_between(share, low, high, color="k", alpha=0.07, lw=0)
        for index, (key, name) in enumerate(NAMES.items()):
            label = f"{name}, $p = {tex(number(kstest(table[key], 'uniform').pvalue))}$"
            axes.ecdf(table[key], color=style.colour(index), label=label)
        axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Posterior probability below the truth")
        axes.set_ylabel(f"Fraction of {count} flybys with less")
        axes.legend(loc="upper left")
    figure.savefig(file, dpi=160)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flybys", type=int, default=150)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--keep", type=Path, default=Path("results/calibration"))
    parser.add_argument("--plot")
    parser.add_argument("--prior", default="abundance", choices=["abundance", "log_uniform"])
    parser.add_argument("--linear", action="store_true")
    args = parser.parse_args()
    keys = {"seed": args.seed, "prior": args.prior, "linear": args.linear}
    table = table_of_ranks(args.flybys, args.cores, args.keep, **keys)
    for key in table.columns.intersection(["perihelion_jd_tdb", "linear_date"]):
        print(f"{key}: the truth is later than the median in {(table[key] > 0.5).sum()}")
    if args.linear:
        return
    for key, name in NAMES.items():
        within = [np.mean(abs(table[key] - 0.5) < level / 2) for level in (0.68, 0.95)]
        p = kstest(table[key], "uniform").pvalue
        print(f"{name:17} KS p = {p:.3f}; within 68 %: {within[0]:.2f}, 95 %: {within[1]:.2f}")
    twin = table["twin_probability"]
    expected = f"{twin.sum():.1f} ± {np.sqrt(twin @ (1 - twin)):.1f}"
    print(f"The truth was the twin {table['truth_is_twin'].sum()} times, of {expected} expected")
    print(f"{(table['r_hat'] >= CONVERGED_R_HAT).sum()} did not converge")
    print(f"CPU seconds: median {table['cpu_s'].median():.0f}, most {table['cpu_s'].max():.0f}")
    if args.plot:
        plot(table, args.plot)


if __name__ == "__main__":
    main()
