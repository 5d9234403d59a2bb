"""Whether the posterior's intervals hold: a P–P plot of IAS15 flybys that are drawn from the prior.

python benchmarks/calibration.py [--flybys 100] [--seed 1] [--cores 2] [--plot docs/pp.png]

Each is added to ten years of the default campaign's noise, and to errors in the asteroids' masses,
and is searched for blindly. They take turns between a prior of 50 au and one of 5 au.
Each one's outcome is kept in results/calibration, so delete that after a change of the code.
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
from scipy.stats import binom, kstest

from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config
from pbh_flyby.constants import KM_S, YEAR_D
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.figures import style
from pbh_flyby.files.records import write_json
from pbh_flyby.notation import number, tex
from pbh_flyby.posterior.chains import CONVERGED_R_HAT
from pbh_flyby.posterior.prior import PathPrior
from pbh_flyby.posterior.run import sample_posterior, towards_reversed
from pbh_flyby.search import optimisers
from pbh_flyby.search.dataset import prepare
from pbh_flyby.search.description import describe
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.run import best_fit, make_bank

REACHES_AU = (50, 5)
SNR = (10, 1000)
NAMES = {
    "mass_g": "mass",
    "impact_au": "impact parameter",
    "perihelion_jd_tdb": "date",
    "speed_km_s": "speed",
}


@cache
def searcher(reach_au, years, templates):
    """A bank for the first years of the default campaign, and its settings."""
    keys = {"mock": {"mass_g": 0}, "max_impact_au": reach_au, "templates": templates}
    config, (snapshot, schedule) = (
        build_config([("it", {"searches": {"it": keys}})]),
        default_system(),
    )
    times = {"jd_tdb": snapshot.epoch_jd + schedule.time_d, "target": schedule.target}
    sigma, settings = schedule.spread(stages.errors(config).sigma_m), stages.search(config, "it")
    empty = pd.DataFrame(times | {"residual_m": 0.0, "sigma_m": sigma})
    empty = empty[schedule.time_d <= years * YEAR_D]
    return make_bank(prepare(snapshot, empty, settings), settings), settings


def from_the_flux(prior, rng):
    """One path. Faster PBHs arrive more often."""
    paths = prior.paths(prior.draw(4096, rng))
    return paths[[rng.choice(len(paths), p=paths.speed / paths.speed.sum())]]


def ranks(index, seed, years=10, templates=2**15):
    """The share of a flyby's posterior that lies below the truth. Its mass is log-uniform."""
    bank, settings = searcher(REACHES_AU[index % len(REACHES_AU)], years, templates)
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
    start, fit = time.process_time(), describe(likelihood, maxima)
    seeds, own = (
        Paths.joined(freed.paths, maxima.paths),
        settings.model_copy(update={"seed": index}),
    )
    samples, summary = sample_posterior(likelihood, seeds, fit, own)
    values = mass, truth.impact_au[0], data.start_jd + truth.time_d[0], truth.speed[0] / KM_S
    return {
        **{key: np.mean(samples[key] < value) for key, value in zip(NAMES, values, strict=True)},
        "snr": snr,
        "true_impact_au": truth.impact_au[0],
        "twin_probability": summary.twin_probability,
        "truth_is_twin": bool(truth.direction[0] @ towards_reversed(fit, data.gm) > 0),
        "r_hat": summary.r_hat,
        "cpu_s": time.process_time() - start,
    }


def kept_ranks(index, seed, folder):
    file = folder / f"{seed}-{index}.json"
    if not file.exists():
        write_json(file, ranks(index, seed))
    return json.loads(file.read_text())


def table_of_ranks(flybys, seed, cores, folder=None):
    one = partial(kept_ranks, folder=folder) if folder else ranks
    with ProcessPoolExecutor(cores) as pool:
        return pd.DataFrame(pool.map(partial(one, seed=seed), range(flybys)))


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
        axes.set_ylabel(f"Share of {count} flybys with less")
        axes.legend(loc="upper left")
    figure.savefig(file, dpi=160)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flybys", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--keep", type=Path, default=Path("results/calibration"))
    parser.add_argument("--plot")
    args = parser.parse_args()
    table = table_of_ranks(args.flybys, args.seed, args.cores, args.keep)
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
