"""The residuals for a search that is run from Python, built in memory without writing a file."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import Cells, Header
from pbh_flyby.files.text import read_bytes
from pbh_flyby.files.user_tables import frame_cells, read_cells
from pbh_flyby.ranging.header import residuals_header
from pbh_flyby.ranging.jpl_file import fetch_ranges
from pbh_flyby.ranging.mock import mock_residuals
from pbh_flyby.ranging.sufficiency import check_searchable
from pbh_flyby.ranging.sun_angle import away_from_sun
from pbh_flyby.ranging.table import read_tables


def residual_table(config: Config, name: str, table: Any, model: CachedModel) -> pd.DataFrame:
    """Return the residuals for the search `name`, from its mock, its JPL range files or `table`.

    `table` is used in place of the search's config key `table`. It is a path, a DataFrame, an
    astropy table, or a list of these.
    """
    chosen, snapshot = config.searches[name], model.snapshot
    if chosen.mock:
        mock = stages.mock(config, name)
        return mock_residuals(snapshot, model.response, mock)
    if chosen.jpl_range:
        from pbh_flyby.ranging.reduction import reduce_ranges  # noqa: PLC0415 (an optional extra)

        reduction = stages.reduction(config, name)
        contents = (
            read_bytes(each.file.path) if each.file else fetch_ranges(each.name)
            for each in reduction.sources
        )
        return reduce_ranges(contents, reduction)
    settings = stages.table(config, name)
    given = {"search(): table": table}
    if isinstance(table, Sequence) and not isinstance(table, str) and table:
        given = {f"search(): table[{place}]": each for place, each in enumerate(table)}
    header = residuals_header(settings.reading)
    tables = [_cells(each, origin, header) for origin, each in given.items()]
    residuals = read_tables(tables, settings, snapshot.epoch_jd)
    residuals = away_from_sun(residuals, snapshot, settings.min_sun_angle_deg)
    check_searchable(residuals, settings.refit, ", ".join(cells.origin for cells in tables))
    return residuals


def _cells(table: Any, origin: str, header: Header) -> Cells:
    if isinstance(table, str | os.PathLike):
        return read_cells(Path(table).expanduser(), header)
    if hasattr(table, "itercols"):
        from pbh_flyby.files.astronomical import table_cells  # noqa: PLC0415 (slow to import)

        return table_cells(table, origin)
    if not isinstance(table, pd.DataFrame):
        cause = f"must be a path, a DataFrame or an astropy table, not {type(table).__name__}"
        raise UserError(f"{origin}: {cause}")
    return frame_cells(table, origin)
