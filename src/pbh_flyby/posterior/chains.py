"""emcee's walkers, and whether they agree."""

from dataclasses import dataclass
from functools import cached_property

import emcee
import numpy as np
from arviz_stats.base import array_stats
from scipy.special import softmax

from pbh_flyby.arrays import Floats
from pbh_flyby.posterior.density import Density
from pbh_flyby.posterior.mixture import SIZE
from pbh_flyby.posterior.proposal import DRAWS, Proposal, grown, refitted
from pbh_flyby.progress import logged

WALKERS, WARM_UP = 128, 32
ROUNDS, STEPS = 6, 96  # at most so many rounds, of so many steps
JUMP_SHARE = 0.6  # of the moves; the others are steps
CONVERGED_R_HAT = 1.1
LINGERING = 2  # the chance of a new kernel grows as this power of a stay


@dataclass(frozen=True)
class Chains:
    points: Floats  # (step, walker, coordinate)
    log_density: Floats  # (step, walker)

    @classmethod
    def joined(cls, rounds: list["Chains"]) -> "Chains":
        points, log_density = zip(*((r.points, r.log_density) for r in rounds), strict=True)
        return cls(np.vstack(points), np.vstack(log_density))

    def thinned(self, count: int) -> Floats:
        steps = np.linspace(0, len(self.points) - 1, count // WALKERS).astype(int)
        return np.concatenate(self.points[steps])

    @cached_property
    def r_hat(self) -> float:
        """Of Vehtari et al. 2021, on ranks, halves and folded draws, for the worst column."""
        return float(array_stats.rhat(self._columns, method="rank").max())

    @property
    def effective_samples(self) -> float:
        """Their bulk size: as many independent samples would give as good a median."""
        return float(array_stats.ess(self._columns, method="bulk").min())

    @property
    def converged(self) -> bool:
        return self.r_hat < CONVERGED_R_HAT

    @property
    def _columns(self) -> Floats:
        """Each coordinate and the density, (column, walker, step)."""
        return np.dstack([self.points, self.log_density]).T


def walk(density: Density, seeds: Floats, snr: float, rng: np.random.Generator) -> Chains:
    """Walk on until the walkers agree."""
    proposal = grown(density, seeds, snr, rng)
    points = proposal.draw(DRAWS, rng)
    weight = softmax(density(points) - proposal.log_density(points))
    start = points[rng.choice(DRAWS, WALKERS, p=weight)]
    rounds = [_round(density, proposal, start, WARM_UP, rng)]
    for _ in logged(range(ROUNDS), "the walkers"):
        if len(rounds) > 1:
            proposal = _adapted(density, proposal, rounds[-1], seeds, rng)
        rounds.append(_round(density, proposal, rounds[-1].points[-1], STEPS, rng))
        chains = Chains.joined(rounds[1:])
        if chains.converged:
            break
    return chains


def _adapted(
    density: Density, proposal: Proposal, last: Chains, seeds: Floats, rng: np.random.Generator
) -> Proposal:
    """With more kernels where the walkers lingered, since it has too little weight there."""
    visited, stays = np.unique(last.points.reshape(-1, SIZE), axis=0, return_counts=True)
    gained = refitted(density, visited, LINGERING * np.log(stays), seeds, rng)
    return Proposal(proposal.mixture.blended(gained.mixture), density.prior)


def _round(
    density: Density, proposal: Proposal, start: Floats, steps: int, rng: np.random.Generator
) -> Chains:
    moves = [
        (emcee.moves.MHMove(lambda points, _: proposal.jump(points, rng)), JUMP_SHARE),
        (emcee.moves.MHMove(lambda points, _: proposal.step(points, rng)), 1 - JUMP_SHARE),
    ]
    sampler = emcee.EnsembleSampler(WALKERS, SIZE, density, moves=moves, vectorize=True)
    seeded = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(start, random_state=seeded)
    sampler.run_mcmc(state, steps, skip_initial_state_check=True)
    return Chains(sampler.get_chain(), sampler.get_log_prob())
