"""The default Solar System and campaign, for the benchmarks."""

from functools import cache

from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.dynamics.baseline import run_baseline
from pbh_flyby.ephemeris.sources import take_snapshot


@cache
def default_system():
    snapshot = take_snapshot(**stages.snapshot(Config()))
    schedule, _ = run_baseline(snapshot, **stages.baseline(Config()))
    return snapshot, schedule
