"""Checks of the config's populations."""

import logging
from pathlib import Path

from pbh_flyby.config.model import Config
from pbh_flyby.config.problems import BadKeyError, Key, check_file
from pbh_flyby.spelling import nearest, spelled
from pbh_flyby.statistics.settings import MASS_FUNCTIONS, Population


def check_population(config: Config, population: Population, key: Key) -> None:
    """Check that a population's components are halo ensembles, and that its files exist."""
    halos = [name for name, each in config.ensembles.items() if each.sampler == "halo"]
    for name in population.densities_gev_cm3:
        if not spelled(name, halos):
            cause = f"is not an ensemble; {nearest(name, halos)}"
            if spelled(name, config.ensembles):
                cause = "is not an ensemble of a halo; give it `sampler: halo`"
            raise BadKeyError((*key, "densities_gev_cm3", name), cause)
    if not any(population.densities_gev_cm3.values()):
        raise BadKeyError((*key, "densities_gev_cm3"), "needs a density above 0")
    if population.mass_function not in MASS_FUNCTIONS:
        advice = f"; give {', '.join(MASS_FUNCTIONS)} or a table"
        check_file(population.mass_function, (*key, "mass_function"), advice)
    marks: dict[tuple[Path, int], bool] = {}
    for each in population.compare:
        check_file(each.file, (*key, "compare"))
        curve = Path(each.file).expanduser().absolute(), each.column
        if marks.setdefault(curve, each.excludes) != each.excludes:
            cause = f"lists {each.file!r} both with and without `excludes: true`; keep one"
            raise BadKeyError((*key, "compare"), cause)
    is_usual_width = population.lognormal_width in (None, config.rates.lognormal_width)
    if population.mass_function != "lognormal" and not is_usual_width:
        note = "%s.lognormal_width: has no effect without `mass_function: lognormal`"
        logging.getLogger(__name__).warning(note, ".".join(key))
