"""The memory and time that each kind of job requests from a cluster.

Each public function returns the `Needs` of one kind of job. docs/validation.md has measurements.
"""

import math
from typing import NamedTuple

from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.constants import YEAR_D
from pbh_flyby.ephemeris.catalogue import is_moon

SLOWER = 5  # a node may be this many times slower than the machine that was measured
FLYBY_S = {"linear": 1e-4, "whfast": 0.15, "ias15": 0.4}  # seconds per flyby, by default
CLUMP_COST = 10  # a clump takes up to this many times as long as a point mass


class Needs(NamedTuple):
    mem_mb: int
    runtime: int  # minutes


def small(_config: Config, _name: str = "") -> Needs:
    """Return the needs of a job that holds only small tables, such as a figure or a page."""
    return _needs(300, 20)


def ranges(_config: Config, _name: str) -> Needs:
    """Return the needs of a job that reads a table or a JPL file of up to a million rows."""
    return _needs(1400, 200)


def response(config: Config) -> Needs:
    size = _size(config)
    return _needs(300 + 120 * size, 20 + 3 * size)


def belt(config: Config, _name: str = "") -> Needs:
    size = _size(config)
    return _needs(500 + 100 * size + _belt_mb(config), 30 + 3 * size + 3 * _belt_s(config))


def shard(config: Config, name: str) -> Needs:
    ensemble, size = config.ensembles[name], _size(config)
    flybys = min(ensemble.shard_flybys, ensemble.samples)
    memory = 300 + 100 * size + _belt_mb(config) + 4e-4 * flybys
    flyby_s = FLYBY_S[ensemble.engine] * (CLUMP_COST if ensemble.radius_au else 1)
    return _needs(memory, 20 + _belt_s(config) + flybys * size * flyby_s)


def table(config: Config, name: str) -> Needs:
    """Return the needs of a job that holds some columns of a whole ensemble."""
    samples = config.ensembles[name].samples
    return _needs(300 + 1.5e-4 * samples, 20 + 3e-6 * samples)


def paper_table(config: Config) -> Needs:
    """Return the needs of a job that holds a column of the ensemble `paper`, if there is one."""
    return table(config, "paper") if "paper" in config.ensembles else small(config)


def tables(config: Config, name: str) -> Needs:
    """Return the needs of a job that holds columns of both this ensemble and the paper's."""
    both = (table(config, each) for each in (name, stages.with_sampler(config, "paper")[0]))
    return Needs(*map(sum, zip(*both, strict=True)))


def population(config: Config, name: str) -> Needs:
    """Return the needs of a job that holds columns of each ensemble in a population."""
    every = (table(config, each) for each in stages.population(config, name).components)
    return Needs(*map(sum, zip(*every, strict=True)))


def audit(config: Config, name: str) -> Needs:
    """Return the needs of a job that simulates some flybys of an ensemble again."""
    most = Needs(*map(max, table(config, name), direct(config, name)))
    # A refit that is kept takes about a third of the memory that it needed while it was built.
    refits = _needs(_belt_mb(config) * (2 + _refits(config)) / 3, _belt_s(config) * _refits(config))
    return Needs(most.mem_mb + refits.mem_mb, most.runtime + refits.runtime)


def background(config: Config, name: str) -> Needs:
    """Return an audit's needs, plus two copies of the summed signals of 832 halo realisations."""
    base = audit(config, name)
    return Needs(base.mem_mb + _needs(0.014 * _observations(config), 0).mem_mb, base.runtime)


def direct(config: Config, _name: str = "") -> Needs:
    """Return the needs of a job that makes a few dozen N-body runs."""
    size = _size(config)
    return _needs(400 + 100 * size, 30 * size)


def search(config: Config, name: str) -> Needs:
    chosen = config.searches[name]
    work = chosen.templates / 2**14 * (chosen.noise_trials + 7 * chosen.injections + 2000) / 4600
    return _needs(600 + 200 * _size(config) if chosen.mock else 1700, 60 + 120 * work)


def posterior(config: Config, name: str) -> Needs:
    return Needs(search(config, name).mem_mb, _needs(0, 600).runtime)


def _observations(config: Config) -> float:
    targets = stages.campaign(config).targets.values()
    return sum((t.end_yr() - t.start_yr) * YEAR_D / t.cadence_d for t in targets)


def _belt_mb(config: Config) -> float:
    """Return the MB taken by a packaged belt's partial derivatives and the refit's copies."""
    belt = stages.belt(config)
    if belt and belt.extended:
        return 50 + 0.05 * _observations(config)
    return 0.025 * _observations(config) * bool(belt)


def _belt_s(config: Config) -> float:
    """Return the seconds that the extended belt adds to the setting up of one refit."""
    belt = stages.belt(config)
    return 10 + 1e-3 * _observations(config) if belt and belt.extended else 0


def _refits(config: Config) -> int:
    """Return how many refits the forecast for better ranging holds at once."""
    return 9 if stages.refit(config).accelerations else 1


def _size(config: Config) -> float:
    """Return the size of the response, as a multiple of the default's."""
    rows = _observations(config)
    bodies = len(config.ephemeris.bodies) / 12
    moons = 2.5 if any(map(is_moon, config.ephemeris.ids.values())) else 1
    return float(
        max(1, moons * bodies**2 * config.observations.span_yr / 23 + bodies * rows / 7000)
    )


def _needs(mem_mb: float, seconds: float) -> Needs:
    """Add safety margins to an estimate, and round it up to 100 MB and to whole minutes."""
    return Needs(100 * math.ceil(1.4 * mem_mb / 100), math.ceil(SLOWER * seconds / 60))
