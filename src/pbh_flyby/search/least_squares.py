"""Levenberg–Marquardt from many starts, in step.

scipy's least squares takes one start at a time, and the engine is thirty times cheaper for each
flyby in a batch.
"""

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.search.geometry import CHART, Paths
from pbh_flyby.search.likelihood import NUDGE, Fits, Likelihood

LONGEST_STEP = 0.5
DAMPINGS = (0.03, 1.0, 30.0)  # times the last that worked; all are tried at once
SETTLED = 5e-3  # a gain in χ² below which a start has arrived


def refine(
    likelihood: Likelihood, starts: Paths, iterations: int, free_speed: bool = False
) -> Fits:
    count = len(CHART) if free_speed else len(CHART) - 1
    parts = likelihood.parts(len(starts), 2 * len(CHART))
    ends = [_descend(likelihood, starts[part], iterations, count) for part in parts]
    return likelihood.rank(Paths.joined(*ends))


def _descend(likelihood: Likelihood, paths: Paths, iterations: int, count: int) -> Paths:
    """Along the first `count` coordinates of the chart."""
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
        moving = moving[(gain > SETTLED) | ((gain <= 0) & (damping[moving] < 1))]
    return paths


def _steps(
    likelihood: Likelihood, paths: Paths, left: Floats, dampings: Floats, count: int
) -> Floats:
    """Damped Gauss–Newton steps, (path, damping, chart), from what each path leaves."""
    nudged = likelihood.misfit(paths.around(NUDGE * np.eye(count)))[1]
    jacobian = (nudged.reshape(len(paths), count, -1) - left[:, None]) / NUDGE
    power, axes = np.linalg.eigh(jacobian @ jacobian.swapaxes(1, 2))
    pull = (jacobian @ left[..., None]).swapaxes(1, 2) @ axes
    stiffness = power.clip(0)[:, None] + dampings[..., None] * power[:, None, -1:] + 1e-300
    steps = -(pull / stiffness) @ axes.swapaxes(1, 2)
    return np.asarray(steps / (np.linalg.norm(steps, axis=2, keepdims=True) / LONGEST_STEP).clip(1))
