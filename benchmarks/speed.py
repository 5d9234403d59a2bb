"""Speed, as ratios to one 20-year WHFast flyby that is timed in the same run.

python benchmarks/speed.py [engine] [study] [python] [workflow] [scaling] [red] [profile]

The default is all of them. `study` needs the repository's history.
"""

import cProfile
import os
import pstats
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from common import BARE, default_system
from threadpoolctl import threadpool_info, threadpool_limits

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config
from pbh_flyby.config.model import Config
from pbh_flyby.constants import GRAM
from pbh_flyby.engine import linear
from pbh_flyby.engine.baseline import run_baseline
from pbh_flyby.engine.flybys import state_of
from pbh_flyby.engine.panels import build_response
from pbh_flyby.ensemble.shard import run_shard
from pbh_flyby.ephemeris.nbody import simulation
from pbh_flyby.files.parquet import write_parquet
from pbh_flyby.refit.belt import belt_partials
from pbh_flyby.refit.model import CampaignModel

SHARD = Config().ensembles["paper"].shard_flybys
ROOT, FIRST_RELEASE = Path(__file__).parents[1], "1a535ee"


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
    snapshot, _ = default_system()
    response = build_response(snapshot, run_baseline(snapshot, stages.campaign(config))[0])
    settings = stages.shard(config, name)
    belt = belt_partials(snapshot, response, stages.belt(config))
    model = partial(CampaignModel, response, settings.errors, belt)

    def job():
        rows = run_shard(snapshot, model(), np.arange(SHARD), settings)
        write_parquet(folder / "shard.parquet", [rows], settings)

    run_shard(snapshot, model(), np.arange(4096), settings)  # this compiles it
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


def study(folder):
    """The default study on two cores, as a first run: nothing is compiled yet."""
    released = folder / "released"
    subprocess.run(["git", "clone", "--quiet", ROOT, released], check=True)
    subprocess.run(["git", "-C", released, "checkout", "--quiet", FIRST_RELEASE], check=True)

    def first_run(checkout):
        work = Path(tempfile.mkdtemp(dir=folder))
        own = {"PYTHONPATH": str(checkout / "src"), "NUMBA_CACHE_DIR": str(work / "numba")}
        subprocess.run([sys.executable, "-m", "compileall", "-q", checkout / "src"], check=True)
        command = [sys.executable, "-m", "pbh_flyby.cli", "run", "--cores=2"]
        options = {"cwd": work, "env": os.environ | own, "check": True, "capture_output": True}
        return seconds(partial(subprocess.run, command, **options), 1)

    then, now = first_run(released), first_run(ROOT)
    print(f"the whole study: {now / then:.2f} of {FIRST_RELEASE}'s ({now:.0f} s, {then:.0f} s)")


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
        signals = base.engine.fly(states[rows]).residual_m_g
        costs.append(seconds(partial(base.campaign.statistics, signals), 21) / len(rows))
        print(f"{len(base.schedule)} observations: {costs[-1] / costs[0]:.1f} times the cost")


def profile(folder):
    job, flops = shard_job(Config(), folder), [0]
    record = linear._Batch._record
    cross = linear._Batch.cross

    def counting_cross(batch, depth, panel, flybys):
        outer, batch.depth = getattr(batch, "depth", None), depth
        cross(batch, depth, panel, flybys)
        batch.depth = outer

    def counting_record(batch, flybys, rows, added):
        inputs, states = batch.response.levels[batch.depth].matrices.shape[1], batch.sight.shape[1]
        products = inputs * added.shape[1] + states * (added.shape[1] - states)
        flops[0] += 2 * products * len(flybys)
        record(batch, flybys, rows, added)

    linear._Batch.cross, linear._Batch._record = counting_cross, counting_record
    job()
    linear._Batch.cross, linear._Batch._record = cross, record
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
    parts = {
        part.__name__: part for part in (engine, study, python, workflow, scaling, red, profile)
    }
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
