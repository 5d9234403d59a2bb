"""The typed model of the whole config. Most sections are defined in the layers that use them."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from pbh_flyby.engine.settings import Encounter
from pbh_flyby.ensemble.settings import Ensemble
from pbh_flyby.ephemeris.catalogue import catalogue
from pbh_flyby.ephemeris.settings import Ephemeris
from pbh_flyby.keys import MAX_SPAN_YR, Positive, Section
from pbh_flyby.ranging.settings import Mock, Reading, Reduction
from pbh_flyby.refit.settings import Refit, Target
from pbh_flyby.search.settings import Method
from pbh_flyby.spelling import spelled
from pbh_flyby.statistics.settings import Fit, Population, Rates

MAX_ENTRIES = 100  # the limit on the entries of each group, such as the ensembles


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"\w([\w.+-]{0,62}\w)?", name):
        raise ValueError(
            "is not safe as a folder name; use at most 64 letters, digits or _, with . + - inside"
        )
    return name


def _sources(value: Any) -> Any:
    """Validate a key that takes one file or a list of different files."""
    if isinstance(value, str):
        return value
    listed = isinstance(value, list | tuple) and value
    if not (listed and all(isinstance(name, str) and name for name in value)):
        raise ValueError(f"must be a file, or a list of files, not {value!r}")
    if twice := [name for name in value if value.count(name) > 1]:
        raise ValueError(f"lists {twice[0]!r} twice")
    return tuple(value)


def each_of(sources: str | tuple[str, ...] | None) -> tuple[str, ...]:
    """Return the value of a `table` or `jpl_range` key as a tuple, which is empty for None."""
    return (sources,) if isinstance(sources, str) else sources or ()


FolderName = Annotated[str, AfterValidator(_folder_name)]
Sources = Annotated[str | tuple[str, ...], BeforeValidator(_sources)]


class Observations(Section):
    span_yr: Positive = Field(default=20.0, le=MAX_SPAN_YR)
    "The length of the simulation, in years from the epoch"
    targets: Annotated[dict[str, Target], Field(min_length=1, max_length=MAX_ENTRIES)] = {
        "Mercury": Target(cadence_d=20, sigma_m=10),
        "Venus": Target(cadence_d=20, sigma_m=10),
        "Mars": Target(cadence_d=40, sigma_m=0.1),
    }
    "The ranging instruments, by name. An entry that is named after a body ranges that body."


class Search(Method, Reduction, Reading):
    mock: Mock | None = None
    "Search simulated residuals: an N-body run of an encounter, plus the campaign's noise"
    table: Sources | None = None
    "The path of your own table of residuals, or a list of such paths"
    jpl_range: Sources | None = None
    "The path or https URL of one of JPL's range files, or a list of them"
    ensemble: str | None = None
    (
        "The halo ensemble whose velocities the templates, the limit and the posterior's prior "
        "assume. By default it is `halo`, or else the only halo ensemble, or the standard halo if "
        "there is none."
    )
    posterior: bool | None = None
    "Whether to sample the posterior of a candidate. The default is true, but false for a mock."


_MASSES_ONLY = Refit(states=(), masses="all", belt="none", forces={})


class Config(Section):
    ephemeris: Ephemeris = Ephemeris()
    observations: Observations = Observations()
    ensembles: Annotated[dict[FolderName, Ensemble], Field(max_length=MAX_ENTRIES)] = {
        "paper": Ensemble(),
        "halo": Ensemble(sampler="halo"),
    }
    encounters: Annotated[dict[FolderName, Encounter], Field(max_length=MAX_ENTRIES)] = {
        "benchmark": Encounter()
    }
    fit: Fit = Fit()
    rates: Rates = Rates()
    populations: Annotated[dict[FolderName, Population], Field(max_length=MAX_ENTRIES)] = {}
    refit: Refit = Refit()
    searches: Annotated[dict[FolderName, Search], Field(max_length=MAX_ENTRIES)] = {
        "mock_1e23": Search(mock=Mock(mass_g=1e23), refit=_MASSES_ONLY, templates=2**12),
        "mock_1e27": Search(mock=Mock(mass_g=1e27), refit=_MASSES_ONLY, templates=2**12),
    }


def own_instruments(config: Config, refit: Refit) -> list[str]:
    """Return the names in a refit's `biases` and `priors` that the config does not define.

    These names are neither bodies nor instruments of the campaign, so they can only be instruments
    in a search's files. A default body that the user has removed is not returned. Its name may stay
    in these lists, where it has no effect.
    """
    usual = [entry.name for entry in catalogue().values()]
    known = [*usual, *config.ephemeris.bodies, *config.observations.targets]
    names = {*(() if refit.biases == "all" else refit.biases), *refit.priors}
    return sorted(name for name in names if not spelled(name, known))
