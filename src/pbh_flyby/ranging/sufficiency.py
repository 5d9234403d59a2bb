"""Whether a residual table can be searched at all."""

import numpy as np
import pandas as pd

from pbh_flyby.errors import UserError
from pbh_flyby.ranging.columns import instruments, nuisance_columns
from pbh_flyby.ranging.repeats import first_of_repeats
from pbh_flyby.refit.settings import Refit

FLYBY_PARAMETERS = 6
_EQUAL_BY_CHANCE = 10  # so many rounded residuals may all be the same


def check_searchable(table: pd.DataFrame, refit: Refit, origin: str) -> None:
    """There must be more independent rows than parameters, and noise in them."""
    fitted = 6 * len(refit.states) + len(refit.masses) + len(nuisance_columns(table.columns))
    targets = set(table["target"])
    fitted += 2 * len(targets)  # an offset and a drift: the biases, or the slowest red noise
    series = table.groupby([table["target"], instruments(table).rename("by")])["residual_m"]
    fitted += series.ngroups - len(targets)  # the biases of further instruments
    measurements = table[first_of_repeats(table) == np.arange(len(table))]
    times = len(measurements.drop_duplicates(["jd_tdb", "target"]))
    if times <= fitted + FLYBY_PARAMETERS:
        repeats = len(table) - len(measurements)
        note = f" ({repeats} rows only repeat others)" if repeats else ""
        raise UserError(
            f"{origin}: ends after {times} rows at distinct times{note}, too few for the refit's "
            f"{fitted} parameters and a flyby's {FLYBY_PARAMETERS}; add rows, or shorten `refit`"
        )
    if np.ptp(table["jd_tdb"]) < 1:
        raise UserError(f"{origin}: covers less than a day")
    for (_, name), residuals in series:
        if len(residuals) > _EQUAL_BY_CHANCE and residuals.nunique() == 1:
            raise UserError(
                f"{origin}: all {len(residuals)} residuals of {name} are {residuals.iloc[0]:g} m, "
                "so they are no measurements; for a forecast, set `observations`, or use a `mock`"
            )
