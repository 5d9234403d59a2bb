"""Markov chain sampling with emcee, and the test of its convergence."""

from dataclasses import dataclass
from functools import cached_property

import emcee
import numpy as np
from arviz_stats.base import array_stats
from scipy.special import softmax

from pbh_flyby.arrays import Floats
from pbh_flyby.posterior.density import Density
from pbh_flyby.posterior.mixture import SIZE
from pbh_flyby.posterior.proposal import DRAWS, Proposal, build_proposal, refitted
from pbh_flyby.progress import logged

WALKERS, WARM_UP = 128, 32  # the number of walkers, and of their first steps that are discarded
ROUNDS, STEPS = 6, 96  # the largest number of rounds, and the number of steps in each
JUMP_SHARE = 0.6  # the fraction of moves that are independent draws; the others are local steps
CONVERGED_R_HAT = 1.1  # the chains have converged once R̂ is below this
# A point's chance of getting a new kernel grows as this power of the number of steps that walkers
# stayed there.
STAY_POWER = 2


@dataclass(frozen=True)
class Chains:
    """The points that the walkers visited, and the log posterior density at each."""

    points: Floats  # (step, walker, coordinate)
    log_density: Floats  # (step, walker)

    @classmethod
    def joined(cls, rounds: list["Chains"]) -> "Chains":
        points, log_density = zip(*((r.points, r.log_density) for r in rounds), strict=True)
        return cls(np.vstack(points), np.vstack(log_density))

    def thinned(self, count: int) -> Floats:
        """Return at most `count` points, from all the walkers at evenly spaced steps."""
        steps = np.linspace(0, len(self.points) - 1, count // WALKERS).astype(int)
        return np.concatenate(self.points[steps])

    @cached_property
    def r_hat(self) -> float:
        """The largest convergence statistic R̂ among the coordinates and the log density.

        This is the rank-normalised, split and folded R̂ of Vehtari et al. (2021).
        """
        return float(array_stats.rhat(self._columns, method="rank").max())

    @property
    def effective_samples(self) -> float:
        """The smallest bulk effective sample size among the coordinates and the log density.

        That many independent samples would give an equally precise median.
        """
        return float(array_stats.ess(self._columns, method="bulk").min())

    @property
    def converged(self) -> bool:
        return self.r_hat < CONVERGED_R_HAT

    @property
    def _columns(self) -> Floats:
        """The coordinates and the log density as one array, (column, walker, step)."""
        return np.dstack([self.points, self.log_density]).T


def walk(density: Density, seeds: Floats, snr: float, rng: np.random.Generator) -> Chains:
    """Sample the density until the chains converge or the rounds run out, and return the chains.

    `seeds` holds the points of the search's maxima, and `snr` is the SNR of the best one. The
    warm-up steps are not returned. The proposal is adapted between rounds.
    """
    proposal = build_proposal(density, seeds, snr, rng)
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
    """Return the proposal with new kernels where the walkers stayed longest in the last round.

    A walker stays at a point for many steps where the proposal has too little weight.
    """
    visited, stays = np.unique(last.points.reshape(-1, SIZE), axis=0, return_counts=True)
    gained = refitted(density, visited, STAY_POWER * np.log(stays), seeds, rng)
    return Proposal(proposal.mixture.blended(gained.mixture), density.prior)


def _round(
    density: Density, proposal: Proposal, start: Floats, steps: int, rng: np.random.Generator
) -> Chains:
    """Advance the walkers from `start` by `steps` Metropolis–Hastings steps with one proposal."""
    moves = [
        (emcee.moves.MHMove(lambda points, _: proposal.jump(points, rng)), JUMP_SHARE),
        (emcee.moves.MHMove(lambda points, _: proposal.step(points, rng)), 1 - JUMP_SHARE),
    ]
    sampler = emcee.EnsembleSampler(WALKERS, SIZE, density, moves=moves, vectorize=True)
    seeded = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(start, random_state=seeded)
    sampler.run_mcmc(state, steps, skip_initial_state_check=True)
    return Chains(sampler.get_chain(), sampler.get_log_prob())
