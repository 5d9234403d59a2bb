"""Forecasts hypothetical laser missions, and measures the engine's error for spacecraft.

python benchmarks/missions.py table [--samples 131072]
python benchmarks/missions.py orbits [--count 60] [--seed 1]
python benchmarks/missions.py intervals

`table` prints the largest expected number of detections for each set of links and precision.
`orbits` ranges spacecraft on random orbits, and compares the linear engine with IAS15.
`intervals` times a forecast with more and more intervals of unknown accelerations.
"""

import argparse
import math
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations

import numpy as np
import pandas as pd
from common import sunward_paths

import pbh_flyby
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.layout import shortest_panel_d
from pbh_flyby.statistics.counts import largest_resolved
from pbh_flyby.statistics.forecast import is_reliable

LAYOUTS = {
    "Earth to Venus and Mars": [("Earth", "Venus"), ("Earth", "Mars")],
    "Earth to Mercury, Venus and Mars": [("Earth", it) for it in ("Mercury", "Venus", "Mars")],
    "The triangle": list(combinations(["Earth", "Venus", "Mars"], 2)),
    "All six links": list(combinations(["Earth", "Mercury", "Venus", "Mars"], 2)),
}
DAILY_SIGMAS_M = (1e-2, 1e-3, 1e-4)
CADENCE_D = 10  # the daily ranges are averaged into one normal point for this many days


def mission(links, daily_sigma_m):
    ranging = {"cadence_d": CADENCE_D, "sigma_m": daily_sigma_m / math.sqrt(CADENCE_D)}
    targets = dict.fromkeys(["Mercury", "Venus", "Mars"])
    targets |= {f"{a} to {b}": {"observer": a, "body": b, **ranging} for a, b in links}
    return pbh_flyby.SolarSystem({"observations": {"targets": targets}}, progress=False)


def cell(system, count):
    """The row of the forecast with the largest count."""
    forecast = system.forecast(system.sample("halo", count), "halo")
    best = largest_resolved(forecast)
    row = best[["detections", "detections_error", "mass_g"]].to_dict()
    return row | {"reliable": is_reliable(forecast)[best.name]}


def table(args):
    for layout, links in LAYOUTS.items():
        for sigma_m in DAILY_SIGMAS_M:
            found = cell(mission(links, sigma_m), args.samples)
            text = ", ".join(f"{name} {value:.3g}" for name, value in found.items())
            print(f"{layout}, {1e3 * sigma_m:g} mm: {text}", flush=True)


def random_orbit(rng):
    return {
        "perihelion_au": 0.25 * 12 ** rng.random(),
        "eccentricity": 1.2 * rng.random() ** 2,
        "inclination_deg": 30 * rng.random() ** 2,
        "node_deg": 360 * rng.random(),
        "argument_deg": 360 * rng.random(),
        "perihelion_date": 2460231.5 + 1000 * rng.random(),
    }


def orbit_error(elements, rng):
    """The worst error of δr in three flybys, and the number of times that the step was halved."""
    targets = dict.fromkeys(["Mercury", "Venus", "Mars"])
    targets["probe"] = {"cadence_d": 10, "sigma_m": 1}
    config = {
        "ephemeris": {"bodies": {"probe": elements}},
        "observations": {"span_yr": 10, "targets": targets},
        "refit": {"states": "all"},
    }
    model = pbh_flyby.SolarSystem(config, progress=False)._model
    states = sunward_paths(rng.random((3, 5)), 10, 2500).states(model.snapshot.gm.sum())
    direct = DirectEngine(model.snapshot, model.schedule).fly(states).residual_m_g
    error = model.schedule.errors(model.engine.signals(states), direct).max()
    halvings = round(math.log2(shortest_panel_d(model.snapshot) / model.response.step_d))
    return {"halvings": halvings, "error": error}


def orbits(args):
    rng, rows = np.random.default_rng(args.seed), []
    for _ in range(args.count):
        try:
            rows.append(orbit_error(random_orbit(rng), rng))
        except pbh_flyby.UserError as error:
            print("refused:", error, flush=True)
    found = pd.DataFrame(rows)
    print(found.groupby("halvings")["error"].agg(["size", "median", "max"]).to_string())
    return found


def forecast_cost(interval_d):
    """The seconds and the GB of a forecast for 20 years of daily ranges to a probe."""
    orbit = {"perihelion_au": 1.1, "eccentricity": 0.05, "inclination_deg": 10}
    orbit |= {"node_deg": 40, "argument_deg": 70, "perihelion_date": "2023-10-14"}
    pushes = {"probe": {"sigma_m_s2": 1e-16, "interval_d": interval_d} if interval_d else "none"}
    config = {
        "ephemeris": {"bodies": {"probe": orbit}},
        "observations": {"targets": {"probe": {"cadence_d": 1, "sigma_m": 1e-3}}},
        "refit": {"states": "all", "accelerations": pushes},
    }
    system = pbh_flyby.SolarSystem(config, progress=False)
    system.forecast(system.sample("halo", 2048), "halo")
    return time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def intervals(_):
    """Each forecast has a process of its own, so that its peak memory is its own."""
    lengths_d = (30, 1, 0.4)
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        *costs, usual = pool.map(forecast_cost, (*lengths_d, None))
    print(f"no accelerations: {usual[0]:.0f} s and {usual[1]:.2f} GB")
    for interval_d, cost in zip(lengths_d, costs, strict=True):
        seconds, memory = np.divide(cost, usual)
        count = 20 * 365.25 / interval_d
        print(f"{count:.0f} intervals: {seconds:.1f} times the time, {memory:.1f} times the memory")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["table", "orbits", "intervals"])
    parser.add_argument("--samples", type=int, default=2**17)
    parser.add_argument("--count", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    {"table": table, "orbits": orbits, "intervals": intervals}[args.part](args)
