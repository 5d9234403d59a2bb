"""Measures how often outliers or a jump give a false alarm, and what guarding against them costs.

python benchmarks/outliers.py [--rows 200] [--cadence 14] [--sets 200] [--noise red]
    [--belt none] [--cases clean "1 % outliers"] [--seed 1]

Each data set is the sum of white noise, errors in the asteroids' masses drawn from their priors,
and the outliers or the jump. It is edited, and its p-value is found, as in a search. For comparison
it is also searched with the same bank but with no allowance for outliers or jumps ("blind").
"""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from common import default_system, sunward_paths

from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.search.bank import calibrate
from pbh_flyby.search.dataset import prepare
from pbh_flyby.search.editing import edited
from pbh_flyby.search.run import make_bank
from pbh_flyby.search.sensitivity import Injector


def outliers(share, least=10, most=1000):
    def added_by(rng, rows):
        added, count = np.zeros(rows), max(round(share * rows), 1)
        sizes = np.exp(rng.uniform(np.log(least), np.log(most), count))
        added[rng.choice(rows, count, replace=False)] = sizes * rng.choice([-1, 1], count)
        return added

    return added_by


def jump(size):
    return lambda rng, rows: size * rng.choice([-1, 1]) * (np.arange(rows) >= rng.integers(1, rows))


CASES = {  # in units of σ
    "clean": lambda _, rows: np.zeros(rows),
    "1 % outliers": outliers(0.01),
    "1 % at 4 to 10σ": outliers(0.01, 4, 10),
    "5 % outliers": outliers(0.05),
    **{f"jump of {size}σ": jump(size) for size in (1, 2, 3, 5, 30)},
}


def quiet_data(rows=200, cadence_d=14, **keys):
    """Mars's ranges at σ = 1 m with nothing in them, and a search's settings."""
    config = build_config(
        [("benchmark", {"searches": {"it": {"mock": {}, "noise": "red"} | keys}})]
    )
    times = {"jd_tdb": 2455000.5 + cadence_d * np.arange(rows), "target": "Mars"}
    table = pd.DataFrame(times | {"residual_m": 0.0, "sigma_m": 1.0})
    settings = stages.search(config, "it")
    return prepare(default_system()[0], table, settings), settings


def noise(data, rng):
    drawn = rng.normal(0, data.sigma_m)
    if data.belt:
        drawn += data.belt.partials @ rng.normal(
            0, [a.gm_sigma_km3_s2 for a in data.belt.asteroids]
        )
    return drawn


def blind(bank):
    bank.outliers.trials_penalty = np.inf
    bank.outliers.suspects = lambda coordinates, *_: np.full(len(coordinates), -1)
    return bank


def p_values(data, settings, case, sets, seed, trials=39):
    """With the guard and without it, and how many outliers and jumps were set aside."""
    rng, rows = np.random.default_rng(seed), []
    guarded = make_bank(data, settings)
    again = partial(make_bank, settings=settings, placed=guarded.placed)
    plain = blind(again(data))
    for _ in range(sets):
        drawn = replace(data, residual_m=noise(data, rng) + case(rng, len(data.schedule)))
        bank = edited(drawn, lambda d, drawn=drawn: guarded if d is drawn else again(d))
        p = [calibrate(each, drawn.residual_m, trials, rng).p_value for each in (bank, plain)]
        rows.append([*p, len(bank.data.edits)])
    return pd.DataFrame(rows, columns=["guarded", "blind", "set aside"])


def guard_cost(data, settings, seed, backgrounds=8):
    """The faintest masses that are recovered in clean noise, with the guard over without it."""
    return mass_ratios(
        make_bank(data, settings), blind(make_bank(data, settings)), seed, backgrounds
    )


def mass_ratios(bank, plain, seed, backgrounds, flybys=64):
    """The faintest mass that one bank recovers over that which a plainer one does."""
    rng, data, ratios = np.random.default_rng(seed), bank.data, []
    for k in range(backgrounds):
        u = sobol_points(np.arange(k * flybys, (k + 1) * flybys), seed + 1)
        signals_m = data.signals(sunward_paths(u, 10, data.span_d).states(data.gm))
        ranges_m, faintest = noise(data, rng), []
        for each in (bank, plain):
            null = calibrate(each, ranges_m, 999, np.random.default_rng([seed, k]))
            background, signals = map(each.noise.coordinates, (ranges_m, signals_m))
            injector = Injector(each, background, null.variance, null.threshold)
            faintest.append(injector.faintest_snr(signals) / injector.snr(signals))
        found = np.isfinite(faintest[1])
        ratios += (faintest[0][found] / faintest[1][found]).tolist()
    return np.array(ratios)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200)
    parser.add_argument("--cadence", type=float, default=14)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--templates", type=int, default=1024)
    parser.add_argument("--noise", default="red", choices=["red", "white"])
    parser.add_argument("--belt", default="extended")
    parser.add_argument("--cases", nargs="*", default=list(CASES), choices=CASES)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    keys = {"noise": args.noise, "templates": args.templates, "refit": {"belt": args.belt}}
    data, settings = quiet_data(args.rows, args.cadence, **keys)
    ratios = guard_cost(data, settings, args.seed)
    kept = ratios[np.isfinite(ratios)]
    print(
        f"faintest mass, guarded over blind: median {np.median(ratios):.3f}, geometric mean "
        f"{np.exp(np.log(kept).mean()):.3f}; {len(ratios) - len(kept)} of {len(ratios)} are lost"
    )
    print(f"share of {args.sets} sets with p ≤ 0.05")
    for name in args.cases:
        found = p_values(
            data, settings, CASES[name], args.sets, [args.seed, list(CASES).index(name)]
        )
        guarded, plain = ((found[key] <= 0.05).mean() for key in ("guarded", "blind"))
        print(
            f"{name:16} guarded {guarded:.3f}, blind {plain:.3f}; median p "
            f"{found['guarded'].median():.2f}; {found['set aside'].mean():.2f} set aside",
            flush=True,
        )


if __name__ == "__main__":
    main()
