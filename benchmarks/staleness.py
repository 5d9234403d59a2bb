"""Checks that random edits, copies, deletions and killed jobs never leave a stale result.

python benchmarks/staleness.py [--steps 40] [--seed 1]

Each step applies one to three random events to a tiny study, and then asks the workflow for some of
its results. Whenever the workflow exits 0, those results must equal, byte for byte, the results of
a run in an empty folder, and a second run must have nothing to do. If the inputs are valid and no
job was killed, the workflow must exit 0.

Two fixed steps come first. One edits a data file that a force reads. The other edits a ranging
error, which changes a limit that a population is compared with.
"""

import argparse
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from pbh_flyby.refit.asteroids import PACKAGED

PAPER, SEARCH = "results/ensembles/paper", "results/searches/mine"
COMPARED = "results/populations/mine/compare.csv"
TARGETS = [f"{PAPER}/rates.csv", f"{PAPER}/forecast.csv", f"{SEARCH}/result.json", COMPARED]
FIXED_EDITS = {"drag_power": TARGETS[2], "sigma_m": COMPARED}  # Each edit must change its result.
SCRIPTS = [
    "snapshot", "baseline", "response", "belt", "shard", "aggregate", "audit", "fit_tail", "rates",
    "precision", "forecast", "read_table", "search", "forces", "read_population",
]  # fmt: skip
CHOICES = {
    "sigma_m": [0.1, 0.5],
    "samples": [64, 128],
    "gamma": ["fitted", -1.68],
    "density": [0.4, 0.3],
    "noise": ["white", "red"],
    "first_residual": [0.5, 0.25],
    "prior": [0.45, 0.9],
    "drag_power": [1, 3],
}
FORCE = """
import numpy as np

def drag(t, x, v):
    power = np.loadtxt(__file__.replace(".py", ".txt"))
    return -1e-12 * v * (t[:, None, None] / 365) ** power
"""
# Each job's Python loads this. The job of the named script dies as it would at a memory limit:
# at its start, or when it has just put its first file in place.
KILLER = """
import os, sys

script, _, moment = os.environ.get("KILL", "").partition(":")
if script and sys.argv[0].endswith(f".{script}.py"):
    if moment == "start":
        os.kill(os.getpid(), 9)
    replace = os.replace
    os.replace = lambda *paths: (replace(*paths), os.kill(os.getpid(), 9))
"""


class Study:
    def __init__(self, folder):
        self.folder, self.bad_row = Path(folder), False
        self.values = {name: values[0] for name, values in CHOICES.items()}
        (self.folder / "config").mkdir(parents=True)
        (self.folder / "hooks").mkdir()
        (self.folder / "hooks/sitecustomize.py").write_text(KILLER)
        self.write()

    def write(self, **changes):
        """A file is written only if it changes, and then keeps its time, as `cp -p` would."""
        v = self.values = self.values | changes
        paper = {"samples": v["samples"], "shard_size": 64, "start_distance_au": [55, 70]}
        search = {"table": "mine.csv", "noise": v["noise"], "templates": 64, "noise_trials": 19}
        config = {
            "ephemeris": {"bodies": dict.fromkeys(["Pluto", "Neptune", "Uranus", "Vesta"])},
            "observations": {"span_yr": 2, "targets": {"Mars": {"sigma_m": v["sigma_m"]}}},
            "ensembles": {"paper": paper, "halo": {"samples": 8}},
            "fit": {"gamma": v["gamma"]},
            "rates": {"density_gev_cm3": v["density"], "mass_range_g": [1e22, 1e28]},
            "refit": {"belt": "belt.csv", "forces": {"drag": {"function": "drag.py:drag"}}},
            "populations": {
                "mine": {"densities_gev_cm3": {"halo": 0.4}, "compare": [f"{PAPER}/limit.txt"]}
            },
            "searches": {"mine": search | {"injections": 16, "refit": {"states": ["Mars"]}}},
        }
        rows = [f"{60200 + 9 * k},Mars,{(k * k % 17 - 8) / 5},1" for k in range(1, 40)]
        rows += [f"60200,Mars,{v['first_residual']:.2f},1", *["60600,Mars,oops,1"] * self.bad_row]
        header, pallas = [row for row in PACKAGED.read_text().splitlines() if row[0] != "#"][:2]
        for name, text in {
            "config/config.yaml": json.dumps(config),
            "mine.csv": "\n".join(["time,target,residual_m,sigma_m", *rows]),
            "belt.csv": f"{header}\n" + pallas.replace(",0.45,", f",{v['prior']:.2f},"),
            "drag.py": FORCE,
            "drag.txt": str(v["drag_power"]),
        }.items():
            if not (path := self.folder / name).exists() or path.read_text() != text:
                path.write_text(text)
                os.utime(path, (1e9, 1e9))

    def run(self, *arguments, kill=""):
        folders = filter(None, [str(self.folder / "hooks"), os.environ.get("PYTHONPATH")])
        hooks = {"PYTHONPATH": os.pathsep.join(folders), "KILL": kill}
        command = [sys.executable, "-m", "pbh_flyby.cli", "run", *arguments]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.run(command, cwd=self.folder, env=os.environ | hooks, **output)

    def results(self):
        return sorted(path for path in self.folder.glob("results/**/*") if path.is_file())

    def copy_to(self, folder, rng):
        """The files are copied in a random order, and get new times."""
        files = sorted(path for path in self.folder.rglob("*") if path.is_file())
        rng.shuffle(files)
        for file in files:
            (copy := folder / file.relative_to(self.folder)).parent.mkdir(
                parents=True, exist_ok=True
            )
            shutil.copyfile(file, copy)
        self.folder = folder


