"""The errors of a fit: from the noise, from rival maxima, and from the templates themselves."""

from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.search.geometry import CHART, Paths
from pbh_flyby.search.likelihood import NUDGE, Fits, Likelihood

RIVAL_CHI2 = 12.0  # a maximum that is worse by more has no weight
START_AU = 450.0  # a stated speed may hold here, as in the paper, and not at infinity


class Quantities(NamedTuple):
    """The mass, then properties of `Paths`."""

    mass_g: float
    impact_au: float
    time_d: float
    inclination_deg: float
    speed: float


def standard_errors(likelihood: Likelihood, maxima: Fits, free_speed: bool) -> Quantities:
    """The root mean square distance of the truth from the best maximum, for each quantity.

    Each maximum is a Gaussian of Fisher's width, weighted by its likelihood. The shifts that the
    templates' own errors cause are added; they matter above a signal-to-noise ratio of 1e5 or so.
    """
    rivals = maxima[np.flatnonzero(maxima.chi2 <= maxima.chi2[0] + RIVAL_CHI2)]
    weight = np.exp(-(rivals.chi2 - rivals.chi2[0]) / 2)
    values = _quantities(rivals.paths, rivals.mass_g)
    slopes = [_slopes(likelihood, rivals[[k]], free_speed) for k in range(len(weight))]
    noise = np.array([np.vecdot(slope, slope) for slope in slopes])
    variance = np.average(noise + (values - values[0]) ** 2, axis=0, weights=weight)

    data, path, mass = likelihood.data, rivals.paths[:1], rivals.mass_g[0]
    signal = mass * likelihood.templates(path)[0]
    variance += (slopes[0] @ template_error(likelihood, rivals)) ** 2
    variance += noise[0] * data.points.binning_error**2 * (signal @ signal)
    if not free_speed:
        slower = np.eye(len(CHART))[-1:] * -min(data.gm / (START_AU * path.speed[0] ** 2), 0.1)
        variance += (slopes[0] @ (mass * likelihood.templates(path.moved(slower))[0] - signal)) ** 2
    widest = [np.inf, likelihood.max_impact_au, data.span_d, 180.0, np.inf]  # all that is searched
    return Quantities(*np.minimum(np.sqrt(variance), widest).tolist())


def template_error(likelihood: Likelihood, fits: Fits) -> Floats:
    """An IAS15 run of the best fit less its template, whitened."""
    data, path, mass = likelihood.data, fits.paths[:1], fits.mass_g[0]
    direct = DirectEngine(data.system, data.schedule).residual(path.states(data.gm)[0], mass)
    return np.asarray(likelihood.whiten(direct) - mass * likelihood.templates(path)[0])


def _slopes(likelihood: Likelihood, fit: Fits, free_speed: bool) -> Floats:
    """How each quantity's estimate moves with the whitened data, (quantity, coordinate)."""
    count, mass = len(CHART) if free_speed else len(CHART) - 1, max(fit.mass_g[0], 1.0)
    paths = fit.paths.around(NUDGE * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)]))
    centre, ahead, behind = np.split(likelihood.templates(paths), [1, 1 + count])
    design = mass * np.vstack([centre, (ahead - behind) / (2 * NUDGE)])  # by ln M, then the chart
    values = _quantities(paths, np.zeros(len(paths)))
    by_chart = (values[1 : 1 + count] - values[0]) / NUDGE
    gradient = np.vstack([mass * np.eye(len(Quantities._fields))[0], by_chart])
    return np.asarray(gradient.T @ np.linalg.pinv(design.T, rcond=1e-12))


def _quantities(paths: Paths, mass_g: Floats) -> Floats:
    return np.column_stack([mass_g, *(getattr(paths, name) for name in Quantities._fields[1:])])
