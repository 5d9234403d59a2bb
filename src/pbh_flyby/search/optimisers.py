"""Two methods of finding the likelihood's global maximum: a template bank, and annealing.

A flyby acts much like a single kick, and many paths give nearly the same kick. The likelihood
therefore has many maxima at one date, and a template's own score says little about how good its
refined fit will be. So many starts are refined, and the worse ones are dropped in stages.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import dual_annealing

from pbh_flyby.arrays import Floats
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.progress import logged
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.least_squares import refine
from pbh_flyby.search.likelihood import Fits, Likelihood

Cube = Callable[[Floats], Paths]  # maps points of the unit cube to paths, as `Paths.from_cube` does

BANK_STARTS = 128  # the number of the bank's best templates that are refined
DATED_TEMPLATES = 4096  # the size of a second bank, whose paths all have the best fit's date
DATED_STARTS = 384  # the number of the second bank's best templates that are refined
KEPT = 12  # the number of maxima that are kept
# For each stage of refinement: the number of iterations, and the number of paths that are kept
# afterwards.
STAGES = ((8, 160), (12, 48), (24, KEPT))
FINAL_ITERATIONS = 60
# The fit is tried again, at most RETRIES times, while its χ² is POOR_FIT standard deviations or
# more above the value expected of noise.
RETRIES, POOR_FIT = 2, 5.0
TURNED, TURNS = 3, 24  # the number of best paths that are rotated, and of angles for each
# Two paths count as one maximum if they are closer than this in their direction, relative impact
# vector and date (in years) together.
SAME_MAXIMUM = 0.02
# The number of annealing chains, of evaluations in each chain, and of starts taken from each chain.
CHAINS, CHAIN_LENGTH, CHAIN_STARTS = 12, 1000, 32


def starts_from_bank(likelihood: Likelihood, bank: Paths, scores: Floats, cube: Cube) -> Paths:
    """Return the most promising paths, from the bank and from a second bank at the best date.

    `scores` holds the SNR of each path in `bank`. The best of these paths are refined briefly,
    which gives the date for the second bank. The starts from both banks are then refined in stages.
    """
    first = refine(likelihood, bank[np.argsort(-scores, kind="stable")[:BANK_STARTS]], STAGES[0][0])
    dated = _dated_starts(likelihood, first.paths.time_d[0], cube, seed=0)
    return _thin_out(likelihood, Paths.joined(first.paths, dated))


def tried_again(likelihood: Likelihood, found: Fits, cube: Cube) -> Fits:
    """Return the maxima, after adding new starts at the best date if the best fit is poor.

    A fit is poor if its χ² is far above what noise alone would leave.
    """
    freedom = likelihood.noise.counts.sum()
    for seed in range(1, 1 + RETRIES):
        if found.chi2[0] < freedom + POOR_FIT * np.sqrt(2 * freedom):
            break
        starts = _thin_out(likelihood, _dated_starts(likelihood, found.paths.time_d[0], cube, seed))
        found = maxima(likelihood, Paths.joined(found.paths, starts))
    return found


def turned_about(likelihood: Likelihood, found: Fits) -> Fits:
    """Return the maxima, after adding starts from rotated copies of the best paths.

    Each path is rotated about the line from the Sun to its perihelion.
    For a flyby near the Sun, most of the signal comes from the kick to the Sun. The rotation
    preserves that kick, so other maxima lie all around the circle.
    """
    starts = found.paths[:TURNED].turned(TURNS, likelihood.data.gm)
    ahead = distinct(refine(likelihood, starts, STAGES[1][0])).paths[:KEPT]
    return distinct(refine(likelihood, Paths.joined(found.paths, ahead), FINAL_ITERATIONS))[:KEPT]


def _dated_starts(likelihood: Likelihood, time_d: float, cube: Cube, seed: int) -> Paths:
    """Return the best paths of a new bank in which every perihelion is at `time_d`."""
    u = sobol_points(np.arange(DATED_TEMPLATES), seed)
    u[:, 3] = time_d / likelihood.data.span_d
    return likelihood.rank(cube(u)).paths[:DATED_STARTS]


def starts_from_annealing(likelihood: Likelihood, cube: Cube, rng: np.random.Generator) -> Paths:
    """Return the most promising paths from `dual_annealing`, the optimiser of the paper's appendix.

    It searches the unit cube of `cube`. It minimises ln χ², so that one temperature schedule suits
    both weak and strong signals. A single chain seldom ends at the global maximum, so the best
    points of several chains are refined.
    """

    def cost(u: Floats, visited: list[Floats]) -> float:
        visited.append(u.copy())
        chi2 = likelihood.scores(cube(u[None])).chi2[0]
        return float(len(likelihood.observed) * np.log(chi2 + 1e-300))

    starts = []
    for _ in logged(range(CHAINS), "annealing"):
        visited: list[Floats] = []
        bounds = [(1e-6, 1 - 1e-6)] * 5
        dual_annealing(cost, bounds, (visited,), maxfun=CHAIN_LENGTH, no_local_search=True, rng=rng)
        starts.append(distinct(likelihood.rank(cube(np.array(visited)))).paths[:CHAIN_STARTS])
    return _thin_out(likelihood, Paths.joined(*starts))


def _thin_out(likelihood: Likelihood, starts: Paths) -> Paths:
    """Refine the starts in stages, and return those that are still among the best at the end."""
    for iterations, survivors in logged(STAGES, "the best fit"):
        starts = distinct(refine(likelihood, starts, iterations)).paths[:survivors]
    return starts


def maxima(likelihood: Likelihood, starts: Paths, free_speed: bool = False) -> Fits:
    """Return the best distinct maxima reached from the starts and from their time reverses."""
    both = Paths.joined(starts, starts.reversed(likelihood.data.gm))
    return distinct(refine(likelihood, both, FINAL_ITERATIONS, free_speed))[:KEPT]


def time_reversed(likelihood: Likelihood, fits: Fits) -> Fits:
    """Return the maximum that is reached from the time reverse of the best path."""
    return refine(likelihood, fits.paths[:1].reversed(likelihood.data.gm), FINAL_ITERATIONS)


def distinct(fits: Fits) -> Fits:
    """Return the fits, without any whose path is nearly the same as that of a better fit."""
    paths = fits.paths
    size = paths.impact_au[:, None]
    where = np.hstack(
        [
            paths.direction,
            paths.impact / size,
            np.log(size),
            paths.time_d[:, None] / 365,
        ]
    )
    close = np.linalg.norm(where[:, None] - where, axis=2) < SAME_MAXIMUM
    return fits[np.flatnonzero(~np.tril(close, -1).any(1))]
