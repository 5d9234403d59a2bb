"""Measures how often noise alone gives p ≤ 0.05 in a search.

python benchmarks/false_alarms.py [--ranges mrorange2006-2013.txt] [--sets 200]
    [--spectra white f^-2] [--belt-errors 2] [--tails 3] [--fixed-scale] [--belt none]

The observation times are those of a JPL range file, or else of the default campaign. The noise is
drawn from covariance functions in time that are not part of the search's noise model. If the belt
is fitted, each data set also has its own random errors in the asteroids' masses.
"""

import argparse

import numpy as np
from common import BARE, default_system, reduced

from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config
from pbh_flyby.engine.panels import build_response
from pbh_flyby.ranging.mock import mock_residuals
from pbh_flyby.search.bank import calibrate
from pbh_flyby.search.dataset import prepare
from pbh_flyby.search.run import make_bank


def power_law(lag_d, index):
    """Power ∝ f^index for periods from 10 days to 30 years, and equal to 1 at a period of 200."""
    frequency = np.arange(1, 1100) / 11_000
    grid = np.arange(0, lag_d.max() + 1, 0.5)
    power = (200 * frequency) ** index * 2 * 10 / 11_000
    return np.interp(lag_d, grid, np.cos(2 * np.pi * grid[:, None] * frequency) @ power)


# Covariances in units of σ², each on top of white noise.
SPECTRA = {
    "white": lambda lag: 0 * lag,
    "f^-1": lambda lag: power_law(lag, -1),
    "f^-2": lambda lag: power_law(lag, -2),
    "f^-4": lambda lag: power_law(lag, -4),
    "exponential, 20 d": lambda lag: np.exp(-lag / 20),
    "Gaussian, 60 d": lambda lag: np.exp(-((lag / 60) ** 2) / 2),
    "yearly bump": lambda lag: 0.3 * np.exp(-lag / 365) * np.cos(2 * np.pi * lag / 365),
}


def p_values(bank, covariance, sets, trials, seed=0, belt_errors=1.0, tails=None):
    rng = np.random.default_rng(seed)
    noise = noise_sets(bank.data, covariance, sets, rng, belt_errors, tails)
    return np.array([calibrate(bank, row, trials, rng).p_value for row in noise])


def noise_sets(data, covariance, sets, rng, belt_errors=1.0, tails=None):
    """`belt_errors` is the size of the true errors in the masses, over their priors.

    With `tails`, they follow Student's t with so many degrees of freedom.
    """
    time, body = data.schedule.time_d, data.schedule.ends[:, 0]
    matrix = covariance(np.abs(time - time[:, None])) * (body == body[:, None])
    power, modes = np.linalg.eigh(matrix + np.eye(len(time)))
    noise = rng.standard_normal((sets, len(time))) * np.sqrt(power.clip(0)) @ modes.T
    noise *= data.sigma_m
    if data.belt:
        widths = [belt_errors * each.gm_sigma_km3_s2 for each in data.belt.asteroids]
        shape = sets, len(widths)
        errors = rng.standard_t(tails, shape) if tails else rng.standard_normal(shape)
        noise += errors * widths @ data.belt.partials.T
    return noise


QUIET = build_config([("benchmark", {"searches": {"noise": {"mock": {"mass_g": 0}}}} | BARE)])


def bank_for(ranges, **changes):
    snapshot, schedule = default_system()
    source = {"jpl_range": str(ranges)} if ranges else {"mock": {"mass_g": 0}}
    config = build_config([("benchmark", {"searches": {"noise": source | changes}})])
    if ranges:
        table = reduced(ranges)
    else:
        table = mock_residuals(
            snapshot, build_response(snapshot, schedule), stages.mock(QUIET, "noise")
        )
    settings = stages.search(config, "noise")
    return make_bank(prepare(snapshot, table, settings), settings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranges")
    parser.add_argument("--noise", default="red", choices=["red", "white"])
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--trials", type=int, default=99)
    parser.add_argument("--templates", type=int, default=2048)
    parser.add_argument("--spectra", nargs="+", default=list(SPECTRA), choices=SPECTRA)
    parser.add_argument("--belt", default="extended")
    parser.add_argument("--belt-errors", type=float, default=1.0, help="in units of the priors")
    parser.add_argument("--tails", type=float, help="degrees of freedom of Student's t")
    parser.add_argument("--fixed-scale", action="store_true")
    args = parser.parse_args()
    keys = {"noise": args.noise, "templates": args.templates, "refit": {"belt": args.belt}}
    bank = bank_for(args.ranges, fit_belt_scale=not args.fixed_scale, **keys)
    error = np.sqrt(0.05 * 0.95 / args.sets)
    print(f"{args.sets} data sets each: expect 0.050 ± {error:.3f}, and a median p of 0.5")
    for seed, (name, covariance) in enumerate(SPECTRA.items()):
        if name not in args.spectra:
            continue
        p = p_values(bank, covariance, args.sets, args.trials, seed, args.belt_errors, args.tails)
        print(
            f"{name:18} p ≤ 0.05 in {np.mean(p <= 0.05):.3f}, median p {np.median(p):.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
