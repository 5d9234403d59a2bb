"""What the figures share: their class, size, colours, line widths, marks and legends.

Every figure is designed for one column of a journal. Colours and sizes come from the matplotlib
settings that are in force, which `rc.py` arranges, so that a figure can follow its caller's style.
"""

import io
import itertools
import math
import os
from pathlib import PurePath
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb, to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

import pbh_flyby
from pbh_flyby.constants import ASTEROID_WINDOW_G
from pbh_flyby.figures import rc
from pbh_flyby.figures.layout import FittedLayout, LegendBelow, LegendBeside
from pbh_flyby.links import Link, needs_observer
from pbh_flyby.statistics.results import TailFit

COLUMN_IN = 3.4
RC = rc.RC
MASS_LABEL = r"PBH mass $M$ [g]"
RATE_LABEL = r"Detection rate $\Gamma$ [yr$^{-1}$]"
ERROR_LABEL = r"$\pm1\sigma$ sampling error"
_SCREEN_DPI = 160
_BODY_COLOURS = {"Earth": 0, "Mars": 1, "Venus": 2, "Mercury": 3}  # indices in the colour cycle
# The metadata key that names the program, for each format that has one.
_PROGRAM_KEYS = {"png": "Software"} | dict.fromkeys(("pdf", "svg", "svgz", "eps", "ps"), "Creator")


class StyledFigure(Figure):
    """A figure that keeps the style in which it was made, and names our version in its files.

    Matplotlib reads some settings only when it draws, so the figure stores all of them. A notebook
    can show the figure without pyplot.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._made_with = rc.current()
        super().__init__(*args, **kwargs)
        FigureCanvasAgg(self)  # its renderer caches typeset formulas between measurements

    def draw(self, renderer: Any) -> None:
        with rc.restored(self._made_with):
            super().draw(renderer)

    def savefig(self, fname: Any, **kwargs: Any) -> None:
        with rc.restored(self._made_with):
            key = _PROGRAM_KEYS.get(_file_format(fname, kwargs.get("format")))
            # Pillow's `pnginfo` replaces the metadata, and matplotlib warns if it is given both.
            if key and "pnginfo" not in (kwargs.get("pil_kwargs") or {}):
                program = f"pbh-flyby {pbh_flyby.__version__}, with Matplotlib {mpl.__version__}"
                kwargs["metadata"] = {key: program, **(kwargs.get("metadata") or {})}
            super().savefig(fname, **kwargs)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=_SCREEN_DPI)
        return image.getvalue()


def _file_format(file: Any, given: str | None) -> str:
    """Return the format that `savefig` will write."""
    suffix = PurePath(os.fsdecode(file)).suffix if isinstance(file, str | os.PathLike) else ""
    return str(given or suffix[1:] or mpl.rcParams["savefig.format"]).lower()


def figure_size(width: float, height: float) -> tuple[float, float]:
    """Return the size in inches for a figure that needs `width` and `height` in our own font.

    The figure grows in proportion to a larger font. If the caller has set `figure.figsize`, the
    figure has that width, and at least that height.
    """
    params: Any = mpl.rcParams
    keys = ("font.size", "axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize")
    largest_pt = max(FontProperties(size=params[key]).get_size_in_points() for key in keys)
    scale = max(largest_pt / rc.FONT_PT, 1)
    if rc.is_set("figure.figsize"):
        return params["figure.figsize"][0], max(params["figure.figsize"][1], scale * height)
    return scale * width, scale * height


def empty_figure(width: float, height: float) -> Figure:
    """Return a figure without axes, whose size is given by `figure_size`."""
    return StyledFigure(figsize=figure_size(width, height), layout=FittedLayout())


def new_figure(
    width: float, height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, list[Any]]:
    """Return a figure whose size is given by `figure_size`, and its panels row by row."""
    figure = empty_figure(width, height)
    return figure, add_panels(figure, rows, columns, **options)


def two_part_figure(upper: float, lower: float) -> tuple[Figure, Any, Any]:
    """Return a figure one column wide, and its two subfigures, which have these heights."""
    figure = empty_figure(COLUMN_IN, upper + lower)
    parts: Any = figure.subfigures(2, height_ratios=[upper, lower], facecolor="none")
    return figure, parts[0], parts[1]


def add_panels(parent: Any, rows: int, columns: int = 1, **options: Any) -> list[Any]:
    """Add a grid of panels to a figure or subfigure, and return them row by row."""
    return list(parent.subplots(rows, columns, squeeze=False, **options).flat)


def colour(index: int) -> Any:
    """Return a colour of the colour cycle."""
    colours = mpl.rcParams["axes.prop_cycle"].by_key()["color"]
    return colours[index % len(colours)]


def series(index: int) -> dict[str, Any]:
    """Return the colour and dashes for one of many curves. The dashes change as colours repeat."""
    repeats = index // len(mpl.rcParams["axes.prop_cycle"])
    return {"color": colour(index), "ls": ("-", "-.", ":")[repeats % 3]}


def body_colour(name: str, index: int) -> Any:
    """Return the colour of a body. Each inner planet has the same colour in every figure."""
    return colour(_BODY_COLOURS.get(name, 4 + index % 3))


def link_colours(table: pd.DataFrame) -> dict[Link, Any]:
    """Return the colour of each link of a table. A link from Earth has its target's colour.

    The other links take the remaining colours of the cycle in turn.
    """
    every = [link for _, link, _ in by_link(table)]
    own = {it: body_colour(it.target, i) for i, it in enumerate(every) if not needs_observer([it])}
    cycle = mpl.rcParams["axes.prop_cycle"].by_key()["color"]
    spare = itertools.cycle([each for each in cycle if each not in own.values()] or cycle)
    return {link: own[link] if link in own else next(spare) for link in every}


def foreground(strength: float = 1.0) -> str:
    """Return the colour of text. A `strength` below 1 fades it into the background."""
    return faded(mpl.rcParams["text.color"], strength)


def faded(original: Any, strength: float) -> str:
    """Return an opaque mix of a colour, with the weight `strength`, and the panels' background."""
    layers = (mpl.rcParams["axes.facecolor"], mpl.rcParams["figure.facecolor"], "white")
    background = next(to_rgb(layer) for layer in layers if to_rgba(layer)[3] > 0)
    mixed = np.average([to_rgb(original), background], 0, [strength, 1 - strength])
    return to_hex(tuple(mixed))


