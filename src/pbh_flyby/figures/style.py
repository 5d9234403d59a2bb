"""What the figures share: sizes for a two-column journal, colours, and a few marks."""

import io
import math
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from pbh_flyby.constants import ASTEROID_WINDOW_G

COLUMN_IN, PAGE_IN = 3.5, 7.1
# Okabe and Ito's palette, which readers with colour blindness can tell apart
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "0.45"
MASS_LABEL = r"PBH mass $M$ [g]"
RATE_LABEL = r"Detection rate $\Gamma$ [yr$^{-1}$]"
RC: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.formatter.use_mathtext": True,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "savefig.dpi": 220,
    "pdf.fonttype": 42,
}
_SCREEN_DPI = 130
_BODIES = {"Mercury": COLOURS[3], "Venus": COLOURS[2], "Mars": COLOURS[1], "Earth": COLOURS[0]}


class StyledFigure(Figure):
    """It keeps its style when it is saved later, and a notebook shows it without pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with mpl.rc_context(RC):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=_SCREEN_DPI)
        return image.getvalue()


def new_figure(
    width: float, height: float, rows: int = 1, columns: int = 1, **shared: Any
) -> tuple[Figure, list[Any]]:
    """A figure and its axes, as a flat list."""
    figure = StyledFigure(figsize=(width, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).flat)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def body_colour(name: str, index: int) -> str:
    return _BODIES.get(name, COLOURS[4 + index % 3])


def by(table: pd.DataFrame, column: str) -> list[tuple[int, Any, pd.DataFrame]]:
    """The groups of rows, numbered in their order of appearance."""
    return [(i, key, rows) for i, (key, rows) in enumerate(table.groupby(column, sort=False))]


def mass_axes(axes: Any, mass: Any, values: Any, decades: float = 9) -> None:
    """Log–log axes over the masses, down from the largest value, with the asteroid-mass window."""
    top = values.max() if values.max() > 0 else 1.0
    ceiling = 10 ** math.ceil(math.log10(top) + 0.3)
    axes.set(xlim=(mass.min(), mass.max()), ylim=(ceiling / 10**decades, ceiling))
    axes.set(xscale="log", yscale="log", xlabel=MASS_LABEL)
    window(axes)


def window(axes: Any) -> None:
    axes.axvspan(*ASTEROID_WINDOW_G, color="#E69F00", alpha=0.1, lw=0, label="asteroid-mass window")


def mark_limits(axes: Any, mass: Any, overlap: Any, cut: Any) -> None:
    """Hatch the masses at which a forecast stops holding."""
    for where, hatch, label in (
        (overlap, "///", "flybys overlap, so single ones mislead"),
        (cut, "\\\\\\", "target radius cuts the rate off"),
    ):
        if where is not None and where.any():
            look = {"facecolor": "none", "edgecolor": "0.8", "lw": 0, "hatch": hatch, "zorder": 0}
            axes.fill_between(
                mass, 0, 1, where=where, transform=axes.get_xaxis_transform(), label=label, **look
            )


def legend_entries(panels: list[Any]) -> dict[str, Any]:
    """Each label of these axes once, with its mark."""
    entries: dict[str, Any] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    return entries


def legend_below(figure: Figure, columns: int) -> None:
    """One legend for all axes."""
    entries = legend_entries(figure.axes)
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)
