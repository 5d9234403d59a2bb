"""Finds the rows of a residual table that list one measurement several times.

Two independent ranges of one link at one time differ by s·z, where s is the standard deviation
of their difference and z is a standard normal value. The chance that |z| is below a small limit ε
is at most ε√(2/π). A few pairs therefore agree closely by chance, and no single pair proves much.
Rows are taken as repeats only if the table has far more close pairs than that chance explains.
docs/method/ranges.md gives the measured error rates.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import gammainc

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.ranging.columns import instruments, link_names
from pbh_flyby.ranging.passes import TABLE_GAP_D, pass_starts
from pbh_flyby.ranging.scatter import robust_deviation

# The time of a copy may differ by rounding, or by up to 130 s, which covers UTC against TDB.
SAME_TIME_D, NEAR_TIME_D = 1e-5, 1.5e-3
# The limits on |z| that are tried. The first stands for equal residuals.
_LIMITS = np.append(0.0, 0.25 / 2.0 ** np.arange(12)[::-1])
# For each limit, the number of close pairs must exceed the number expected by chance by this
# factor.
_LEAST_EXCESS = np.where(_LIMITS == 0, 1.5, 4.0)
# The Poisson probability of finding at least that many pairs must also be below this value.
_SIGNIFICANCE = np.where(_LIMITS == 0, 1e-2, 1e-6)
_DENSITY = np.sqrt(2 / np.pi)  # the probability density of |z| at zero
_NEIGHBOURS = 32  # each row is compared with at most this many later rows
_FEWEST_TIMES = 12  # with fewer separate times, the scatter is not estimated
_NOISE_FREE = 0.1  # a series that scatters by less than this fraction of σ is taken as noise-free


@dataclass(frozen=True)
class _Pairs:
    """The pairs of rows that were compared."""

    count: int
    equal_by_chance: float  # the expected number of pairs that rounding makes equal
    rows: Ints  # (2, pair): the row positions of each pair whose |z| is within the largest limit
    size: Floats  # |z| of those pairs


def first_of_repeats(table: pd.DataFrame) -> Ints:
    """Return, for each row, the position of the first row that lists the same measurement.

    A row that repeats no earlier row gets its own position.
    """
    rows = table[["jd_tdb", "residual_m", "sigma_m"]]
    rows = rows.assign(link=link_names(table), by=instruments(table)).reset_index(drop=True)
    # Rows at one time are shuffled, because neighbours in a table that is sorted by its residuals
    # would agree better than chance allows.
    rows = rows.sample(frac=1, random_state=0).sort_values("jd_tdb", kind="stable")
    first = np.arange(len(rows))
    for _, of_link in rows.groupby("link"):
        if not (of_link["jd_tdb"].diff() < NEAR_TIME_D).any():
            continue
        series = [_with_noise(own) for _, own in of_link.groupby("by")]
        for own in series:
            first = _merged(first, own, across_instruments=False)
        if len(series) > 1:
            together = pd.concat(series).loc[of_link.index]
            first = _merged(first, together[~together["noise_free"]], across_instruments=True)
    return first


def _with_noise(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one instrument's rows, with columns for each row's noise and rounding step.

    The noise is σ, or the measured scatter if that is smaller. Otherwise error bars that are too
    large would make independent rows look like repeats.
    """
    times = pass_starts(rows["jd_tdb"], [rows["by"]], NEAR_TIME_D, TABLE_GAP_D)
    scatter = min(_scatter(rows[~times.duplicated()]), 1.0)
    return rows.assign(
        noise_m=rows["sigma_m"] * max(scatter, np.finfo(float).eps),
        step_m=_rounding_step(rows["residual_m"], times),
        noise_free=scatter < _NOISE_FREE,
    )


def _scatter(rows: pd.DataFrame) -> float:
    """Return the scatter of rows at separate times, as a fraction of their σ.

    It is measured by the divided differences of five rows, which cancel any smooth signal.
    """
    if len(rows) < _FEWEST_TIMES:
        return 1.0
    time, residual, sigma = (
        sliding_window_view(rows[key].to_numpy(float), 5)
        for key in ("jd_tdb", "residual_m", "sigma_m")
    )
    weight = 1 / (time[:, :, None] - time[:, None, :] + np.eye(5)).prod(axis=2)
    differences = (weight * residual).sum(axis=1)
    return robust_deviation(differences / np.linalg.norm(weight * sigma, axis=1))


