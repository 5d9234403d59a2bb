"""The optional columns of a residual table: the observer, the instrument and nuisance columns.

Every residual table also has the columns `jd_tdb`, `target`, `residual_m` and `sigma_m`.
"""

from collections.abc import Iterable

import pandas as pd

from pbh_flyby.links import links_in, needs_observer

# The search fits a free multiple of each column with this prefix, together with the signal.
NUISANCE = "nuisance_"


def nuisance_columns(names: Iterable[str]) -> list[str]:
    return sorted(name for name in names if name.startswith(NUISANCE))


def instruments(table: pd.DataFrame) -> pd.Series:
    """Return each row's instrument, or its target if the table has no `instrument` column."""
    return table["instrument"] if "instrument" in table else table["target"]


def link_names(table: pd.DataFrame) -> pd.Series:
    """Return the name of each row's link."""
    return pd.Series([link.name for link in links_in(table)], table.index, name="link")


def without_default_observer(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table without its `observer` column, if every range starts at Earth."""
    if "observer" in table and not needs_observer(links_in(table)):
        return table.drop(columns="observer")
    return table
