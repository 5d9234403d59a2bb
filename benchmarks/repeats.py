"""Measures how often the rule for repeated rows merges independent rows, or misses a copy."""

import argparse
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pbh_flyby.ranging.repeats import first_of_repeats

INDEPENDENT = {
    "pairs": {"independent": 2},
    "tens": {"independent": 10},
    "1,000 pairs": {"independent": 2, "times": 1000},
    "pairs, rounded to 1 mm": {"independent": 2, "decimals": 3},
    "pairs, rounded to 1 cm": {"independent": 2, "decimals": 2},
    "pairs, rounded to 0.1 m": {"independent": 2, "decimals": 1},
    "tens, rounded to 1 m": {"independent": 10, "decimals": 0},
    "tens, with two significant digits": {"independent": 10, "digits": 2},
    "tens, with σ five times too large": {"independent": 10, "noise_m": 0.1},
    "a row every 10 s": {"times": 1000, "cadence_d": 10 / 86400, "decimals": 2},
    "tens within 100 s, without noise": {
        "independent": 10, "times": 200, "cadence_d": 7, "spread_s": 100, "noise_m": 0,
        "signal_m": 100,
    },
}  # fmt: skip
REPEATED = {
    "10 copies": {"copies": 10},
    "2 copies": {"copies": 2},
    "10 copies within 2 minutes": {"copies": 10, "spread_s": 120},
    "10 copies that scatter by σ/10": {"copies": 10, "copy_scatter_m": 0.05},
    "2 copies that scatter by σ/10": {"copies": 2, "copy_scatter_m": 0.05},
    "2 equal copies, rounded to 0.1 m": {"copies": 2, "copy_scatter_m": 0, "decimals": 1},
    "2 equal copies, rounded to 1 m": {"copies": 2, "copy_scatter_m": 0, "decimals": 0},
    "3 independent rows, 10 copies of each": {"independent": 3, "copies": 10},
}


@dataclass(frozen=True)
class Errors:
    tables_with_a_loss: int  # the tables in which any independent rows were merged
    measurements_lost: float  # as a fraction of all measurements
    copies_left: float  # as a fraction of all copies


def simulated(
    seed, *, times=40, cadence_d=30, independent=1, copies=1, copy_scatter_m=0.001, spread_s=0,
    noise_m=0.5, signal_m=0, decimals=15, digits=17,
):  # fmt: skip
    """Return a table with σ = 0.5 m, whose column `measurement` tells which rows are copies."""
    rng = np.random.default_rng(seed)
    measurement = np.repeat(np.arange(times * independent), copies)
    rows = len(measurement)
    time_d = cadence_d * (measurement // independent) + rng.uniform(0, spread_s, rows) / 86400
    residual = rng.normal(0, noise_m, times * independent)[measurement]
    residual += signal_m * np.sin(time_d / 100) + (copies > 1) * rng.normal(0, copy_scatter_m, rows)
    rounded = [float(f"{value:.{digits}g}") for value in residual.round(decimals)]
    table = pd.DataFrame({"jd_tdb": 2455000.5 + time_d, "target": "Mars", "residual_m": rounded})
    table = table.assign(sigma_m=0.5, measurement=measurement)
    return table.sort_values(["jd_tdb", "residual_m"], ignore_index=True)


def errors(case, seeds):
    """Apply the rule to one simulated table for each seed, and count its errors."""
    lost, left = [], []
    for seed in seeds:
        table = simulated(seed, **case)
        measurements = table["measurement"].nunique()
        kept = table["measurement"][np.unique(first_of_repeats(table))]
        lost.append(1 - kept.nunique() / measurements)
        left.append(kept.duplicated().sum() / max(len(table) - measurements, 1))
    return Errors(int(np.count_nonzero(lost)), float(np.mean(lost)), float(np.mean(left)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=300)
    seeds = range(10_000, 10_000 + parser.parse_args().tables)
    for name, case in (INDEPENDENT | REPEATED).items():
        print(f"{name}: {errors(case, seeds)}", flush=True)


if __name__ == "__main__":
    main()
