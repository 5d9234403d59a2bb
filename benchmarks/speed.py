"""Measures speed, relative to one 20-year WHFast flyby that is timed in the same run.

python benchmarks/speed.py [engine] [python] [workflow] [scaling] [red] [profile]
MRO_RANGES=mrorange2006-2013.txt python benchmarks/speed.py [study] [record] [mro]
python benchmarks/speed.py [triangle] [clumps] [mock]

The arguments choose the parts to run, and the default is all of them. The parts `study`, `record`
and `mro` time whole runs of this code and of a released commit, both on that commit's configs.
They need the repository's git history. The part `triangle` times that example beside `record`.
The part `clumps` times point masses and clumps beside the released commit's point masses, and
the part `mock` times a search of a mock from Python beside that commit's.
"""

import atexit
import cProfile
import os
import pstats
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from common import BARE, default_system
from threadpoolctl import threadpool_info, threadpool_limits

import pbh_flyby
from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config
from pbh_flyby.config.model import Config
from pbh_flyby.constants import GRAM
from pbh_flyby.engine import linear
from pbh_flyby.engine.flybys import state_of
from pbh_flyby.ensemble.shard import run_shard
from pbh_flyby.ephemeris.nbody import simulation
from pbh_flyby.files.parquet import write_parquet

SHARD = Config().ensembles["paper"].shard_flybys
ROOT, RELEASE = Path(__file__).parents[1], "cd068fa"


def seconds(action, repeats=5):
    """The median of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def whfast_flyby():
    """Twelve bodies and a PBH, a 1-day step, safe_mode off, and the ranges every 20 days."""
    snapshot, _ = default_system()
    pbh = state_of(stages.flyby(Config(), "benchmark"))
    sim = simulation(np.append(snapshot.gm, 1e27 * GRAM), np.vstack([snapshot.state, pbh]))
    sim.integrator = "whfast"
    sim.integrator.safe_mode, sim.dt = 0, 1.0
    positions = np.empty((366, sim.N, 3))
    for k, row in enumerate(positions):
        sim.integrate(20.0 * k, exact_finish_time=0)
        sim.serialize_particle_data(xyz=row)
    return np.linalg.norm(positions[:, [1, 2, 4]] - positions[:, [3]], axis=2)


def yardstick():
    return seconds(whfast_flyby, 21)


def shard_job(config, folder, name="paper"):
    """What a shard job does for its flybys: sampling, flying, scoring and writing."""
    study, settings = CachedModel(config), stages.shard(config, name)

    def job():
        campaign = replace(study.campaign)  # a copy, since each job sets up its own refit
        rows = run_shard(study.snapshot, campaign, np.arange(SHARD), settings)
        write_parquet(folder / "shard.parquet", [rows], settings)

    run_shard(study.snapshot, study.campaign, np.arange(4096), settings)  # this compiles it
    return job


def engine(folder):
    for name in Config().ensembles:
        job = shard_job(Config(), folder, name)
        pairs = [(yardstick(), seconds(job, 1) / SHARD) for _ in range(3)]
        unit, flyby = np.median(pairs, axis=0)
        print(
            f"one more flyby, {name}: 1/{unit / flyby:.0f} yardstick "
            f"({flyby * 1e6:.1f} µs against {unit * 1e3:.1f} ms)"
        )


@cache
def released_copy():
    copy = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, copy)
    subprocess.run(["git", "clone", "--quiet", ROOT, copy], check=True)
    subprocess.run(["git", "-C", copy, "checkout", "--quiet", RELEASE], check=True)
    return copy


def first_run(checkout, folder, *arguments):
    """With nothing compiled yet: the seconds on the clock, and the jobs' benchmarks."""
    work = Path(tempfile.mkdtemp(dir=folder))
    own = {"PYTHONPATH": str(checkout / "src"), "NUMBA_CACHE_DIR": str(work / "numba")}
    own["XDG_CACHE_HOME"] = str(work / "cache")
    subprocess.run([sys.executable, "-m", "compileall", "-q", checkout / "src"], check=True)
    command = [sys.executable, "-m", "pbh_flyby.cli", "run", "--cores=2", *arguments]
    options = {"cwd": work, "env": os.environ | own, "check": True, "capture_output": True}
    clock = seconds(partial(subprocess.run, command, **options), 1)
    logs = work / "logs"
    jobs = defaultdict(list)
    for file in logs.rglob("*.tsv"):
        rule = file.relative_to(logs).parts[0].removesuffix(".tsv")
        jobs[rule].append(pd.read_csv(file, sep="\t", na_values="-"))
    return clock, pd.concat({rule: pd.concat(each) for rule, each in jobs.items()})