def line_width(factor: float) -> float:
    """Return a multiple of the style's line width."""
    return float(factor * mpl.rcParams["lines.linewidth"])


def marker_size(factor: float) -> float:
    """Return a multiple of the style's marker size."""
    return float(factor * mpl.rcParams["lines.markersize"])


def guide(dashes: str = ":") -> dict[str, Any]:
    """Return the look of a thin line that marks a reference value."""
    return {"color": foreground(), "lw": line_width(0.6), "ls": dashes}


def shrink_tick_labels(axes: Any) -> None:
    """Use the small font for the ticks of a crowded panel, unless the caller has set their size."""
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        if not rc.is_set(f"{name}tick.labelsize"):
            axis.set_tick_params(which="both", labelsize=rc.small_font_pt())
            axis.get_offset_text().set_fontsize(rc.small_font_pt())


def by(table: pd.DataFrame, column: str) -> list[tuple[int, Any, pd.DataFrame]]:
    """Return (index, value, rows) for each value of a column, in order of first appearance."""
    return [(i, key, rows) for i, (key, rows) in enumerate(table.groupby(column, sort=False))]


def by_link(table: pd.DataFrame) -> list[tuple[int, Link, pd.DataFrame]]:
    """Return (index, link, rows) for each link of a table, in order of first appearance."""
    groups = table.groupby([column for column in Link._fields if column in table], sort=False)
    return [(i, Link(*ends), rows) for i, (ends, rows) in enumerate(groups)]


def plain_label(text: str) -> str:
    """Return a user's text as a label that matplotlib neither typesets as a formula nor hides."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def gamma_text(fit: TailFit) -> str:
    """Return the index γ that the rates use, and say whether it was fitted or set in the config."""
    origin = "fitted to these samples" if fit.is_fitted else "set in the config"
    return rf"$\gamma = {fit.gamma:.2f}$, {origin}"


def error_band(axes: Any, x: Any, low: Any, high: Any, index: int) -> None:
    """Shade the sampling error around the curve that has the colour `index`."""
    label = None if index else ERROR_LABEL  # one entry in the legend serves every colour
    axes.fill_between(x, low, high, color=colour(index), alpha=0.3, lw=0, label=label)


def error_axis(axes: Any) -> None:
    """Set up the y axis of a panel that shows the relative sampling error in per cent."""
    axes.set(yscale="log", ylim=(0.3, 200), ylabel="Sampling\n" r"error [$\%$]")
    axes.set_yticks([1, 10, 100], ["1", "10", "100"])


def mass_axes(axes: Any, mass: Any, values: Any, decades: float = 9) -> None:
    """Set up log–log axes against mass, and shade the asteroid-mass window.

    The y axis ends just above the largest of `values`, and spans `decades` powers of ten.
    """
    top = values.max() if values.max() > 0 else 1.0
    ceiling = 10.0 ** math.ceil(math.log10(top) + 0.3)
    axes.set(xlim=(mass.min(), mass.max()), ylim=(ceiling / 10**decades, ceiling))
    axes.set(xscale="log", yscale="log", xlabel=MASS_LABEL)
    shade = faded("#E69F00", 0.13)
    axes.axvspan(*ASTEROID_WINDOW_G, color=shade, lw=0, zorder=-1, label="asteroid-mass window")


def hatch_unreliable(
    axes: Any, mass: Any, overlap: Any, cut: Any, too_few: Any, note: str = ""
) -> None:
    """Hatch the masses at which a forecast is unreliable. `note` is added to the legend's labels.

    `overlap`, `cut` and `too_few` are the flags `flybys_overlap`, `cut_by_radius` and
    `too_few_samples` at each mass. A flag that does not apply to the panel is False.
    """
    for flag, hatch, cause in (
        (overlap, "////", "flybys overlap"),
        (cut, "\\\\\\\\", "target radius too small"),
        (too_few, "....", "too few samples"),
    ):
        where = np.broadcast_to(flag, len(mass))
        if where.any():
            axes.fill_between(
                mass,
                0,
                1,
                where=where,
                transform=axes.get_xaxis_transform(),
                label=f"unreliable{note}: {cause}",
                facecolor="none",
                edgecolor=foreground(0.3),
                lw=0,
                hatch=hatch,
                zorder=0,
            )


def legend_beside(axes: Any) -> None:
    """Put a panel's legend to its right."""
    axes.legend_ = LegendBeside(axes, *axes.get_legend_handles_labels())


def legend_below(parent: Any, columns: int) -> None:
    """Put one legend below all panels of a figure or subfigure, in at most so many columns."""
    entries: dict[str, Any] = {}
    for axes in parent.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    parent.legends.append(LegendBelow(parent, entries, columns))
