"""The results of sampling a posterior. docs/reference/results.md explains the keys."""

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
    """A median with central credible intervals, which leave equal probability on each side."""

    median: float
    interval_68: tuple[float, float]
    interval_95: tuple[float, float]

    def with_errors(self, percent: int = 68) -> tuple[float, float, float]:
        """Return the median, and its distances to the lower and upper ends of an interval."""
        low, high = {68: self.interval_68, 95: self.interval_95}[percent]
        return self.median, self.median - low, high - self.median


@dataclass(frozen=True)
class Combination:
    """The product M (1 au / b)^power of the mass M and the impact parameter b.

    It is the mass that would fit the data at an impact parameter of 1 au.
    """

    power: float
    mass_g: Credible


@dataclass(frozen=True)
class Posterior:
    """The summary of a posterior, which is the content of posterior.json."""

    mass_g: Credible
    impact_au: Credible
    perihelion_jd_tdb: Credible
    speed_km_s: Credible
    twin_probability: float  # the probability of the time reverse of the best fit
    fast_probability: float  # the probability that the PBH is faster than every known small body
    fast_prior_probability: float  # the same probability under the prior alone
    samples: int
    effective_samples: float
    r_hat: float
    converged: bool
    warnings: tuple[str, ...]
    mass_prior: MassPrior = "log_uniform"  # older files lack this key, and used this prior
    # Given only if the data constrain it far better than they constrain the mass.
    combination: Combination | None = None


class Sampled(NamedTuple):
    """The samples and their summary. Without a candidate, there are no samples and no summary."""

    samples: Columns
    summary: Posterior | None


NO_CANDIDATE = Sampled({name: np.empty(0) for name in COLUMNS}, None)


def read_posterior(file: File) -> Posterior | None:
    """Read posterior.json. Return None if it holds `null`, which means there is no candidate."""
    return read_json(file, cast("type[Posterior]", Posterior | None))
