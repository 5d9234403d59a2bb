"""Converts a limit for PBHs of one mass to the limit for a mass function."""

import numpy as np
from scipy.special import exprel

from pbh_flyby.arrays import Floats
from pbh_flyby.statistics.mass_functions import Profile

_PEAKS_PER_DECADE = 20
_NARROW = 0.5  # a mass function narrower than this in ln M keeps details between those peaks
_WEAKEST = 1e30  # a converted limit above this counts as no limit


def converted(mass_g: Floats, f_pbh: Floats, profile: Profile) -> tuple[Floats, Floats]:
    """Return masses at which the mass function ψ peaks, and the limit on f_PBH at each.

    The limit is 1 / ∫ ψ(M) / f₁(M) d ln M (Carr et al., arXiv:1705.05567), where f₁ is the limit
    `f_pbh` for the one mass M. f₁ is linear in the logarithms between the ascending `mass_g`. It is
    infinite beyond their ends, and on both sides of a NaN. The result is NaN where there is no
    limit, and is empty if there is none at any mass.
    """
    rows, log_f = np.log(mass_g), np.log(f_pbh)
    ends = (rows[[0, -1]] - profile.nodes[[-1, 0]]) / np.log(10) * _PEAKS_PER_DECADE
    peak_g = 10 ** (np.arange(np.floor(ends[0]), np.ceil(ends[1]) + 1) / _PEAKS_PER_DECADE)
    if profile.width < _NARROW:
        peak_g = np.union1d(peak_g, mass_g)
    integrals = np.array([_integral(rows - peak, log_f, profile) for peak in np.log(peak_g)])
    is_limit = integrals > 1 / _WEAKEST
    kept = np.logical_or.accumulate(is_limit) & np.logical_or.accumulate(is_limit[::-1])[::-1]
    return peak_g[kept], 1 / np.where(is_limit, integrals, np.nan)[kept]


def _integral(rows: Floats, log_f: Floats, profile: Profile) -> float:
    """Return ∫ ψ / f₁ d ln M, where `rows` are the values of ln(M / peak) at which ln f₁ is given.

    The intervals end at every row and at every node of ψ, so that neither a step in the limit nor a
    narrow ψ is missed. Within an interval ψ is taken as constant, and 1/f₁ is integrated exactly.
    """
    edges = np.union1d(_within(rows, profile.nodes), _within(profile.nodes, rows))
    starts, widths = edges[:-1], np.diff(edges)
    row = rows.searchsorted(starts, "right") - 1
    slope = (log_f[row + 1] - log_f[row]) / (rows[row + 1] - rows[row])
    at_start = log_f[row] + slope * (starts - rows[row])
    mean_inverse = np.exp(-at_start) * exprel(-slope * widths)
    return float(np.nansum(profile.psi(starts + widths / 2) * mean_inverse * widths))


def _within(values: Floats, others: Floats) -> Floats:
    """Return those of the ascending `values` that lie within the range of the ascending others."""
    return values[values.searchsorted(others[0]) : values.searchsorted(others[-1], "right")]