def happen(event, study, rng, scratch):
    """Gives what to kill in the next run, if that is the event."""
    if event == "edit":
        name = rng.choice(list(CHOICES))
        study.write(**{name: next(v for v in CHOICES[name] if v != study.values[name])})
    elif event == "bad row":
        study.bad_row = True
        study.write()
    elif event == "touch":
        for file in rng.sample([*study.results(), *study.folder.glob("*.csv")], 2):
            os.utime(file)
    elif event == "copy":
        study.copy_to(Path(tempfile.mkdtemp(dir=scratch)), rng)
    elif event == "delete":
        rng.choice(study.results()).unlink()
    elif event == "damage":
        (file := rng.choice(study.results())).write_bytes(file.read_bytes()[:-9])
    elif event == "forget":
        shutil.rmtree(study.folder / ".snakemake", ignore_errors=True)
    return f"{rng.choice(SCRIPTS)}:{rng.choice(['start', 'end'])}" if event == "kill" else ""


def play(steps, seed, scratch, say=print):
    """Counts the runs by their outcome. It raises AssertionError on a stale result."""
    rng, study, fresh = random.Random(seed), Study(scratch / "study"), {}
    events = [
        *["edit"] * 4,
        *["kill"] * 2,
        "bad row",
        "touch",
        "copy",
        "delete",
        "damage",
        "forget",
    ]
    assert (first := study.run(*TARGETS)).returncode == 0, first.stdout
    counts = Counter()

    def compare(targets, step):
        state = json.dumps(study.values)
        if state not in fresh:
            fresh[state] = Study(scratch / f"fresh-{step}")
            fresh[state].write(**study.values)
        assert fresh[state].run(*targets).returncode == 0
        for target in targets:
            ours, theirs = ((each.folder / target).read_bytes() for each in (study, fresh[state]))
            assert ours == theirs, f"{target} is stale at step {step}"
        assert "Nothing to be done" in study.run(*targets).stdout

    for name, target in FIXED_EDITS.items():
        assert study.run(target).returncode == 0
        before = (study.folder / target).read_bytes()
        study.write(**{name: CHOICES[name][1]})
        assert (done := study.run(target)).returncode == 0, done.stdout
        compare([target], name)
        assert (study.folder / target).read_bytes() != before, f"{name} does not change {target}"
        say(f"edit {name}: {target} is made again", flush=True)
        counts["fixed edits"] += 1
    for step in range(steps):
        if study.bad_row and rng.random() < 0.6:
            study.bad_row = False
            study.write()
        happened = rng.choices(events, k=rng.randint(1, 3))
        kill = max(happen(event, study, rng, scratch) for event in happened)
        targets = rng.sample(TARGETS, rng.randint(1, 3))
        done = study.run(*targets, kill=kill)
        say(f"{step}: {', '.join(happened)} {kill}: exit {done.returncode}", flush=True)
        doomed = study.bad_row and TARGETS[2] in targets
        assert done.returncode != 0 if doomed else done.returncode == 0 or kill, done.stdout
        counts["failed" if done.returncode else "compared"] += 1
        if not done.returncode:
            compare(targets, step)
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print(dict(play(args.steps, args.seed, Path(folder))), "and none was stale")
