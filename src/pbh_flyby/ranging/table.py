"""Reads users' residual tables, and checks each row."""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import cast

import pandas as pd

from pbh_flyby.ephemeris.catalogue import is_moon
from pbh_flyby.files.cells import Cells, check_length
from pbh_flyby.files.csv_tables import as_given
from pbh_flyby.files.rows import LARGEST, RowReader
from pbh_flyby.links import DEFAULT_OBSERVER, Link, to_itself
from pbh_flyby.ranging.columns import nuisance_columns, without_default_observer
from pbh_flyby.ranging.header import Layout, ambiguity_message, find_layout
from pbh_flyby.ranging.settings import TableSettings
from pbh_flyby.ranging.targets import body_named, resembles_body
from pbh_flyby.ranging.times import TimeReader, contradicts

_COLUMNS = ["jd_tdb", "observer", "target", "residual_m", "sigma_m"]
_GARBLED = "\N{REPLACEMENT CHARACTER}"


def read_tables(tables: Iterable[Cells], settings: TableSettings, epoch_jd: float) -> pd.DataFrame:
    """Return the rows of the users' tables as one residual table, in time order.

    Its columns are `jd_tdb`, `target`, `residual_m` and `sigma_m`, then `instrument` and the
    nuisance columns if any table has them. `observer` precedes `target` if some range does not
    start at Earth. Several tables give exactly the same result as one table with all their rows.
    """
    parts: list[pd.DataFrame] = []
    for cells in tables:
        parts.append(_TableReader(cells, settings, epoch_jd).table())
        check_length(f"{cells.origin}, with the tables before it", sum(map(len, parts)))
    table = pd.concat(parts, ignore_index=True)
    named = ["instrument"] if "instrument" in table else []
    if named:
        table["instrument"] = table["instrument"].fillna(table["target"])
    columns = [*_COLUMNS, *named, *nuisance_columns(table.columns)]
    table = table[columns].fillna(0.0).sort_values(columns, ignore_index=True)
    return without_default_observer(table)


class _TableReader(RowReader):
    """A reader that converts the cells of one user's table to a residual table."""

    def __init__(self, cells: Cells, settings: TableSettings, epoch_jd: float) -> None:
        super().__init__(cells)
        self._settings = settings
        self._layout = _with_usable_observer(find_layout(cells, settings.reading), cells, settings)
        self._time = TimeReader(self, self._layout.time, epoch_jd, settings.reading.time_format)
        # The other time columns are only compared with the time. Each gets its own RowReader, so
        # that its numbers do not affect the check of the table's decimal mark.
        self._other_times = {
            i: TimeReader(RowReader(cells), [i], epoch_jd) for i in self._layout.other_times
        }
        self._bodies: dict[str, str] = {}  # the body that each cell names
        self._instruments: dict[str, str] = {}  # the first spelling of each case-folded name

    def table(self) -> pd.DataFrame:
        at = self._layout
        needed = [*at.time, at.target, at.residual, at.sigma, *at.nuisance.values()]
        optional = [i for i in (*at.other_times, at.observer, at.instrument) if i is not None]
        columns = [i for i in needed if i is not None] + optional
        rows = self.read(
            columns, lambda row: self._parse(dict(zip(columns, row, strict=True))), len(optional)
        )
        ids = self._settings.bodies
        self._time.finish(sorted({name for name in self._bodies.values() if _is_fast(ids[name])}))
        for name in [name for name in self._instruments.values() if _GARBLED in name][:1]:
            note = "%s: the instrument %r is not UTF-8, so names like it may be taken for one"
            logging.getLogger(__name__).warning(note, self.cells.origin, name)
        table = pd.DataFrame(rows, columns=[*_COLUMNS, "instrument", *at.nuisance])
        return table.drop(columns="instrument") if at.instrument is None else table

    def _parse(self, row: Mapping[int, str]) -> list[float | str]:
        at = self._layout
        residual, *nuisance = (
            self.number(self.cells.names[i], row[i]) for i in (at.residual, *at.nuisance.values())
        )
        target, observer = self._link(row)
        return [
            self._jd(row),
            observer,
            target,
            residual * at.residual_unit_m,
            self._sigma_m(row),
            target if at.instrument is None else self._instrument(row[at.instrument] or target),
            *nuisance,
        ]

    def _sigma_m(self, row: Mapping[int, str]) -> float:
        column = self._layout.sigma
        if column is None:
            return cast(float, self._settings.reading.sigma_m)
        sigma_m = self.number(self.cells.names[column], row[column]) * self._layout.sigma_unit_m
        if sigma_m < 1 / LARGEST:
            raise ValueError(f"{self.cells.names[column]} must be above 0, not {row[column]}")
        return sigma_m

    def _jd(self, row: Mapping[int, str]) -> float:
        """Return a row's Julian date in TDB, or raise ValueError if its time columns disagree."""
        columns = self._layout.time
        try:
            jd = self._time([row[i] for i in columns])
        except ValueError as error:
            for i, other in self._other_times.items():
                if contradicts(other, row[i], 0.0):
                    ambiguity = ambiguity_message(self.cells, "time", columns[0], i)
                    raise ValueError(f"{error}; {ambiguity}") from None
            raise
        for i, other in self._other_times.items():
            if contradicts(other, row[i], jd):
                raise ValueError(ambiguity_message(self.cells, "time", columns[0], i))
        return jd

    def _link(self, row: Mapping[int, str]) -> Link:
        """Return a row's link. The search's keys supply an end that the row does not give."""
        at, keys = self._layout, self._settings.reading
        target = keys.target if at.target is None else row[at.target]
        observer = ("" if at.observer is None else row[at.observer]) or keys.observer
        link = Link(
            self._body(target or "", "target"), self._body(observer or DEFAULT_OBSERVER, "observer")
        )
        if link.target == link.observer:
            raise ValueError(to_itself(link.target))
        return link

    def _body(self, cell: str, end: str) -> str:
        if cell not in self._bodies:
            self._bodies[cell] = body_named(cell, self._settings.bodies, end)
        return self._bodies[cell]

    def _instrument(self, cell: str) -> str:
        """Return an instrument's name as it was first spelled, in whatever letter case."""
        name = re.sub(r"[\s\x00-\x1f]+", " ", as_given(cell))
        return self._instruments.setdefault(name.casefold(), name)


def _with_usable_observer(layout: Layout, cells: Cells, settings: TableSettings) -> Layout:
    """Return the layout, without its observer column if that column is not about bodies at all.

    Observatories use a column of this name for a station or a person. It may also name a spacecraft
    at another planet, so such a column is refused unless the search says who the observer is.
    """
    if layout.observer is None:
        return layout
    keys, log = settings.reading, logging.getLogger(__name__)
    name, given = cells.names[layout.observer], cells.rows([layout.residual, layout.observer])
    texts = {observer for _, (_, observer) in given} - {""}
    if keys.columns.observer or any(resembles_body(text, settings.bodies) for text in texts):
        if keys.observer:
            note = "%s: has the column %s, so the search's `observer` only fills its empty cells"
            log.warning(note, cells.origin, name)
        return layout
    if texts and not keys.observer:
        raise cells.fault(
            f"the column {name} holds {min(texts)!r}, which is no body of the model; give the "
            "search's `observer`, such as Earth for ground stations, or write the bodies' names "
            "in that column"
        )
    return replace(layout, observer=None)


def _is_fast(naif_id: int | None) -> bool:
    """Return whether a body is Mercury or a moon, which move far along their orbits in a day."""
    return naif_id in (1, 199) or is_moon(naif_id)
