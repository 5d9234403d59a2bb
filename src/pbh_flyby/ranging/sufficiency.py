"""Checks that a residual table holds enough data to be searched."""

import numpy as np
import pandas as pd

from pbh_flyby.errors import UserError
from pbh_flyby.links import ends_of, links_in
from pbh_flyby.ranging.columns import instruments, link_names, nuisance_columns
from pbh_flyby.ranging.repeats import first_of_repeats
from pbh_flyby.refit.settings import INNER_PLANETS, Refit

FLYBY_PARAMETERS = 6
_EQUAL_BY_CHANCE = 10  # up to this many rounded residuals may all be equal by chance


def check_searchable(table: pd.DataFrame, refit: Refit, origin: str) -> None:
    """Raise UserError if a residual table cannot be searched.

    The table must have more independent rows than the refit and a flyby have parameters. It must
    span at least a day. An instrument with more than a few residuals must not have the same value
    for all of them. `origin` names the table in messages.
    """
    states = refit.with_states_for(ends_of(links_in(table)), INNER_PLANETS).states
    fitted = 6 * len(states) + len(refit.masses) + len(nuisance_columns(table.columns))
    table = table.assign(link=link_names(table))
    links = table["link"].nunique()
    # Count two more parameters for each link: an offset, and a drift that red noise would absorb.
    fitted += 2 * links
    series = table.groupby(["link", instruments(table).rename("by")])["residual_m"]
    fitted += series.ngroups - links  # the biases of further instruments
    measurements = table[first_of_repeats(table) == np.arange(len(table))]
    times = len(measurements.drop_duplicates(["jd_tdb", "link"]))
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
                "so they cannot be measurements; for a forecast, set `observations`, or use a "
                "`mock`"
            )