def beside_release(label, folder, *arguments):
    (then, old), (now, new) = (first_run(it, folder, *arguments) for it in (released_copy(), ROOT))
    print(
        f"{label}: {now / then:.2f} of {RELEASE}'s time on two cores ({now:.0f} s, {then:.0f} s); "
        f"the largest job takes {new['max_rss'].max() / 1e3:.2f} GB "
        f"({old['max_rss'].max() / 1e3:.2f} GB)"
    )
    both = pd.DataFrame({"then": old["s"].groupby(level=0).sum()})
    both = both.join(new["s"].groupby(level=0).sum().rename("now"), how="outer")
    print(both.sort_values("now", ascending=False).head(8).round(1).to_string(), flush=True)


def study(folder):
    beside_release("the default study", folder)


def record(folder):
    config = released_copy() / "config/examples/record.yaml"
    beside_release("the record", folder, "--configfile", config)


def triangle(folder):
    """The examples `triangle` and `record`, both with this code."""
    configs = (ROOT / f"config/examples/{name}.yaml" for name in ("record", "triangle"))
    (unit, _), (clock, jobs) = (first_run(ROOT, folder, "--configfile", it) for it in configs)
    print(
        f"the triangle: {clock / unit:.2f} of the record's time on two cores ({clock:.0f} s, "
        f"{unit:.0f} s); the largest job takes {jobs['max_rss'].max() / 1e3:.2f} GB"
    )


_TIME_HALO = """
import sys, time, pbh_flyby
radius = {"radius_au": sys.argv[1]} if float(sys.argv[1]) else {}
system = pbh_flyby.SolarSystem({"ensembles": {"halo": radius}, "searches": None}, progress=False)
system.sample("halo", 2048)
for _ in range(3):
    start = time.process_time()
    system.sample("halo", 16384)
    print(time.process_time() - start)
"""


