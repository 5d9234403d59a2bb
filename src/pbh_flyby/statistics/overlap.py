"""Finds the masses at which the flybys' signals overlap, so that counting single flybys misleads.

The flybys overlap if their summed signal often passes the threshold although no single flyby does.
That depends on the density, and on all the components of the dark matter together.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Flags, Floats, Ints
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.statistics.flux import flow_g_yr
from pbh_flyby.statistics.settings import Exposed

# Flybys overlap if only their sum passes the threshold in over this fraction of the realisations.
MISLED_SHARE = 0.1
MASS_STEP = math.sqrt(10)  # the ratio of neighbouring masses at which the halo is realised
REALISATIONS = 1024  # a background's realisations are repeated to make up this number
LOUDEST = 32  # a realisation from the samples draws this many flybys, and averages the fainter ones


class Source(NamedTuple):
    """One component of the dark matter, and what has been simulated of it."""

    pbhs: Exposed
    survival: Survival  # of `snr_post_fit`
    background: pd.DataFrame | None  # the ensemble's background.csv, if it is at hand
    density_ratio: float = 1.0  # the component's density divided by that of the background


class Realisations(NamedTuple):
    """The SNRs after the refit in random realisations of the halo. Both are (realisation,)."""

    summed: Floats  # the SNR of the sum of all flybys' signals
    loudest: Floats  # the SNR of the loudest single flyby


class Overlap:
    """Realisations of several components together, at masses that span `mass_range_g`.

    The components are independent, so their summed signals add in quadrature.
    """

    def __init__(self, sources: Sequence[Source], mass_range_g: tuple[float, float]) -> None:
        tables = [each.background for each in sources if each.background is not None]
        self._simulated_g = np.unique(tables[0]["mass_g"]) if tables else np.empty(0)
        self._mass_g = _extended(self._simulated_g if tables else np.ones(1), mass_range_g)
        rng = np.random.default_rng(0)
        # The axes are (source, mass, the field of Realisations, realisation).
        snr = np.array([_realise(each, self._mass_g, rng) for each in sources])
        self._summed, self._loudest = np.linalg.norm(snr[:, :, 0], axis=0), snr[:, :, 1].max(0)

    def share(self, threshold: float, mass_g: Floats) -> Floats:
        """Return the fraction of the realisations in which only the sum passes the threshold.

        Each mass takes the answer of the nearest mass at which the halo was realised.
        """
        only_sum = (self._summed >= threshold) & (self._loudest < threshold)
        return np.asarray(only_sum.mean(1)[nearest_mass(self._mass_g, mass_g)])

    def flags(self, threshold: float, mass_g: Floats) -> Flags:
        """Return whether the flybys overlap at each mass.

        Beyond the background's masses the sum is only an estimate, so a flag at the background's
        first or last mass also holds for all masses beyond it.
        """
        share = self.share(threshold, mass_g)
        if len(self._simulated_g):
            inside_g = mass_g.clip(self._simulated_g[0], self._simulated_g[-1])
            share = np.maximum(share, self.share(threshold, inside_g))
        return np.asarray(share > MISLED_SHARE)


def nearest_mass(tabulated_g: Floats, mass_g: Floats) -> Ints:
    """Return the index of the tabulated mass that is nearest to each mass, in the logarithm."""
    place = np.interp(np.log(mass_g), np.log(tabulated_g), np.arange(len(tabulated_g)))
    return np.asarray(place.round().astype(int))


def rescaled(background: pd.DataFrame, density_ratio: float, mass_g: float) -> Realisations | None:
    """Return a background's realisations at another density, or None if it has none near the mass.

    At k times the density, PBHs of the mass kM are as numerous as those of the mass M were, and
    each signal is k times as large. So the result is exact for a mass near `mass_g`.
    """
    distance = np.abs(np.log(density_ratio * background["mass_g"] / mass_g))
    if distance.min() > 0.501 * math.log(MASS_STEP):
        return None
    rows = background[background["mass_g"] == background["mass_g"].iloc[distance.argmin()]]
    snr = density_ratio * rows[["snr_post_fit", "loudest_snr_post_fit"]].to_numpy()
    return Realisations(*np.resize(snr, (REALISATIONS, 2)).T)


def drawn(source: Source, mass_g: Floats, rng: np.random.Generator) -> list[Realisations]:
    """Return realisations at each mass that are drawn from the samples' SNRs alone.

    The signals of different flybys are taken to be orthogonal, so their SNRs add in quadrature.
    That is right for the mean of the sum's squared SNR. With the flybys ordered from the loudest,
    the expected numbers of louder flybys form a Poisson process of unit rate.
    """
    survival, component = source.survival, source.pbhs.component
    total_g = flow_g_yr(component) * source.pbhs.exposure_yr
    louder = rng.exponential(size=(REALISATIONS, LOUDEST)).cumsum(1)
    edges = np.append(0.0, survival.weight.cumsum())
    fainter = np.append((survival.weight * survival.merit**2)[::-1].cumsum()[::-1], 0.0)
    realisations = []
    for mass in mass_g:
        flybys, scale = total_g / mass, mass / component.base_mass_g
        merit = np.nan_to_num(survival.threshold(louder / flybys))  # 0 if there is no such flyby
        rest = flybys * np.interp(louder[:, -1] / flybys, edges, fainter)
        summed = np.sqrt(np.vecdot(merit, merit) + rest)
        realisations.append(Realisations(scale * summed, scale * merit[:, 0]))
    return realisations


def _realise(source: Source, mass_g: Floats, rng: np.random.Generator) -> Floats:
    """Return one component's realisations, from its background or else from its samples.

    The result is (mass, the field of Realisations, realisation). The realisations are shuffled,
    because the backgrounds of ensembles that share a seed are correlated.
    """
    snr = np.array(drawn(source, mass_g, rng))
    if source.background is not None:
        for row, mass in enumerate(mass_g):
            if simulated := rescaled(source.background, source.density_ratio, mass):
                snr[row] = simulated
    return snr[..., rng.permutation(REALISATIONS)]


def _extended(mass_g: Floats, mass_range_g: tuple[float, float]) -> Floats:
    """Return these ascending masses, continued in steps of MASS_STEP until they span the range."""
    below, above = (
        MASS_STEP ** np.arange(1, math.ceil(math.log(ratio, MASS_STEP)) + 1)
        for ratio in (mass_g[0] / mass_range_g[0], mass_range_g[1] / mass_g[-1])
    )
    return np.concatenate([mass_g[0] / below[::-1], mass_g, mass_g[-1] * above])
