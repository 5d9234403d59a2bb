"""emcee's walkers, and whether they agree."""

import logging
from dataclasses import dataclass
from functools import cached_property

import emcee
import numpy as np
from scipy.special import softmax

from pbh_flyby.arrays import Floats
from pbh_flyby.posterior.density import Density
from pbh_flyby.posterior.mixture import SIZE
from pbh_flyby.posterior.proposal import DRAWS, Proposal, grown, refitted

WALKERS, WARM_UP, STEPS = 128, 32, 128  # in each round
ROUNDS = 5  # at most
JUMP_SHARE = 0.6  # of the moves; the others are steps
CONVERGED_R_HAT = 1.1
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Chains:
    points: Floats  # (step, walker, coordinate)
    log_density: Floats  # (step, walker)

    def thinned(self, count: int) -> Floats:
        return self.points[:: STEPS * WALKERS // count].reshape(-1, SIZE)

    @cached_property
    def r_hat(self) -> float:
        """Gelman and Rubin's ratio, on ranks and half chains, for the worst of the columns."""
        return float(np.sqrt(np.max(1 / (1 - self._between.clip(max=1 - 1e-9)))))

    @property
    def effective_samples(self) -> float:
        """As many independent ones would give as good a mean."""
        return float(2 * WALKERS / self._between.max())

    @property
    def converged(self) -> bool:
        return self.r_hat < CONVERGED_R_HAT

    @cached_property
    def _between(self) -> Floats:
        """The share of each column's variance that lies between the half chains."""
        columns = np.dstack([self.points, self.log_density]).reshape(-1, SIZE + 1)
        ranks = columns.argsort(0).argsort(0).reshape(2, -1, WALKERS, SIZE + 1)
        return np.asarray(ranks.mean(1).var((0, 1)) / ranks.var((0, 1, 2)))


def walk(density: Density, seeds: Floats, snr: float, rng: np.random.Generator) -> Chains:
    """Rounds of walking. After each, the proposal gains kernels where the walkers lingered."""
    proposal = grown(density, seeds, snr, rng)
    points = proposal.draw(DRAWS, rng)
    weight = softmax(density(points) - proposal.log_density(points))
    start = points[rng.choice(DRAWS, WALKERS, p=weight)]
    for _ in range(ROUNDS):
        chains = _round(density, proposal, start, rng)
        _log.info("R̂ is %.3f", chains.r_hat)
        if chains.converged:
            break
        visited, stays = np.unique(chains.points.reshape(-1, SIZE), axis=0, return_counts=True)
        proposal, start = refitted(density, visited, np.log(stays), seeds, rng), chains.points[-1]
    return chains


def _round(density: Density, proposal: Proposal, start: Floats, rng: np.random.Generator) -> Chains:
    moves = [
        (emcee.moves.MHMove(lambda points, _: proposal.jump(points, rng)), JUMP_SHARE),
        (emcee.moves.MHMove(lambda points, _: proposal.step(points, rng)), 1 - JUMP_SHARE),
    ]
    sampler = emcee.EnsembleSampler(WALKERS, SIZE, density, moves=moves, vectorize=True)
    seeded = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(start, random_state=seeded)
    sampler.run_mcmc(state, WARM_UP + STEPS, skip_initial_state_check=True)
    return Chains(sampler.get_chain(discard=WARM_UP), sampler.get_log_prob(discard=WARM_UP))