def clumps(_):
    """The processor time of the halo's flybys, with the two versions run in turn."""

    def cost(checkout, radius_au):
        env = os.environ | {"PYTHONPATH": str(checkout / "src"), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-c", _TIME_HALO, str(radius_au)]
        return min(map(float, subprocess.check_output(command, env=env, text=True).split()))

    then, now = np.min([(cost(released_copy(), 0), cost(ROOT, 0)) for _ in range(3)], axis=0)
    print(f"a point mass: {now / then:.2f} of {RELEASE}'s time")
    for radius_au in (0.1, 1, 10):
        print(f"a clump of {radius_au} au: {cost(ROOT, radius_au) / now:.1f} point masses")


_TIME_MOCK = """
import time, pbh_flyby
pbh_flyby.SolarSystem({"observations": {"span_yr": 3}}, progress=False).search(
    mock={"mass_g": 0}, templates=64, noise_trials=19, injections=16
)  # this compiles the engine
start = time.perf_counter()
pbh_flyby.SolarSystem(progress=False).search(mock={"mass_g": 0})
print(time.perf_counter() - start)
"""


def mock(_):
    """A search of noise with the default settings of each version, on one thread."""

    def cost(checkout):
        env = os.environ | {"PYTHONPATH": str(checkout / "src"), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-c", _TIME_MOCK]
        return float(subprocess.check_output(command, env=env, stderr=subprocess.DEVNULL))

    then, now = cost(released_copy()), cost(ROOT)
    print(f"a mock search: {now / then:.2f} of {RELEASE}'s time ({now:.0f} s, {then:.0f} s)")


def mro(folder):
    """The example's search, on the copy of JPL's file that MRO_RANGES names."""
    if "MRO_RANGES" not in os.environ:
        print("the MRO search: skipped, since MRO_RANGES names no file")
        return
    config = yaml.safe_load((released_copy() / "config/examples/mro.yaml").read_text())
    config["searches"]["mro"]["jpl_range"] = str(Path(os.environ["MRO_RANGES"]).resolve())
    (folder / "mro.yaml").write_text(yaml.safe_dump(config))
    target = "results/searches/mro/result.json"
    beside_release("the MRO search", folder, "--configfile", folder / "mro.yaml", "--", target)


def python(_):
    system = pbh_flyby.SolarSystem(progress=False)
    for name in Config().ensembles:
        flybys = system.sample(name, 8192)
        pairs = [(yardstick(), seconds(partial(system.signals, flybys), 1)) for _ in range(7)]
        unit, batch = np.median(pairs, axis=0)
        print(f"signals() of 8192 flybys, {name}: 1/{8192 * unit / batch:.0f} yardstick each")
    single = seconds(partial(system.signals, flybys[:1]), 21)
    print(f"signals() of one flyby: {single / yardstick():.2f} yardsticks")


def workflow(folder):
    def run(*arguments):
        command = [sys.executable, "-m", "pbh_flyby.cli", "run", "-d", str(folder), *arguments]
        subprocess.run(command, check=True, capture_output=True)

    def from_nothing():
        shutil.rmtree(folder / "results", ignore_errors=True)
        run("--cores=2", *(f"results/ensembles/paper/{f}.csv" for f in ("rates", "audit")))

    def report(label, value):
        print(f"{label}: {value / yardstick():.0f} yardsticks ({value:.2f} s)")

    run("--cores=2")  # this also fills numba's cache
    report("a rerun of everything with nothing to do", seconds(lambda: run("--cores=2")))
    report("from nothing to rates.csv and the audit, two cores", seconds(from_nothing, 3))


def scaling(folder):
    def dense(factor):
        targets = Config().observations.targets.items()
        return {"targets": {name: {"cadence_d": t.cadence_d / factor} for name, t in targets}}

    usual = seconds(shard_job(Config(), folder), 3)
    for label, change in (("span", {"span_yr": 200}), ("observations", dense(10))):
        job = shard_job(build_config([("benchmark", {"observations": change})]), folder)
        print(f"ten times the {label}: {seconds(job, 3) / usual:.1f} times the cost")


def red(_):
    """Scoring alone, for each flyby of a shard's batch, under red noise and without the belt."""
    states, costs = np.tile([100.0, 0, 1, -0.1, 0, 0], (linear.BATCH, 1)), []
    for cadence_d in (10, 1, 0.1):
        mars = {"cadence_d": cadence_d, "red_m": 1, "correlation_d": 30}
        campaign = {"targets": {"Mercury": None, "Venus": None, "Mars": mars}}
        base = pbh_flyby.SolarSystem({"observations": campaign} | BARE, progress=False)._model
        rows = linear.batches(states, len(base.schedule))[0]
        signals = base.engine.fly(states[rows]).signals
        costs.append(seconds(partial(base.campaign.statistics, signals), 21) / len(rows))
        print(f"{len(base.schedule)} observations: {costs[-1] / costs[0]:.1f} times the cost")


def profile(folder):
    job, flops, record = shard_job(Config(), folder), [0], linear._Batch._record

    def counting_record(batch, flybys, first, last, depth, added):
        inputs, states = batch.response.levels[depth].matrices.shape[1], batch.change.shape[1]
        products = inputs * added.shape[1] + states * (added.shape[1] - states)
        flops[0] += 2 * products * len(flybys)
        record(batch, flybys, first, last, depth, added)

    linear._Batch._record = counting_record
    job()
    linear._Batch._record = record
    total, square = seconds(job), np.random.default_rng(0).random((1500, 1500))
    peak = 2 * 1500**3 / seconds(lambda: square @ square)
    print(
        f"matrix products: {flops[0] / SHARD / 1e6:.2f} Mflop a flyby; over the whole job that is "
        f"{flops[0] / total / 1e9:.0f} Gflop/s, against a peak of {peak / 1e9:.0f}"
    )
    with cProfile.Profile() as profiler:
        job()
    stats = pstats.Stats(profiler)
    for (_, _, name), (*_, own, _, _) in sorted(stats.stats.items(), key=lambda s: -s[1][2])[:8]:
        print(f"  {own / stats.total_tt:4.0%} {name}")
    print(
        "BLAS:",
        ", ".join(f"{p['internal_api']} {p.get('architecture')}" for p in threadpool_info()),
    )


if __name__ == "__main__":
    threadpool_limits(1)
    alone = (engine, python, workflow, scaling, red, profile, triangle)
    parts = {part.__name__: part for part in (*alone, study, record, clumps, mock, mro)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
