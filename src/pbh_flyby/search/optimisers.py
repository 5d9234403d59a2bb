"""Two ways to the likelihood's global maximum.

A flyby acts much like one kick, and many paths give nearly the same kick. So the likelihood has
many maxima at one date, and a template's own score says little about where its refinement ends.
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

Cube = Callable[[Floats], Paths]

BANK_STARTS = 128
DATED_TEMPLATES = 4096  # a second bank, all at the date that the first one points to
DATED_STARTS = 384
KEPT = 12  # maxima
STAGES = ((8, 160), (12, 48), (24, KEPT))  # of refinement: (iterations, how many go on)
FINAL_ITERATIONS = 60
RETRIES, POOR_FIT = 2, 5.0  # if χ² is this many deviations too high
TURNED, TURNS = 3, 24  # so many paths, at so many angles
SAME_MAXIMUM = 0.02  # paths that differ by less, in direction and relative impact, are one
CHAINS, CHAIN_LENGTH, CHAIN_STARTS = 12, 1000, 32  # of the annealing


def starts_from_bank(likelihood: Likelihood, bank: Paths, scores: Floats, cube: Cube) -> Paths:
    """The bank's best templates and a second bank's, thinned out as they are refined."""
    first = refine(likelihood, bank[np.argsort(-scores, kind="stable")[:BANK_STARTS]], STAGES[0][0])
    dated = _dated_starts(likelihood, first.paths.time_d[0], cube, seed=0)
    return _thin_out(likelihood, Paths.joined(first.paths, dated))


def tried_again(likelihood: Likelihood, found: Fits, cube: Cube) -> Fits:
    """Fresh starts at the best date, for as long as the best fit leaves far more than noise."""
    freedom = likelihood.noise.counts.sum()
    for seed in range(1, 1 + RETRIES):
        if found.chi2[0] < freedom + POOR_FIT * np.sqrt(2 * freedom):
            break
        starts = _thin_out(likelihood, _dated_starts(likelihood, found.paths.time_d[0], cube, seed))
        found = maxima(likelihood, Paths.joined(found.paths, starts))
    return found


def turned_about(likelihood: Likelihood, found: Fits) -> Fits:
    """Starts from the best paths, turned about their axes.

    Near the Sun its kick is most of the signal, and maxima lie all round that circle.
    """
    starts = found.paths[:TURNED].turned(TURNS, likelihood.data.gm)
    ahead = distinct(refine(likelihood, starts, STAGES[1][0])).paths[:KEPT]
    return distinct(refine(likelihood, Paths.joined(found.paths, ahead), FINAL_ITERATIONS))[:KEPT]


def _dated_starts(likelihood: Likelihood, time_d: float, cube: Cube, seed: int) -> Paths:
    u = sobol_points(np.arange(DATED_TEMPLATES), seed)
    u[:, 3] = time_d / likelihood.data.span_d
    return likelihood.rank(cube(u)).paths[:DATED_STARTS]


def starts_from_annealing(likelihood: Likelihood, cube: Cube, rng: np.random.Generator) -> Paths:
    """The paper's optimiser, over the unit cube that the bank fills.

    It minimises ln χ², so that one temperature schedule suits faint and loud flybys alike. One
    chain seldom ends at the global maximum, so the best points of several go on to be refined.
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
    for iterations, survivors in logged(STAGES, "the best fit"):
        starts = distinct(refine(likelihood, starts, iterations)).paths[:survivors]
    return starts


def maxima(likelihood: Likelihood, starts: Paths, free_speed: bool = False) -> Fits:
    """The distinct maxima that the starts and their time reverses lead to."""
    both = Paths.joined(starts, starts.reversed(likelihood.data.gm))
    return distinct(refine(likelihood, both, FINAL_ITERATIONS, free_speed))[:KEPT]


def time_reversed(likelihood: Likelihood, fits: Fits) -> Fits:
    """The maximum that the time reverse of the best path leads to."""
    return refine(likelihood, fits.paths[:1].reversed(likelihood.data.gm), FINAL_ITERATIONS)


def distinct(fits: Fits) -> Fits:
    """Without the fits that repeat a better one."""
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
