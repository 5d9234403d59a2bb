"""Draw a figure from results in memory, or from result files into a PNG and a PDF."""

from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import PurePath
from typing import Any, get_type_hints

import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.figures import rc
from pbh_flyby.figures.catalogue import module_of
from pbh_flyby.files.atomic import writing
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.parquet import read_parquet
from pbh_flyby.files.records import read_json
from pbh_flyby.statistics.compare_file import read_compare


def draw(kind: str, results: Sequence[object]) -> Figure:
    """Return a figure in the caller's matplotlib style.

    `results` are the contents of the files that the catalogue lists for this kind of figure.
    """
    drawer = _drawer(kind)
    with rc.callers_style():
        return drawer(*results)


def render(kind: str, files: Sequence[str], png: str, pdf: str) -> None:
    """Draw a figure from its result files in our own style, and save it as a PNG and a PDF.

    The files hold no date, so the same results always give the same bytes.
    """
    drawer = _drawer(kind)
    *types, _ = get_type_hints(drawer).values()
    results = [_read(*each) for each in zip(files, types, strict=True)]
    with rc.own_style():
        figure = drawer(*results)
        _lay_out(figure)
        with writing(png) as path:
            figure.savefig(path, format="png")
        with writing(pdf) as path:
            figure.savefig(path, format="pdf", metadata={"CreationDate": None})


def _lay_out(figure: Figure) -> None:
    """Compute the layout once and freeze it. Otherwise each file would draw the figure twice."""
    figure.set_dpi(rc.RC["savefig.dpi"])
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def _read(file: str, record: Any) -> object:
    """Return the contents of a result file: a table, or for JSON an object of the type `record`."""
    if file.endswith(".json"):
        return read_json(file, record)
    if PurePath(file).name == "compare.csv":
        return read_compare(file)
    return pd.DataFrame(read_parquet(file)) if file.endswith(".parquet") else read_csv(file)


def _drawer(kind: str) -> Callable[..., Figure]:
    drawer: Callable[..., Figure] = import_module(f"pbh_flyby.{module_of(kind)}").draw
    return drawer
