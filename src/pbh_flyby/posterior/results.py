"""posterior.json. docs/reference/results.md explains the keys."""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from pbh_flyby.arrays import Columns
from pbh_flyby.engine.settings import ELEMENTS
from pbh_flyby.files.atomic import File
from pbh_flyby.files.records import read_json
from pbh_flyby.search.settings import MassPrior

COLUMNS = (
    *("mass_g", "impact_au", "perihelion_jd_tdb", "speed_km_s"),
    *("direction_x", "direction_y", "direction_z"),
    *ELEMENTS,
)


@dataclass(frozen=True)
class Credible:
    """Each interval leaves as much probability below it as above."""

    median: float
    interval_68: tuple[float, float]
    interval_95: tuple[float, float]

    def with_errors(self, percent: int = 68) -> tuple[float, float, float]:
        """The median, and how far it is down and up to the ends of an interval."""
        low, high = {68: self.interval_68, 95: self.interval_95}[percent]
        return self.median, self.median - low, high - self.median


@dataclass(frozen=True)
class Combination:
    """M (1 au / b)^power: the mass that would fit at an impact parameter of 1 au."""

    power: float
    mass_g: Credible


@dataclass(frozen=True)
class Posterior:
    mass_g: Credible
    impact_au: Credible
    perihelion_jd_tdb: Credible
    speed_km_s: Credible
    twin_probability: float
    fast_probability: float  # that the speed is beyond every known small body's
    fast_prior_probability: float
    samples: int
    effective_samples: float
    r_hat: float
    converged: bool
    warnings: tuple[str, ...]
    mass_prior: MassPrior = "log_uniform"  # which a file without this key had
    combination: Combination | None = None  # if the data fix it far better than the mass


class Sampled(NamedTuple):
    samples: Columns
    summary: Posterior | None


NO_CANDIDATE = Sampled({name: np.empty(0) for name in COLUMNS}, None)


def read_posterior(file: File) -> Posterior | None:
    """The file holds `null` if there is no candidate."""
    return read_json(file, cast("type[Posterior]", Posterior | None))
