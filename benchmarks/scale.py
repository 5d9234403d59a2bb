"""Measures the workflow's time and memory for ensembles of different sizes.

python benchmarks/scale.py [--belt none] [POWER ...]     (default: 18 22, for 2^18 and 2^22 flybys)
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# Each job's Python loads this, and at its end notes the most memory that it held.
WATCHER = """
import atexit, os, re, sys

@atexit.register
def note():
    if ".snakemake" in sys.argv[0]:
        peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
        with open(os.environ["MEMORY_LOG"], "a") as log:
            print(sys.argv[0].split(".")[-2], int(peak) // 1024, file=log)
"""


def measure(config, folder):
    """Seconds for the whole workflow on two cores, and each script's peak memory in MB."""
    (folder / "sitecustomize.py").write_text(WATCHER)
    (folder / "study.json").write_text(json.dumps(config))
    watched = os.environ | {"PYTHONPATH": str(folder), "MEMORY_LOG": str(folder / "memory.txt")}
    command = [sys.executable, "-m", "pbh_flyby.cli", "run", "--cores=2", "--configfile=study.json"]
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, env=watched, check=True, capture_output=True)
    elapsed = time.perf_counter() - start
    peaks = sorted((int(mb), name) for name, mb in map(str.split, (folder / "memory.txt").open()))
    return elapsed, {name: mb for mb, name in peaks}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("powers", nargs="*", type=int, default=[18, 22])
    parser.add_argument("--belt", default="extended")
    args, first = parser.parse_args(), None
    for power in args.powers:
        ensembles = {"paper": {"samples": 2**power}, "halo": None}
        with tempfile.TemporaryDirectory() as folder:
            config = {"ensembles": ensembles, "encounters": None, "searches": None}
            elapsed, memory = measure(config | {"refit": {"belt": args.belt}}, Path(folder))
        first = first or elapsed
        print(f"2^{power} flybys: {elapsed:.0f} s, {elapsed / first:.1f} times the first")
        print("  peak MB:", ", ".join(f"{name} {mb}" for name, mb in sorted(memory.items())))


if __name__ == "__main__":
    main()
