"""Runs the searches of the examples `mars-1971-2014` and `apache-point` on local data files.

python benchmarks/real_searches.py mars FILE… [--flyby]
python benchmarks/real_searches.py moon FILE

With --flyby, a flyby in the years of the Viking landers is simulated with IAS15 and added to the
Mars ranges.
"""

import argparse
from datetime import datetime
from pathlib import Path

import yaml
from common import close_pass, default_system, reduced, with_path

from pbh_flyby import SolarSystem
from pbh_flyby.dates import julian_date

EXAMPLES = Path(__file__).parents[1] / "config/examples"
FLYBY_JD, FLYBY_G = julian_date(datetime(1979, 6, 1)), 1e25


def mars_table(files, flyby=False):
    """The flyby passes 0.5 au from Mars. It also gives the date of its perihelion."""
    table, snapshot = reduced(*files), default_system()[0]
    start_jd = table["jd_tdb"].min()
    path = close_pass(snapshot, start_jd, FLYBY_JD - start_jd, "Mars", 0.3, [120, -60, 150])
    added = with_path(snapshot, table, FLYBY_G, path) if flyby else table
    return added, start_jd + path.time_d[0]


def moon_search(file, **changes):
    config = yaml.safe_load((EXAMPLES / "apache-point.yaml").read_text(encoding="utf-8"))
    keys = config.pop("searches")["moon"] | {"table": file} | changes
    return SolarSystem(config, progress=False).search(**keys)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=["mars", "moon"])
    parser.add_argument("files", nargs="+")
    parser.add_argument("--flyby", action="store_true")
    args = parser.parse_args()
    if args.target == "moon":
        result = moon_search(args.files).result
    else:
        table, perihelion_jd = mars_table(args.files, args.flyby)
        result = SolarSystem(progress=False).search(table).result
        if args.flyby:
            print(f"its date is off by {result['perihelion_jd_tdb'] - perihelion_jd:.1f} d")
    print(result["verdict"])
    for key in ("rows", "rms_m", "bank_snr", "bank_snr_threshold", "expected_detections"):
        print(f"{key}: {result[key]:.4g}")


if __name__ == "__main__":
    main()
