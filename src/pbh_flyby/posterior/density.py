"""The posterior density of a path, and Gaussian approximations to it near given points."""

from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM_S
from pbh_flyby.posterior.mass import MassIntegral
from pbh_flyby.posterior.mixture import SIZE
from pbh_flyby.posterior.prior import PathPrior
from pbh_flyby.search.likelihood import DIFFERENCE_STEP, Likelihood
from pbh_flyby.search.settings import MassPrior

LEAST_UNIT_AU = 0.3  # the natural unit of length is the impact parameter, but at least this
# In natural units, a ridge of width w bends away from a straight line over a length of about √w.
# BENDING sets how strongly a Gaussian is shortened along the ridge for that reason.
BENDING = 0.5
# The largest width of a Gaussian, and the largest shift of its centre, in natural units.
WIDEST = 0.4


@dataclass(frozen=True)
class Density:
    """The posterior density of a path, with the mass integrated out.

    `inverse_temperature` multiplies χ². A value below 1 tempers the likelihood, as if the noise
    were larger.
    """

    likelihood: Likelihood
    prior: PathPrior
    mass_prior: MassPrior
    inverse_temperature: float = 1.0

    def __call__(self, points: Floats) -> Floats:
        """Return the logarithm of the density at each point, up to a constant."""
        prior, found = self.prior.density(points), np.full(len(points), -np.inf)
        chi2, mass = self.fitted(points[prior > 0])
        found[prior > 0] = np.log(prior[prior > 0]) - chi2 / 2 + mass.log_value
        return found

    def fitted(self, points: Floats) -> tuple[Floats, MassIntegral]:
        """Return the tempered χ² of each point at its best mass, and the integral over its mass."""
        snr_per_g, overlap, chi2 = self.likelihood.scores(self.prior.paths(points))
        root = np.sqrt(self.inverse_temperature)
        mass = MassIntegral(root * overlap, root * snr_per_g, self.mass_prior)
        return self.inverse_temperature * chi2, mass

    def shapes(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the centres and the axes of Gaussians that follow the density near the points.

        The centres have the shape (point, coordinate), and the axes (point, coordinate, axis). Each
        Gaussian is the Gauss–Newton approximation, shortened where a curved ridge would bend out of
        it. Its centre is one damped Gauss–Newton step from its point.
        """
        found = [
            self._shapes(points[part]) for part in self.likelihood.parts(len(points), SIZE + 1)
        ]
        centres, axes = map(np.concatenate, zip(*found, strict=True))
        return centres, axes

    def _shapes(self, points: Floats) -> tuple[Floats, Floats]:
        units = self._natural_units(points)
        displaced = points[:, None] + DIFFERENCE_STEP * np.pad(
            units.swapaxes(1, 2), ((0, 0), (1, 0), (0, 0))
        )
        displaced = displaced.reshape(-1, SIZE)
        left = (
            np.sqrt(self.inverse_temperature)
            * self.likelihood.misfit(self.prior.paths(displaced))[1]
        )
        misses = np.hstack([left, self.prior.deviates(displaced)]).reshape(
            len(points), SIZE + 1, -1
        )
        jacobian = (misses[:, 1:] - misses[:, :1]) / DIFFERENCE_STEP
        curvature, turn = np.linalg.eigh(jacobian @ jacobian.swapaxes(1, 2))
        curvature = curvature.clip(0) + BENDING * np.sqrt(curvature[:, -1:]) + WIDEST**-2
        axes = turn / np.sqrt(curvature)[:, None]
        step = -axes @ axes.swapaxes(1, 2) @ (jacobian @ misses[:, 0, :, None])
        step /= (np.linalg.norm(step, axis=1, keepdims=True) / WIDEST).clip(1)
        return points + (units @ step)[..., 0], units @ axes

    def _natural_units(self, points: Floats) -> Floats:
        """Return a matrix for each point, (point, 6, 6), whose columns are its natural unit steps.

        The first three columns shift the path by its impact parameter. The last three change its
        velocity by its speed, and keep its position at the time of perihelion fixed.
        """
        paths = self.prior.paths(points)
        speed, wait_d = paths.speed, paths.time_d - self.prior.reference_d
        units = [[paths.impact_au.clip(LEAST_UNIT_AU), -wait_d * speed], [0 * speed, speed / KM_S]]
        return np.kron(np.array(units).transpose(2, 0, 1), np.eye(3)).astype(float)
