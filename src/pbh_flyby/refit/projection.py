"""Projects out of a signal the part that the parameters of an ephemeris fit can reproduce."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.linalg import qr

from pbh_flyby.arrays import Flags, Floats

# Once the free parameters' columns are scaled to unit length, a direction with a smaller singular
# value than this is round-off, and is dropped. An example is a rigid motion of all bodies, which
# changes no range.
NULL = 1e-10
# If less than this fraction of a signal's amplitude is left, the refit has absorbed all of the
# signal, and the remainder is round-off.
ABSORBED = 1e-9
# If the priors let the refit absorb less than this fraction of the χ² along some direction, nothing
# is absorbed along that direction.
_NEGLIGIBLE = 1e-6
# A mode of many parameters is left out if its 1σ effect is below this fraction of the noise. That
# changes a χ² by less than the square of this fraction.
FAINT_MODE = 1e-2


@dataclass(frozen=True)
class Nuisance:
    """Nuisance parameters, which are fitted along with a signal and change the ranges linearly."""

    columns: Floats  # (observation, parameter): metres for each unit of the parameter
    prior: Floats  # (parameter,): the width of a Gaussian prior; infinite if there is none
    names: tuple[str, ...]  # (parameter,): the name of each parameter in messages

    @classmethod
    def free(cls, columns: Floats, name: str = "another parameter") -> "Nuisance":
        """Return parameters without priors, which share one name."""
        return cls.alike(columns, np.inf, name)

    @classmethod
    def alike(cls, columns: Floats, width: float, name: str) -> "Nuisance":
        """Return parameters that share one name, and whose priors all have this width."""
        return cls(columns, np.full(columns.shape[1], width), (name,) * columns.shape[1])

    def with_columns(self, columns: Floats) -> "Nuisance":
        """Return the same parameters with other columns, such as whitened ones."""
        return replace(self, columns=columns)

    def select(self, kept: Flags) -> "Nuisance":
        return Nuisance(self.columns[:, kept], self.prior[kept], tuple(compress(self.names, kept)))

    def scaled(self, scale: float) -> "Nuisance":
        """Return these parameters with the width of every prior multiplied by `scale`.

        A scale of zero fixes the parameters exactly, so the result then has no parameters.
        """
        kept = self.select(np.full(len(self.prior), bool(scale)))
        return replace(kept, prior=scale * kept.prior)

    def __add__(self, other: "Nuisance") -> "Nuisance":
        return Nuisance(
            np.hstack([self.columns, other.columns]),
            np.append(self.prior, other.prior),
            self.names + other.names,
        )


@dataclass(frozen=True)
class Projection:
    """A callable that subtracts the best fit of some nuisance parameters from ranges.

    It returns the post-fit residuals in units of σ. Each Gaussian prior is treated as one more
    measurement, whose value is zero, so each prior adds a row below the observations.
    """

    sigma_m: Floats  # (observation,)
    basis: Floats  # (observation + prior, direction): orthonormal

    @classmethod
    def of(cls, nuisance: Nuisance, sigma_m: Floats) -> "Projection":
        """Return the projection for these parameters, given the error σ of each observation.

        Only parameters without a prior can be degenerate. Each of the others has a direction of its
        own, however precise the ranges are.
        """
        has_prior = np.isfinite(nuisance.prior)
        free = nuisance.columns[:, ~has_prior] / sigma_m[:, None]
        free /= np.linalg.norm(free, axis=0).clip(1e-300)
        basis, strength, _ = np.linalg.svd(free, full_matrices=False)
        rows, rank, priors = len(sigma_m), (strength > NULL).sum(), has_prior.sum()
        if not priors:
            return cls(sigma_m, basis[:, :rank])
        design = np.zeros((rows + priors, rank + priors), order="F")
        design[:rows, :rank], design[rows:, rank:] = basis[:, :rank], np.eye(priors)
        design[:rows, rank:] = nuisance.columns[:, has_prior]
        design[:rows, rank:] *= nuisance.prior[has_prior]
        design[:rows, rank:] /= sigma_m[:, None]
        return cls(sigma_m, qr(design, overwrite_a=True, mode="economic", check_finite=False)[0])

    @cached_property
    def absorbing(self) -> Floats:
        """Return the orthonormal directions within `basis` that can absorb part of a signal.

        The other directions lie almost entirely in the rows of the priors, where a signal is zero.
        """
        observed = self.basis[: len(self.sigma_m)]
        fraction, axes = np.linalg.eigh(observed.T @ observed)
        return np.asarray(self.basis @ axes[:, fraction > _NEGLIGIBLE])

    def __call__(self, ranges_m: Floats) -> Floats:
        """Return the post-fit residuals of `ranges_m` in units of σ. Their squared norm is χ².

        `ranges_m` has the shape (..., observation), and the result (..., observation + prior).
        """
        return left_by(self.absorbing, ranges_m / self.sigma_m)


def left_by(absorbing: Floats, white: Floats) -> Floats:
    """Return the whitened ranges `white`, less their components along the `absorbing` directions.

    `white` has the shape (..., observation), and `absorbing` (observation + prior, direction). The
    result has the shape (..., observation + prior).
    """
    count = white.shape[-1]
    left = -(white @ absorbing[:count]) @ absorbing.T
    left[..., :count] += white
    return np.asarray(left)
