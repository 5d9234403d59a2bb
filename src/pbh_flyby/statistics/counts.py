"""Counts the detections that are expected from one ensemble, for any mass function."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Floats
from pbh_flyby.ensemble.survival import RESOLVED, Survival, is_resolved
from pbh_flyby.statistics.flux import flow_g_yr, needed
from pbh_flyby.statistics.mass_functions import MassFunction
from pbh_flyby.statistics.settings import Exposed

TOO_FEW = "the count rests on too few samples"  # the cause that a limit's file gives


class Counts(NamedTuple):
    """The expected detections of a mass function, for each mass at which it peaks."""

    node_mass_g: Floats  # (peak, node): the masses of the mass function's nodes
    by_node: Floats  # (peak, node): the detections that each node contributes
    error: Floats  # (peak,): the sampling error of their sum

    @property
    def detections(self) -> Floats:
        return np.asarray(self.by_node.sum(1))


def expected_counts(
    survival: Survival, pbhs: Exposed, threshold: float, peak_g: Floats, masses: MassFunction
) -> Counts:
    """Return N = ∫ ψ(M) N₁(M) d ln M, where N₁ is the count for PBHs of the one mass M.

    `survival` is that of the ensemble's `snr_post_fit`. All the masses use the same samples, so
    their errors are correlated, and the error of N allows for that.
    """
    mass_g = peak_g[:, None] * np.exp(masses.log_ratios)
    flybys = flow_g_yr(pbhs.component) * pbhs.exposure_yr / mass_g * masses.weights
    q = needed(pbhs.component, threshold, mass_g)
    return Counts(mass_g, flybys * survival(q), survival.error_of_sum(q, flybys))


def too_few_samples(table: pd.DataFrame) -> pd.Series:
    """Return which rows of a table of `detections` rest on too few samples to be trusted.

    The answer follows from `detections_error`, which the tables of every release have. That error
    cannot reveal an ensemble that is too small as a whole, so the columns `too_few_samples` and
    `samples` count too, in a table that has them.
    """
    resolved = is_resolved(table["detections"].to_numpy(), table["detections_error"].to_numpy())
    known = table.get("too_few_samples", False) | (table.get("samples", RESOLVED) < RESOLVED)
    return pd.Series(~resolved, table.index) | known


def largest_resolved(table: pd.DataFrame) -> pd.Series | None:
    """Return the row with the most `detections` among those with enough samples, if any."""
    rows = table[~too_few_samples(table)]
    return rows.loc[rows["detections"].idxmax()] if len(rows) else None
