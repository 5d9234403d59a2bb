"""Runs the workflow's search on a simulated range file as large as Mars Global Surveyor's.

python benchmarks/many_ranges.py [--passes 7500] [--rows 22]

The light times are computed by this package, with noise added. So this measures time, memory and
false alarms, but not accuracy. The rows of a tracking pass share an error of 7 ns, and each row has
a further error of 2 ns.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import erfa
import numpy as np
import pandas as pd

from pbh_flyby.ranging.light_time import FarEnd, round_trips
from pbh_flyby.ranging.spacecraft import MARS
from pbh_flyby.ranging.stations import known_stations, terrestrial_km


def made_up_ranges(passes, rows, seed=0):
    rng = np.random.default_rng(seed)
    of_pass = np.repeat(np.arange(passes), rng.integers(1, 2 * rows, passes))
    start_s = np.linspace(0, 7.7 * 365.25 * 86400, passes).round()
    seconds = start_s[of_pass] + 210 * pd.Series(of_pass).groupby(of_pass).cumcount().to_numpy()
    at = pd.Timestamp("1999-02-05") + pd.to_timedelta(seconds, "s")
    station = np.array([15, 45, 65])[of_pass % 3]
    parts = at.year, at.month, at.day, at.hour, at.minute, at.second
    stamp = erfa.dtf2d("UTC", *(part.to_numpy() for part in parts))
    day, tt = erfa.taitt(*erfa.utctai(*stamp))
    place = terrestrial_km(known_stations({}), station, day)
    trip_us = 1e6 * round_trips((day, tt), place, place, FarEnd(MARS)).trip_s
    trip_us += rng.normal(0, 0.007, passes)[of_pass] + rng.normal(0, 0.002, len(day))
    lines = zip(station, at.strftime("%Y %b %d %H:%M:%S"), trip_us, strict=True)
    return "".join(f" 4 {s} {s} {time} {trip:.4f} 0\n" for s, time, trip in lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--passes", type=int, default=7500)
    parser.add_argument("--rows", type=int, default=22, help="in a pass, on average")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, text = Path(name), made_up_ranges(args.passes, args.rows)
        (folder / "made-up.txt").write_text(text)
        (folder / "c.json").write_text(
            json.dumps({"searches": {"it": {"jpl_range": "made-up.txt"}}})
        )
        command = [sys.executable, "-m", "pbh_flyby.cli", "run", "results/searches/it/result.json"]
        subprocess.run([*command, "-q", "all", "--configfile", "c.json"], cwd=folder, check=True)
        result = json.loads((folder / "results/searches/it/result.json").read_text())
        for file in sorted(folder.glob("logs/*/it.tsv")):
            job = pd.read_csv(file, sep="\t").iloc[0]
            print(f"{file.parent.name}: {job['s']:.0f} s, {job['max_rss']:.0f} MB")
    print(f"{len(text.splitlines())} rows, {result['rows']} passes, {result['points']} points")
    print(f"p = {result['p_value']:.2f}")
    print(*result["instruments"], *result["warnings"], sep="\n")


if __name__ == "__main__":
    main()
