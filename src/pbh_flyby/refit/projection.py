"""What an ephemeris fit absorbs: the part of a signal that its parameters can imitate."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from pbh_flyby.arrays import Flags, Floats

# Among unit columns, a direction weaker than this is round-off: a rigid motion of everything.
NULL = 1e-10
ABSORBED = 1e-9  # what round-off leaves of a signal that the refit takes out whole
_NEGLIGIBLE = 1e-6  # a shape of which the priors let the refit take a smaller share is left whole


@dataclass(frozen=True)
class Nuisance:
    """Parameters that are fitted beside the signal, and that enter the ranges linearly."""

    columns: Floats  # (observation, parameter): metres for each unit of the parameter
    prior: Floats  # (parameter,): the width of a Gaussian prior; infinite if there is none
    names: tuple[str, ...]  # (parameter,): what a message calls each

    @classmethod
    def free(cls, columns: Floats, name: str = "another parameter") -> "Nuisance":
        """Return parameters without priors, which share one name."""
        return cls(columns, np.full(columns.shape[1], np.inf), (name,) * columns.shape[1])

    def with_columns(self, columns: Floats) -> "Nuisance":
        """Return the same parameters with other columns, such as whitened ones."""
        return replace(self, columns=columns)

    def select(self, kept: Flags) -> "Nuisance":
        return Nuisance(self.columns[:, kept], self.prior[kept], tuple(compress(self.names, kept)))

    def scaled(self, scale: float) -> "Nuisance":
        """With every prior this many times as wide. At zero, nothing is left to fit."""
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
    """Takes the best-fitting nuisance out of ranges, and gives what is left in units of σ.

    A prior is one more datum, with the value zero, so it adds a row below the observations.
    """

    sigma_m: Floats  # (observation,)
    basis: Floats  # (observation + prior, direction): orthonormal

    @classmethod
    def of(cls, nuisance: Nuisance, sigma_m: Floats) -> "Projection":
        priors = np.diag(1 / nuisance.prior)[np.isfinite(nuisance.prior)]
        design = np.vstack([nuisance.columns / sigma_m[:, None], priors])
        design /= np.linalg.norm(design, axis=0).clip(1e-300)
        basis, strength, _ = np.linalg.svd(design, full_matrices=False)
        return cls(sigma_m, basis[:, : (strength > NULL).sum()])

    @cached_property
    def absorbing(self) -> Floats:
        """The part of the basis that can take anything from ranges; the rest is all priors."""
        observed = self.basis[: len(self.sigma_m)]
        share, axes = np.linalg.eigh(observed.T @ observed)
        return np.asarray(self.basis @ axes[:, share > _NEGLIGIBLE])

    def __call__(self, ranges_m: Floats) -> Floats:
        """(..., observation) → (..., observation + prior). The squared norm is χ²."""
        return left_by(self.absorbing, ranges_m / self.sigma_m)


def left_by(absorbing: Floats, white: Floats) -> Floats:
    """Return what is left of whitened ranges without their part along a projection's directions."""
    count = white.shape[-1]
    left = -(white @ absorbing[:count]) @ absorbing.T
    left[..., :count] += white
    return np.asarray(left)
