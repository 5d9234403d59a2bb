"""Measures how much signal-to-noise ratio the template bank loses on detectable halo flybys.

python benchmarks/bank_loss.py [--ranges mrorange2006-2013.txt] [--belt none] [--seeds 1 2]

The loss is the fraction by which the best template's SNR falls short of the SNR of the flyby's own
signal. Both are taken after the refit.
"""

import argparse

import numpy as np
import pandas as pd
from false_alarms import bank_for

from pbh_flyby.config import stages
from pbh_flyby.config.model import Config, Search
from pbh_flyby.constants import YEAR_D
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.engine.linear import batches
from pbh_flyby.ensemble.samplers import draw_from_halo
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.ensemble.survival import Survival

THRESHOLD = 5


def halo_sample(bank, variance, count, seed):
    """The halo's flybys during the data, aimed as an ensemble's are."""
    data = bank.data
    halo = stages.sampling(Config(observations={"span_yr": data.span_d / YEAR_D}), "halo")
    draw = draw_from_halo(halo, sobol_points(np.arange(count), seed), data.engine.response)
    states, found = states_from_parameters(draw.parameters), np.empty((3, count))
    for rows in batches(states, len(data.schedule)):
        passage = data.engine.fly(states[rows])
        power = bank.noise.coordinates(passage.residual_m_g) ** 2 @ (1 / variance[0])
        found[:, rows] = np.sqrt(power), passage.perihelion_au, passage.nearest_body_au
    table = pd.DataFrame(found.T, columns=["snr_per_g", "perihelion_au", "nearest_body_au"])
    return table.assign(weight=draw.weight, speed_km_s=draw.parameters[:, 5]), states


def kinds(flybys):
    """The flybys that are detectable at the mass with the most detections, and at others."""
    mass = THRESHOLD / Survival(*flybys[["snr_per_g", "weight"]].to_numpy().T.copy()).q_peak
    snr = mass * flybys["snr_per_g"]
    seen, by_sun = snr > THRESHOLD, flybys["perihelion_au"] < 0.1
    return {
        f"all detectable at {mass:.0e} g": seen,
        "  slower than 150 km/s": seen & (flybys["speed_km_s"] < 150),
        "  faster than 450 km/s": seen & (flybys["speed_km_s"] > 450),
        "  within 0.1 au of the Sun": seen & by_sun,
        "  within 0.05 au of a planet": seen & ~by_sun & (flybys["nearest_body_au"] < 0.05),
        "all at a 100th of that mass": snr / 100 > THRESHOLD,
        "all at 100 times that mass": snr * 100 > THRESHOLD,
        "all at 10,000 times": snr * 1e4 > THRESHOLD,
    }


def losses(bank, variance, states):
    signals = bank.noise.coordinates(bank.data.signals(states))
    shapes = bank.templates.best(signals, variance)
    best = np.abs((shapes * signals) @ (1 / variance[0])) / np.sqrt(shapes**2 @ (1 / variance[0]))
    return 1 - best / np.sqrt(signals**2 @ (1 / variance[0]))


def measure(bank, count=2**15, each=1000, seed=1):
    """`each` flybys of each kind are drawn in proportion to the flux."""
    variance = bank.match(bank.noise.coordinates(bank.data.residual_m[None])).variance
    flybys, states = halo_sample(bank, variance, count, seed)
    rows = {}
    for kind, chosen in kinds(flybys).items():
        drawn = flybys[chosen].sample(each, replace=True, weights="weight", random_state=seed)
        loss = losses(bank, variance, states[drawn.index])
        rows[kind] = {
            "median": np.median(loss),
            "95th percentile": np.quantile(loss, 0.95),
            "share under 5 %": np.mean(loss < 0.05),
        }
    return pd.DataFrame(rows).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranges")
    parser.add_argument("--belt", default="extended")
    parser.add_argument("--templates", type=int, default=Search().templates)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    args = parser.parse_args()
    bank = bank_for(args.ranges, templates=args.templates, refit={"belt": args.belt})
    for seed in args.seeds:
        print(f"seed {seed}", measure(bank, seed=seed).round(3).to_string(), sep="\n")


if __name__ == "__main__":
    main()
