"""From results to a figure, and from result files to its PNG and PDF."""

from collections.abc import Callable, Sequence
from importlib import import_module
from threading import Lock
from typing import Any, get_type_hints

import matplotlib as mpl
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pbh_flyby.figures.catalogue import module_of
from pbh_flyby.figures.style import RC
from pbh_flyby.files.atomic import writing
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.parquet import read_parquet
from pbh_flyby.files.records import read_json

_drawing = Lock()  # matplotlib's settings are shared by all threads


def draw(kind: str, results: Sequence[object]) -> Figure:
    """`results` are the contents of the kind's files."""
    with _drawing, mpl.rc_context(RC):
        return _drawer(kind)(*results)


def render(kind: str, files: Sequence[str], png: str, pdf: str) -> None:
    *wanted, _ = get_type_hints(_drawer(kind)).values()
    figure = draw(kind, [_read(*each) for each in zip(files, wanted, strict=True)])
    _lay_out(figure)
    with writing(png) as path:
        figure.savefig(path, format="png")
    with writing(pdf) as path:
        figure.savefig(path, format="pdf", metadata={"CreationDate": None})


def _lay_out(figure: Figure) -> None:
    """Once for both files, each of which would otherwise draw the figure twice."""
    figure.set_dpi(RC["savefig.dpi"])
    FigureCanvasAgg(figure)  # which keeps the formulas that it has set, for the PNG
    with mpl.rc_context(RC):
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)


def _read(file: str, record: Any) -> object:
    """A JSON file is read as the type that the figure asks for."""
    if file.endswith(".json"):
        return read_json(file, record)
    return pd.DataFrame(read_parquet(file)) if file.endswith(".parquet") else read_csv(file)


def _drawer(kind: str) -> Callable[..., Figure]:
    drawer: Callable[..., Figure] = import_module(f"pbh_flyby.{module_of(kind)}").draw
    return drawer
