"""The posterior density of a path, and its shape near a point."""

from dataclasses import dataclass

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM_S
from pbh_flyby.posterior.mass import MassIntegral
from pbh_flyby.posterior.mixture import SIZE
from pbh_flyby.posterior.prior import PathPrior
from pbh_flyby.search.likelihood import NUDGE, Likelihood
from pbh_flyby.search.settings import MassPrior

LEAST_UNIT_AU = 0.3
# A ridge of width w bends away from a straight line over a length of about √w, in natural units.
BENDING = 0.5
WIDEST = 0.4


@dataclass(frozen=True)
class Density:
    """`inverse_temperature` tempers the likelihood, as if the noise were larger."""

    likelihood: Likelihood
    prior: PathPrior
    mass_prior: MassPrior
    inverse_temperature: float = 1.0

    def __call__(self, points: Floats) -> Floats:
        """Its logarithm, but for a constant."""
        prior, found = self.prior.density(points), np.full(len(points), -np.inf)
        chi2, mass = self.fitted(points[prior > 0])
        found[prior > 0] = np.log(prior[prior > 0]) - chi2 / 2 + mass.log_value
        return found

    def fitted(self, points: Floats) -> tuple[Floats, MassIntegral]:
        """χ² at the best mass, and the integral over all masses."""
        snr_per_g, overlap, chi2 = self.likelihood.scores(self.prior.paths(points))
        root = np.sqrt(self.inverse_temperature)
        mass = MassIntegral(root * overlap, root * snr_per_g, self.mass_prior)
        return self.inverse_temperature * chi2, mass

    def shapes(self, points: Floats) -> tuple[Floats, Floats]:
        """The centres and axes of Gaussians that follow the density near the points.

        Each is the Gauss–Newton approximation, cut short where a ridge would bend out of it.
        """
        found = [
            self._shapes(points[part]) for part in self.likelihood.parts(len(points), SIZE + 1)
        ]
        centres, axes = map(np.concatenate, zip(*found, strict=True))
        return centres, axes

    def _shapes(self, points: Floats) -> tuple[Floats, Floats]:
        units = self._natural_units(points)
        nudged = points[:, None] + NUDGE * np.pad(units.swapaxes(1, 2), ((0, 0), (1, 0), (0, 0)))
        nudged = nudged.reshape(-1, SIZE)
        left = (
            np.sqrt(self.inverse_temperature) * self.likelihood.misfit(self.prior.paths(nudged))[1]
        )
        misses = np.hstack([left, self.prior.deviates(nudged)]).reshape(len(points), SIZE + 1, -1)
        jacobian = (misses[:, 1:] - misses[:, :1]) / NUDGE
        stiffness, turn = np.linalg.eigh(jacobian @ jacobian.swapaxes(1, 2))
        stiffness = stiffness.clip(0) + BENDING * np.sqrt(stiffness[:, -1:]) + WIDEST**-2
        axes = turn / np.sqrt(stiffness)[:, None]
        step = -axes @ axes.swapaxes(1, 2) @ (jacobian @ misses[:, 0, :, None])
        step /= (np.linalg.norm(step, axis=1, keepdims=True) / WIDEST).clip(1)
        return points + (units @ step)[..., 0], units @ axes

    def _natural_units(self, points: Floats) -> Floats:
        """Columns that shift a path by its impact parameter, or turn it about its perihelion."""
        paths = self.prior.paths(points)
        speed, wait_d = paths.speed, paths.time_d - self.prior.reference_d
        units = [[paths.impact_au.clip(LEAST_UNIT_AU), -wait_d * speed], [0 * speed, speed / KM_S]]
        return np.kron(np.array(units).transpose(2, 0, 1), np.eye(3)).astype(float)