def _rounding_step(residuals: pd.Series, times: pd.Series) -> Floats:
    """Estimate the step to which each residual was rounded, from the gaps between the values.

    The step is usually the smallest gap between any two distinct values. A value that recurs at
    another time indicates coarser rounding, as when only two significant digits are kept. Its step
    is the gap to the nearest other value.
    """
    values, place = np.unique(residuals, return_inverse=True)
    if len(values) < 2:
        return np.zeros(len(residuals))
    gaps = np.diff(values, prepend=-np.inf, append=np.inf)
    recurs = times.groupby(place).transform("nunique") > 1
    return np.where(recurs, np.minimum(gaps[:-1], gaps[1:])[place], gaps.min())


def _merged(first: Ints, rows: pd.DataFrame, across_instruments: bool) -> Ints:
    """Return `first`, updated with the repeats that are found among these rows.

    `first` holds, for each row of the whole table, the position of the first row that lists the
    same measurement. In a noise-free series, close agreement is weak evidence of a repeat, so only
    rows with equal residuals at the same time are merged there.
    """
    noise_free = bool(rows["noise_free"].any())
    for window_d in (SAME_TIME_D,) if noise_free else (SAME_TIME_D, NEAR_TIME_D):
        rows = rows[first[rows.index] == rows.index]
        pairs = _pairs(rows, window_d, across_instruments)
        limit = _limit_of_repeats(pairs)
        if limit is not None:
            links = pairs.rows[:, pairs.size <= (0.0 if noise_free else limit)]
            first = _first_of_groups(links, len(first))[first]
    return first


def _pairs(rows: pd.DataFrame, window_d: float, across_instruments: bool) -> _Pairs:
    """Compare the residuals of the rows whose times differ by less than `window_d` days."""
    residual, noise, step = (
        rows[key].to_numpy(float) for key in ("residual_m", "noise_m", "step_m")
    )
    count, equal_by_chance, places, sizes = 0, 0.0, [np.empty((2, 0), int)], [np.empty(0)]
    for one, other in _neighbours(rows, window_d, across_instruments):
        spread = np.hypot(noise[one], noise[other])
        size = np.abs(residual[one] - residual[other]) / spread
        rounding = np.maximum(step[one], step[other]) / 2 / spread
        count += len(one)
        equal_by_chance += np.minimum(_DENSITY * rounding, 1).sum()
        close = size <= _LIMITS[-1]
        places.append(rows.index.to_numpy()[np.array([one[close], other[close]])])
        sizes.append(size[close])
    return _Pairs(count, equal_by_chance, np.hstack(places), np.concatenate(sizes))


def _neighbours(
    rows: pd.DataFrame, window_d: float, across_instruments: bool
) -> Iterator[tuple[Ints, Ints]]:
    """Yield the pairs of rows less than `window_d` days apart, as two arrays of positions.

    The first two arrays pair each row with the next row. The next two pair it with the row after
    that, and so on. With `across_instruments`, pairs from the same instrument are left out.
    """
    time, instrument = rows["jd_tdb"].to_numpy(float), pd.factorize(rows["by"])[0]
    for lag in range(1, _NEIGHBOURS + 1):
        one = np.flatnonzero(time[lag:] - time[:-lag] < window_d)
        if not len(one):
            return
        if across_instruments:
            one = one[instrument[one] != instrument[one + lag]]
        yield one, one + lag


def _limit_of_repeats(pairs: _Pairs) -> float | None:
    """Return the limit on |z| within which pairs are repeats, or None if chance explains them.

    Among the limits with a significant excess of pairs, the one with the largest excess is chosen.
    """
    found = np.searchsorted(np.sort(pairs.size), _LIMITS, side="right")
    expected = pairs.count * _DENSITY * _LIMITS + pairs.equal_by_chance
    probability = gammainc(found.clip(1), expected)  # Poisson probability of at least `found`
    significant = (found > _LEAST_EXCESS * expected) & (probability < _SIGNIFICANCE)
    if not significant.any():
        return None
    excess = np.where(significant, found - _LEAST_EXCESS.max() * expected, -np.inf)
    return float(_LIMITS[excess.argmax()])


def _first_of_groups(links: Ints, count: int) -> Ints:
    """Return, for each of `count` rows, the first row that a chain of links joins it to."""
    graph = coo_array((np.ones(links.shape[1]), tuple(links)), shape=(count, count))
    groups = connected_components(graph, directed=False)[1]
    return np.asarray(np.unique(groups, return_index=True)[1][groups])
