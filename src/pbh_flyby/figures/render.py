"""From result files to a figure's PNG and PDF."""

from collections.abc import Mapping
from importlib import import_module

import matplotlib as mpl

from pbh_flyby.figures.style import RC
from pbh_flyby.files.atomic import writing
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.text import read_json


def render(kind: str, inputs: Mapping[str, str], png: str, pdf: str) -> None:
    """Call `draw` of the module `kind`, with each input's contents under the input's name."""
    contents = {
        name: read_json(path) if path.endswith(".json") else read_csv(path)
        for name, path in inputs.items()
    }
    with mpl.rc_context(RC):
        figure = import_module(f"pbh_flyby.figures.{kind}").draw(**contents)
        with writing(png) as path:
            figure.savefig(path, format="png")
        with writing(pdf) as path:
            figure.savefig(path, format="pdf", metadata={"CreationDate": None})
