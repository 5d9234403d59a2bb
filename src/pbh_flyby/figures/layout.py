"""Fit legends, titles and labels into a figure, at whatever size and font the figure is drawn."""

import re
from typing import Any

from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

_WORD = re.compile(r"(?:\$[^$]*\$|\[[^]]*\]|[^ \n])+")  # a formula or a [unit] is never broken
_USABLE = 0.98  # the fraction of the figure's width that a legend or a title may fill
_SAFELY_USABLE = 0.93  # the same, allowing for text whose width changes with the resolution
_LABEL_OVERHANG = 1.1  # an axis label may be this many times as long as its axis
_MAX_PASSES = 3
_PRINT_DPI = 300


class LegendBelow(Legend):
    """A legend below the panels of a figure or subfigure, which `FittedLayout` may rearrange."""

    def __init__(
        self, parent: Any, entries: dict[str, Any], columns: int, has_users_text: bool = False
    ) -> None:
        self._entries, self._has_users_text = entries, has_users_text
        self._arrange(parent, columns)

    def _arrange(self, parent: Any, columns: int) -> None:
        """Build the legend anew, since matplotlib cannot change the columns of an existing one."""
        handles, labels = list(self._entries.values()), list(self._entries)
        super().__init__(parent, handles, labels, loc="outside lower center", ncols=columns)
        self._columns = columns
        if self._has_users_text:
            for text in self.get_texts():
                text.set_usetex(False)

    def fitted_height_in(self) -> float:
        """Fit the legend to its figure's width, and return its height in inches.

        The size of text depends a little on the resolution. So the legend is measured at that of
        a printed figure, and some width is left over for it to keep its rows at any other.
        """
        figure: Any = self.parent
        dpi = figure.dpi
        figure.set_dpi(_PRINT_DPI)
        self.fit(_SAFELY_USABLE * figure.bbox.width)
        height_in = float(self.get_window_extent().height / _PRINT_DPI)
        figure.set_dpi(dpi)
        return height_in

    def fit(self, width: float) -> None:
        """Make the legend at most `width` pixels wide, by dropping columns and then by wrapping."""
        while (excess := self.get_window_extent().width - width) > 0 and self._columns > 1:
            self._arrange(self.parent, self._columns - 1)
        if excess > 0:
            widest = max(text.get_window_extent().width for text in self.get_texts())
            for text in self.get_texts():
                _wrap(text, widest - excess)

    def remove(self) -> None:
        parent: Any = self.parent
        parent.legends.remove(self)


class LegendBeside(Legend):
    """A legend to the right of a panel, where it cannot cover the data."""

    def __init__(self, axes: Any, handles: list[Any], labels: list[str]) -> None:
        super().__init__(
            axes, handles, labels, loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.3
        )

    def get_tightbbox(self, renderer: Any = None) -> Bbox:
        """Return the room to reserve, which is never taller than the panel.

        Otherwise the layout would shrink a low panel to nothing, to make room above and below it.
        """
        box, panel = self.get_window_extent(renderer), self.parent.bbox
        return Bbox.from_extents(box.x0, panel.y0, box.x1, panel.y1)

    def remove(self) -> None:
        axes: Any = self.parent
        axes.legend_ = None


class FittedLayout(ConstrainedLayoutEngine):
    """Matplotlib's constrained layout, which also rearranges any text that is too long.

    The work is done each time that the figure is drawn, since the caller may have resized it.
    """

    def execute(self, fig: Figure) -> Any:
        for part in (fig, *fig.subfigs):
            for legend in part.legends:
                if isinstance(legend, LegendBelow) and legend.get_visible():
                    legend.fit(_USABLE * fig.bbox.width)
        wrap_title(fig)
        for _ in range(_MAX_PASSES):
            grid = super().execute(fig)
            changed = [_fit_labels(axes, fig) for axes in fig.axes]
            if not any(changed):
                return grid
        return super().execute(fig)


def wrap_title(figure: Figure) -> None:
    """Break the figure's own title into lines that fit its width."""
    for text in figure.texts:
        if text.get_text() == figure.get_suptitle():
            _wrap(text, _USABLE * figure.bbox.width)


def _fit_labels(axes: Any, figure: Figure) -> bool:
    """Wrap a panel's title and axis labels if they are too long. Return whether any changed."""
    if axes.name != "rectilinear":
        return False
    box = axes.bbox
    centre = (box.x0 + box.x1) / 2
    on_page = 2 * _USABLE * min(centre, figure.bbox.width - centre)
    width = min(_LABEL_OVERHANG * box.width, on_page)
    changed = [
        _wrap(axes.title, width),
        _wrap(axes.xaxis.label, width),
        _wrap(axes.yaxis.label, _LABEL_OVERHANG * box.height),
        _separate_tick_labels(axes),
    ]
    return any(changed)


def _separate_tick_labels(axes: Any) -> bool:
    """Separate the x tick labels if they overlap. Return whether any changed.

    A short logarithmic axis also labels its minor ticks. Those labels are dropped if two major
    labels remain. Otherwise all labels are rotated to the vertical.
    """
    low, high = sorted(axes.get_xlim())
    major, minor = (
        [each for each in labels if each.get_text() and low <= each.get_position()[0] <= high]
        for labels in (axes.get_xticklabels(), axes.get_xticklabels(minor=True))
    )
    level = [label for label in major + minor if label.get_rotation() != 90]
    boxes = [label.get_window_extent().padded(0.01 * axes.figure.dpi) for label in level]
    if not any(box.count_overlaps(boxes) > 1 for box in boxes):
        return False
    if minor and len(major) >= 2:
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    else:
        axes.tick_params(axis="x", which="both", labelrotation=90)
    return True


def _wrap(text: Text, length: float) -> bool:
    """Break a text's lines so that they are at most `length` pixels long, if the words allow it.

    Return whether the text changed. Matplotlib's own wrapping would break inside a formula, and
    knows only the edges of the figure.
    """

    def fits(content: str) -> bool:
        text.set_text(content)
        box = text.get_window_extent()
        return (box.height if text.get_rotation() == 90 else box.width) <= length

    original = text.get_text()
    if not original or fits(original):
        return False
    lines = []
    for paragraph in original.split("\n"):
        line, *words = _WORD.findall(paragraph) or [""]
        for word in words:
            if fits(f"{line} {word}"):
                line = f"{line} {word}"
            else:
                lines.append(line)
                line = word
        lines.append(line)
    text.set_text("\n".join(lines))
    return text.get_text() != original
