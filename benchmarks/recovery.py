"""Searches blindly for random loud flybys, and counts how often the stated errors cover the truth.

python benchmarks/recovery.py [--flybys 20] [--snr 10000] [--within-au 10] [--seed 0]
"""

import argparse
import time
from dataclasses import replace

import numpy as np
import pandas as pd
from common import default_system, sunward_paths

from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.search.dataset import prepare
from pbh_flyby.search.description import describe
from pbh_flyby.search.run import best_fit, make_bank


def recover(chosen, snr, within_au=10, seed=0):
    """For the flybys with these numbers, the errors of the fit in units of its stated errors."""
    snapshot, schedule = default_system()
    settings, sigma = (
        stages.search(Config(), "mock_1e23"),
        schedule.spread(stages.errors(Config()).sigma_m),
    )
    times = {"jd_tdb": snapshot.epoch_jd + schedule.time_d, **schedule.link_columns}
    empty = pd.DataFrame(times | {"residual_m": 0.0, "sigma_m": sigma})
    bank = make_bank(prepare(snapshot, empty, settings), settings)
    rng, rows = np.random.default_rng(seed), []
    for index in range(max(chosen) + 1):
        u = rng.random((1, 5)) * [1, 1, 1, 0.8, 1] + [0, 0, 0, 0.1, 0]
        truth, noise = sunward_paths(u, within_au, bank.data.span_d), rng.normal(0, sigma)
        if index not in chosen:
            continue
        signal, _ = DirectEngine(snapshot, schedule).linear_residual(truth.states(bank.data.gm)[0])
        mass = snr / np.linalg.norm(bank.noise.coordinates(signal))
        bank.data = replace(bank.data, residual_m=mass * signal + noise)
        likelihood, best = best_fit(bank, np.ones((1, len(sigma))), settings, rng)
        found, left = describe(likelihood, best), likelihood.misfit(truth)[1][0]
        date = found.perihelion_jd_tdb - snapshot.epoch_jd
        rows.append(
            {
                "impact_au": truth.impact_au[0],
                "mass_error_share": found.mass_error_g / mass,
                "chi2_below_truth": left @ left - best.chi2[0],
                "mass": (found.mass_g - mass) / found.mass_error_g,
                "impact": (found.impact_au - truth.impact_au[0]) / found.impact_error_au,
                "date": (date - truth.time_d[0]) / found.perihelion_error_d,
            }
        )
    return pd.DataFrame(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flybys", type=int, default=20)
    parser.add_argument("--snr", type=float, default=1e4, help="after the refit")
    parser.add_argument("--within-au", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    args, start = parser.parse_args(), time.perf_counter()
    table = recover(range(args.flybys), args.snr, args.within_au, args.seed)
    print(table.round(3).to_string())
    for name in ("mass", "impact", "date"):
        within = [(table[name].abs() < k).mean() for k in (1, 2)]
        print(f"{name:7} within 1σ: {within[0]:.0%} (claimed 68%), 2σ: {within[1]:.0%} (95%)")
    print(f"{(time.perf_counter() - start) / args.flybys:.1f} s for each flyby")


if __name__ == "__main__":
    main()
