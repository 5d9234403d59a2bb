"""Makes the paths in a config absolute, for Python sessions whose working folder may change.

The workflow keeps its paths relative, so that moving its folder reruns nothing.
"""

from pathlib import Path
from typing import TypeVar

from pbh_flyby.config.model import Config, Search
from pbh_flyby.keys import Section
from pbh_flyby.refit.settings import PACKAGED_BELTS, Refit
from pbh_flyby.statistics.settings import MASS_FUNCTIONS, Population

Keys = TypeVar("Keys", bound=Section)


def with_absolute_paths(config: Config) -> Config:
    """Return the config with an absolute path for each file that is read on first use."""
    populations = {name: _population(each) for name, each in config.populations.items()}
    return _changed(config, refit=_refit(config.refit), populations=populations)


def search_with_absolute_paths(search: Search) -> Search:
    """Return the search with absolute paths in its refit. Its residuals are read at once."""
    return _changed(search, refit=_refit(search.refit))


def _refit(refit: Refit) -> Refit:
    forces = dict(refit.forces)
    for name, force in forces.items():
        if force.function:
            file, _, function = force.function.rpartition(":")
            forces[name] = _changed(force, function=f"{_absolute(file)}:{function}")
    belt = refit.belt
    if belt and belt not in PACKAGED_BELTS:
        belt = _absolute(belt)
    return _changed(refit, forces=forces, belt=belt)


def _population(population: Population) -> Population:
    kind = population.mass_function
    return _changed(
        population,
        mass_function=kind if kind in MASS_FUNCTIONS else _absolute(kind),
        compare=tuple(_changed(each, file=_absolute(each.file)) for each in population.compare),
    )


def _absolute(path: str) -> str:
    return str(Path(path).expanduser().absolute())


def _changed(section: Keys, **keys: object) -> Keys:
    return section.model_copy(update=keys)
