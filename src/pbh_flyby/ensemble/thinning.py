"""Selects a weighted subset of an ensemble, for calculations that simulate its flybys again."""

import numpy as np

from pbh_flyby.arrays import Column, Floats, Ints
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.engine.settings import PARAMETERS
from pbh_flyby.ensemble.survival import Survival

# Order the flybys from strongest to faintest. About this many are kept for each factor of e by
# which their cumulative flux grows.
KEPT = 1024


def thinned(column: Column) -> tuple[Ints, Floats]:
    """Return the rows that are kept, and the fraction of the ensemble's flux that each represents.

    A flyby is kept with the probability KEPT × w / S, or 1 if that is larger than 1. Here w is the
    flyby's fraction of the flux, and S is the fraction of the flux whose `snr_post_fit` is at least
    as large as the flyby's. So the strongest flybys are all kept, and faint ones only rarely.

    No random number is drawn. A flyby with the probability p is kept if it lies in the first
    fraction p of the Sobol sequence, so the kept flybys are spread evenly.
    """
    merit, weight = column("snr_post_fit"), column("weight")
    fraction = weight / weight.sum()
    chance = (KEPT * fraction / Survival(merit, weight)(merit).clip(1e-300)).clip(max=1)
    place = np.argsort(np.argsort(column("sample"), kind="stable"))
    rows = np.flatnonzero(place < chance * len(place))
    return rows, fraction[rows] / chance[rows]


def states_of(column: Column, rows: Ints | list[int]) -> Floats:
    """Return the states at t = 0 of the flybys in these rows, (flyby, 6), in au and au/d."""
    return states_from_parameters(np.column_stack([column(name)[rows] for name in PARAMETERS]))
