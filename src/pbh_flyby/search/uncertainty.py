"""The errors of a fit, which come from the noise, from other maxima and from the templates."""

from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.search.geometry import CHART, Paths
from pbh_flyby.search.likelihood import DIFFERENCE_STEP, Fits, Likelihood

RIVAL_CHI2 = 12.0  # a maximum is ignored if its χ² exceeds the best one's by more than this
# The paper states a flyby's speed at this distance, and not at infinity. The errors of a fit at a
# fixed speed allow for the difference.
START_AU = 450.0


class Quantities(NamedTuple):
    """The fitted quantities that are given errors: the mass, and four properties of `Paths`."""

    mass_g: float
    impact_au: float
    time_d: float
    inclination_deg: float
    speed: float  # au/d


def standard_errors(likelihood: Likelihood, maxima: Fits, free_speed: bool) -> Quantities:
    """Return the 1σ error of each quantity: its rms spread about the best fit, over all maxima.

    Each maximum is treated as a Gaussian whose width comes from the Fisher matrix, and is weighted
    by its likelihood. The shifts that the templates' own errors cause are added in quadrature. They
    matter above an SNR of about 1e5. No error exceeds the range that is searched.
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
    """Return the error of the best fit's template, whitened, with the shape (coordinate,).

    The error is the signal from a direct IAS15 integration minus the template at the same mass.
    """
    data, path, mass = likelihood.data, fits.paths[:1], fits.mass_g[0]
    direct = DirectEngine(data.system, data.schedule).residual(path.states(data.gm)[0], mass)
    return np.asarray(likelihood.whiten(direct) - mass * likelihood.templates(path)[0])


def _slopes(likelihood: Likelihood, fit: Fits, free_speed: bool) -> Floats:
    """Return the derivative of each quantity by the whitened data, (quantity, coordinate)."""
    count, mass = len(CHART) if free_speed else len(CHART) - 1, max(fit.mass_g[0], 1.0)
    paths = fit.paths.around(
        DIFFERENCE_STEP * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])
    )
    centre, ahead, behind = np.split(likelihood.templates(paths), [1, 1 + count])
    design = mass * np.vstack(
        [centre, (ahead - behind) / (2 * DIFFERENCE_STEP)]
    )  # by ln M, then by CHART
    values = _quantities(paths, np.zeros(len(paths)))
    by_chart = (values[1 : 1 + count] - values[0]) / DIFFERENCE_STEP
    gradient = np.vstack([mass * np.eye(len(Quantities._fields))[0], by_chart])
    return np.asarray(gradient.T @ np.linalg.pinv(design.T, rcond=1e-12))


def _quantities(paths: Paths, mass_g: Floats) -> Floats:
    return np.column_stack([mass_g, *(getattr(paths, name) for name in Quantities._fields[1:])])
