"""The optional columns of a residual table: the instrument and the nuisance columns.

Every residual table also has the columns `jd_tdb`, `target`, `residual_m` and `sigma_m`.
"""

from collections.abc import Iterable

import pandas as pd

# The search fits a free multiple of each column with this prefix, together with the signal.
NUISANCE = "nuisance_"


def nuisance_columns(names: Iterable[str]) -> list[str]:
    return sorted(name for name in names if name.startswith(NUISANCE))


def instruments(table: pd.DataFrame) -> pd.Series:
    """Return each row's instrument, or its target if the table has no `instrument` column."""
    return table["instrument"] if "instrument" in table else table["target"]
