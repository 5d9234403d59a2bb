"""The state that a search saves, so that the posterior can be sampled without searching again."""

from dataclasses import replace

import numpy as np

from pbh_flyby.search.dataset import Dataset, Edit
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.likelihood import Likelihood
from pbh_flyby.search.noise import noise_of
from pbh_flyby.search.results import Maxima
from pbh_flyby.search.settings import SearchSettings


def record(data: Dataset, paths: Paths) -> Maxima:
    """Return the content of maxima.json: the data's σ and edits, and the paths of the maxima.

    The best path must come first in `paths`.
    """
    rows = np.column_stack([paths.velocity, paths.impact, paths.time_d])
    return Maxima(
        sigma_m=tuple(data.sigma_m.tolist()),
        blemishes=tuple(tuple(np.flatnonzero(each.shifted).tolist()) for each in data.edits),
        paths=tuple(map(tuple, rows.tolist())),
    )


def resume(data: Dataset, maxima: Maxima, settings: SearchSettings) -> tuple[Likelihood, Paths]:
    """Return the likelihood and the paths of the maxima, rebuilt from a saved search.

    `data` must be newly prepared; the saved σ and edits are applied to it. The noise is estimated
    after subtracting the fit of the best path.
    """
    points, rows = np.arange(len(data.schedule)), np.array(maxima.paths)
    edits = tuple(Edit(each[0], np.isin(points, each), np.nan) for each in maxima.blemishes)
    data = replace(data, sigma_m=np.array(maxima.sigma_m), edits=edits)
    noise, paths = noise_of(data, settings.noise), Paths(rows[:, :3], rows[:, 3:6], rows[:, 6])
    variance = noise.variance(noise.estimate(noise.coordinates(data.residual_m[None]) ** 2))
    likelihood = Likelihood(data, noise, variance, settings.max_impact_au)
    for _ in range(noise.rounds):
        likelihood = likelihood.with_noise_beside(paths[:1])
    return likelihood, paths
