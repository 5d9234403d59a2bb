"""A distribution that is close to the posterior, and how it is grown from the search's maxima.

The posterior lies on thin, curved ridges, far apart. A sampler that only takes steps would neither
follow them nor cross between them, so it also jumps to fresh draws from this.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from pbh_flyby.arrays import Floats
from pbh_flyby.posterior.density import Density
from pbh_flyby.posterior.mixture import Mixture
from pbh_flyby.posterior.prior import PathPrior
from pbh_flyby.progress import logged

KERNELS, DRAWS = 512, 4096  # at each stage
PRIOR_SHARE = 0.05  # of the draws, so that no path is out of reach
SEED_SHARE = 0.1
FIRST_SNR, STAGE_RATIO = 5.0, 1.7  # the noise is lowered in stages, from where it hides the flyby
SHORTEST_STEP = 0.1


@dataclass(frozen=True)
class Proposal:
    mixture: Mixture
    prior: PathPrior

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        of_prior = rng.random((count, 1)) < PRIOR_SHARE
        return np.where(of_prior, self.prior.draw(count, rng), self.mixture.draw(count, rng))

    def log_density(self, points: Floats) -> Floats:
        mixed = (1 - PRIOR_SHARE) * self.mixture.parts(points).sum(1)
        return np.asarray(np.log(mixed + PRIOR_SHARE * self.prior.draw_density(points) + 1e-300))

    def jump(self, points: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Fresh draws, and ln of Hastings's ratio."""
        new = self.draw(len(points), rng)
        return new, self.log_density(points) - self.log_density(new)

    def step(self, points: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Steps in the shape of a kernel that holds each point, and ln of Hastings's ratio."""
        rows, here = np.arange(len(points)), self._shares(points)
        kernel = (here.cumsum(1)[:, :-1] < rng.random((len(points), 1))).sum(1)
        length = SHORTEST_STEP ** rng.random((len(points), 1))
        new = points + length * self.mixture.steps(kernel, rng)
        return new, np.log(self._shares(new)[rows, kernel] / here[rows, kernel])

    def _shares(self, points: Floats) -> Floats:
        parts = self.mixture.parts(points) + 1e-300
        return np.asarray(parts / parts.sum(1, keepdims=True))


def grown(density: Density, seeds: Floats, snr: float, rng: np.random.Generator) -> Proposal:
    """Follow the posterior from noise that hides the flyby down to the real noise.

    So it also finds ridges that no seed lies on. Each stage keeps the seeds, since a maximum may
    hold the posterior in the end, yet be too narrow to matter before.
    """
    stages = max(int(np.log(max(snr, 1) / FIRST_SNR) / np.log(STAGE_RATIO)), 0)
    inverse_temperatures = density.inverse_temperature * STAGE_RATIO ** (
        -2.0 * np.append(np.arange(stages, -1, -1), 0)
    )
    proposal = about(
        replace(density, inverse_temperature=inverse_temperatures[0]), seeds, np.ones(len(seeds))
    )
    points = np.vstack([proposal.draw(DRAWS, rng), density.prior.draw(DRAWS, rng)])
    drawn = np.logaddexp(
        proposal.log_density(points), np.log(density.prior.draw_density(points) + 1e-300)
    )
    for inverse_temperature in logged(inverse_temperatures.tolist(), "the posterior's ridges"):
        tempered = replace(density, inverse_temperature=inverse_temperature)
        proposal = refitted(tempered, points, tempered(points) - drawn, seeds, rng)
        points = proposal.draw(DRAWS, rng)
        drawn = proposal.log_density(points)
    return proposal


def refitted(
    density: Density, points: Floats, log_weight: Floats, seeds: Floats, rng: np.random.Generator
) -> Proposal:
    """With kernels at the seeds and at some of these weighted points, drawn without repeats."""
    chosen = np.argsort(-log_weight - rng.gumbel(size=len(points)))[:KERNELS]
    weights = np.sqrt(softmax(log_weight[chosen]) + 1 / KERNELS)
    shares = np.append(
        (1 - SEED_SHARE) * weights / weights.sum(), np.full(len(seeds), SEED_SHARE / len(seeds))
    )
    return about(density, np.vstack([points[chosen], seeds]), shares)


def about(density: Density, points: Floats, weights: Floats) -> Proposal:
    return Proposal(Mixture(*density.shapes(points), weights / weights.sum()), density.prior)
