"""The sampler's proposal distribution, which is built to approximate the posterior.

The posterior lies on thin, curved ridges that are far apart. A sampler that takes only local steps
would neither follow the ridges nor cross between them. So the sampler also jumps to independent
draws from this distribution.

Here a *point* is the parameters of one path, and a *kernel* is one component of the mixture. The
*seeds* are the points of the best fits that the search found.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from pbh_flyby.arrays import Floats
from pbh_flyby.posterior.density import Density
from pbh_flyby.posterior.mixture import Mixture
from pbh_flyby.posterior.prior import PathPrior
from pbh_flyby.progress import logged

KERNELS, DRAWS = 512, 4096  # the numbers of kernels and of drawn points at each stage
# The fraction of the draws that come from the prior, so that every path can be reached.
PRIOR_SHARE = 0.05
SEED_SHARE = 0.1  # the fraction of the mixture's weight that is in the kernels at the seeds
# The first stage raises the noise until the flyby's SNR is just above FIRST_SNR. Each later stage
# lowers the noise's standard deviation by the factor STAGE_RATIO.
FIRST_SNR, STAGE_RATIO = 5.0, 1.7
SHORTEST_STEP = 0.1  # a local step is scaled by a log-uniform factor between this and 1


@dataclass(frozen=True)
class Proposal:
    """A mixture of kernels, together with a small fraction of draws from the prior."""

    mixture: Mixture
    prior: PathPrior

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        of_prior = rng.random((count, 1)) < PRIOR_SHARE
        return np.where(of_prior, self.prior.draw(count, rng), self.mixture.draw(count, rng))

    def log_density(self, points: Floats) -> Floats:
        mixed = (1 - PRIOR_SHARE) * self.mixture.parts(points).sum(1)
        return np.asarray(np.log(mixed + PRIOR_SHARE * self.prior.draw_density(points) + 1e-300))

    def jump(self, points: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Propose an independent draw for each point. Return the draws and ln(Hastings ratio)."""
        new = self.draw(len(points), rng)
        return new, self.log_density(points) - self.log_density(new)

    def step(self, points: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Propose a local step from each point. Return the new points and ln(Hastings ratio).

        Each step has the shape of one kernel, which is chosen in proportion to its density at the
        point.
        """
        rows, here = np.arange(len(points)), self._shares(points)
        kernel = (here.cumsum(1)[:, :-1] < rng.random((len(points), 1))).sum(1)
        length = SHORTEST_STEP ** rng.random((len(points), 1))
        new = points + length * self.mixture.steps(kernel, rng)
        return new, np.log(self._shares(new)[rows, kernel] / here[rows, kernel])

    def _shares(self, points: Floats) -> Floats:
        """Return the fraction of the mixture's density due to each kernel, (point, kernel)."""
        parts = self.mixture.parts(points) + 1e-300
        return np.asarray(parts / parts.sum(1, keepdims=True))


def build_proposal(
    density: Density, seeds: Floats, snr: float, rng: np.random.Generator
) -> Proposal:
    """Return a proposal that is fitted to the posterior by lowering the noise in stages.

    `snr` is the SNR of the best fit. The first stage has so much noise that the flyby is barely
    visible, and the last has the real noise. This also finds ridges on which no seed lies.

    Every stage keeps kernels at the seeds. A maximum may be too narrow to matter in the early
    stages, and yet hold most of the posterior in the end.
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
    """Return a proposal with kernels at the seeds, and at a weighted sample of the points.

    `log_weight` is the logarithm of each point's weight. The sample is drawn without replacement.
    """
    chosen = np.argsort(-log_weight - rng.gumbel(size=len(points)))[:KERNELS]
    weights = np.sqrt(softmax(log_weight[chosen]) + 1 / KERNELS)
    shares = np.append(
        (1 - SEED_SHARE) * weights / weights.sum(), np.full(len(seeds), SEED_SHARE / len(seeds))
    )
    return about(density, np.vstack([points[chosen], seeds]), shares)


def about(density: Density, points: Floats, weights: Floats) -> Proposal:
    """Return a proposal with one kernel near each point, with these relative weights."""
    return Proposal(Mixture(*density.shapes(points), weights / weights.sum()), density.prior)
