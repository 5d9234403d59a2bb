"""The Levenberg–Marquardt method, run from many starting paths at once.

scipy's least squares takes one start at a time. This module advances all the starts together,
because a flyby costs the engine thirty times less in a batch than alone.
"""

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.search.geometry import CHART, Paths
from pbh_flyby.search.likelihood import DIFFERENCE_STEP, Fits, Likelihood

LONGEST_STEP = 0.5  # the greatest length of a step, in the coordinates of `CHART`
DAMPINGS = (0.03, 1.0, 30.0)  # factors on the current damping; each iteration tries all three
CONVERGED_GAIN = 5e-3  # a start has converged once a step lowers its χ² by less than this


def refine(
    likelihood: Likelihood, starts: Paths, iterations: int, free_speed: bool = False
) -> Fits:
    """Return the fits that the starts reach in at most `iterations` steps, the best first.

    Each path keeps its speed unless `free_speed` is set.
    """
    count = len(CHART) if free_speed else len(CHART) - 1
    parts = likelihood.parts(len(starts), 2 * len(CHART))
    ends = [_descend(likelihood, starts[part], iterations, count) for part in parts]
    return likelihood.rank(Paths.joined(*ends))


def _descend(likelihood: Likelihood, paths: Paths, iterations: int, count: int) -> Paths:
    """Return the paths after lowering their χ² along the first `count` coordinates of `CHART`."""
    (_, _, chi2), left = likelihood.misfit(paths)
    damping, moving = np.full(len(paths), 1e-4), np.arange(len(paths))
    for _ in range(iterations):
        if not len(moving):
            break
        tried = damping[moving, None] * DAMPINGS
        steps = _steps(likelihood, paths[moving], left[moving], tried, count)
        trials = paths[np.repeat(moving, len(DAMPINGS))].moved(steps.reshape(-1, count))
        trials = trials.within(likelihood.max_impact_au, likelihood.data.span_d)
        (_, _, found), leaves = likelihood.misfit(trials)
        best = found.reshape(tried.shape).argmin(1) + len(DAMPINGS) * np.arange(len(moving))
        gain, rows = chi2[moving] - found[best], np.arange(len(paths))
        better, taken = moving[gain > 0], best[gain > 0]
        rows[better], chi2[better], left[better] = len(paths) + taken, found[taken], leaves[taken]
        paths = Paths.joined(paths, trials)[rows]
        damping[moving] = np.where(gain > 0, tried.flat[best], 1e3 * damping[moving]).clip(1e-14)
        moving = moving[(gain > CONVERGED_GAIN) | ((gain <= 0) & (damping[moving] < 1))]
    return paths


def _steps(
    likelihood: Likelihood, paths: Paths, left: Floats, dampings: Floats, count: int
) -> Floats:
    """Return damped Gauss–Newton steps, with the shape (path, damping, `count`).

    `left`, (path, coordinate), holds the whitened data minus each path's best-fitting signal.
    `dampings`, (path, damping), is in units of the largest eigenvalue of each path's normal matrix.
    """
    displaced = likelihood.misfit(paths.around(DIFFERENCE_STEP * np.eye(count)))[1]
    jacobian = (displaced.reshape(len(paths), count, -1) - left[:, None]) / DIFFERENCE_STEP
    power, axes = np.linalg.eigh(jacobian @ jacobian.swapaxes(1, 2))
    gradient = (jacobian @ left[..., None]).swapaxes(1, 2) @ axes
    curvature = power.clip(0)[:, None] + dampings[..., None] * power[:, None, -1:] + 1e-300
    steps = -(gradient / curvature) @ axes.swapaxes(1, 2)
    return np.asarray(steps / (np.linalg.norm(steps, axis=2, keepdims=True) / LONGEST_STEP).clip(1))
