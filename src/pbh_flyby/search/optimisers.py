"""Two ways to the likelihood's global maximum, and the comparison with its time reverse."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import dual_annealing

from pbh_flyby.arrays import Floats
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.likelihood import Likelihood, Solution

STARTS = 24  # the best templates that are refined a little
FINALISTS = 4  # and the best of those that are refined to the end, with their time reverses
BRIEFLY, FULLY = 12, 80  # evaluations of the likelihood
ANNEALING_EVALUATIONS = 6000


def starts_from_bank(paths: Paths, scores: Floats) -> list[Paths]:
    return [paths[index] for index in np.argsort(-scores, kind="stable")[:STARTS]]


def starts_from_annealing(
    likelihood: Likelihood, from_cube: Callable[[Floats], Paths], rng: np.random.Generator
) -> list[Paths]:
    """The paper's optimiser, over the unit cube that the bank fills.

    It minimises ln χ², so that one temperature schedule suits faint and loud flybys alike.
    """

    def cost(u: Floats) -> float:
        left = likelihood.misfit(from_cube(u[None]))[1][0]
        return float(len(left) * np.log(left @ left + 1e-300))

    bounds = [(1e-6, 1 - 1e-6)] * 5
    found = dual_annealing(cost, bounds, maxfun=ANNEALING_EVALUATIONS, rng=rng)
    return [from_cube(found.x[None])]


def best_and_twin(
    likelihood: Likelihood, starts: Sequence[Paths], free_speed: bool = False
) -> tuple[Solution, Solution]:
    """The best fit, and the fit that its time reverse leads to."""

    def refine(path: Paths) -> Solution:
        rough = likelihood.refine(path, FULLY, free_speed)
        return likelihood.refine(rough.path, FULLY, free_speed)  # on a chart centred anew

    rough = sorted((likelihood.refine(s, BRIEFLY, free_speed) for s in starts), key=_chi2)
    pairs = []
    for finalist in rough[:FINALISTS]:
        one = refine(finalist.path)
        pairs.append(sorted([one, refine(one.path.reversed(likelihood.data.gm))], key=_chi2))
    best, twin = min(pairs, key=lambda pair: pair[0].chi2)
    return best, twin


def _chi2(solution: Solution) -> float:
    return solution.chi2
