"""The matplotlib settings (rcParams) under which a figure is drawn and saved."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from threading import RLock
from typing import Any

import matplotlib as mpl
from matplotlib.rcsetup import cycler

FONT_PT = 8
SMALL_FONT_PT = 7
# Okabe and Ito's palette, which readers with colour blindness can tell apart, and a grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#808080")
RC: Any = {
    "font.family": ["STIXGeneral"],
    "mathtext.fontset": "stix",
    "font.size": FONT_PT,
    "figure.titlesize": "medium",
    "figure.labelsize": "medium",
    "axes.titlesize": "medium",
    "axes.titlepad": 4,
    "axes.labelpad": 3,
    "axes.formatter.use_mathtext": True,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": cycler(color=COLOURS),
    "image.cmap": "YlGnBu",
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "hatch.linewidth": 0.6,
    "legend.fontsize": SMALL_FONT_PT,
    "legend.frameon": False,
    "legend.borderpad": 0.2,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.major.pad": 4.5,
    "xtick.top": True,
    "ytick.right": True,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,
}
_NOT_STYLE = ("backend", "interactive")
_FILE_SETTINGS = ("savefig.", "pdf.", "ps.", "svg.", "pgf.")
_lock = RLock()  # rcParams are shared by all threads


def _as_dict(params: Any) -> dict[str, Any]:
    """Copy rcParams without reading `backend`, since reading it would import pyplot."""
    return {key: params[key] for key in params if key not in _NOT_STYLE}


_DEFAULTS = _as_dict(mpl.rcParamsDefault)
_OWN = _DEFAULTS | RC


def current() -> dict[str, Any]:
    """Return a copy of the settings that are in force."""
    return _as_dict(mpl.rcParams)


def is_set(key: str) -> bool:
    """Return whether a setting differs from matplotlib's default."""
    params: Any = mpl.rcParams
    return bool(params[key] != _DEFAULTS[key])


@contextmanager
def callers_style() -> Iterator[None]:
    """Keep the caller's settings, and apply ours where the caller has left the default."""
    with _lock:
        rc = mpl.rcParams
        ours = {key: value for key, value in RC.items() if not is_set(key)}
        if is_set("font.family") or is_set("font.sans-serif"):
            ours.pop("font.family", None)
            if rc["font.family"] != ["serif"]:  # our font for formulas has serifs
                ours.pop("mathtext.fontset", None)
        if is_set("font.size") and "legend.fontsize" in ours:
            ours["legend.fontsize"] = small_font_pt()
        if is_set("font.size") and "xtick.major.pad" in ours:
            # The gap keeps the first x tick label clear of the lowest y tick label.
            ours["xtick.major.pad"] = 0.7 * rc["font.size"]
        for ticks, spine in (
            ("xtick.top", "axes.spines.top"),
            ("ytick.right", "axes.spines.right"),
        ):
            if is_set(spine):
                ours.pop(ticks, None)
        if is_set("axes.prop_cycle"):
            # Only the cycle's colours are used, since dashes and markers have meanings here.
            colours = rc["axes.prop_cycle"].by_key().get("color", COLOURS)
            ours["axes.prop_cycle"] = cycler(color=colours)
        with _applied(ours):
            yield


@contextmanager
def own_style() -> Iterator[None]:
    """Apply our settings and matplotlib's defaults, whatever the user's matplotlibrc says."""
    with _applied(_OWN):
        yield


@contextmanager
def restored(made_with: Mapping[str, Any]) -> Iterator[None]:
    """Apply the settings with which a figure was made, so that it keeps its look.

    A setting of the output file, such as `savefig.dpi`, may still be chosen later, if the caller
    had not chosen it when the figure was made.
    """

    def chosen_later(key: str) -> bool:
        of_file = key.startswith(_FILE_SETTINGS) and not key.endswith("color")
        return of_file and made_with[key] == _OWN[key] and is_set(key)

    with _lock, _applied({key: made_with[key] for key in made_with if not chosen_later(key)}):
        yield


def small_font_pt() -> float:
    """Return the font size for legends and crowded panels: smaller, but not shrunk below 6 pt."""
    size = mpl.rcParams["font.size"]
    return float(max(size * SMALL_FONT_PT / FONT_PT, min(size, 6)))


@contextmanager
def _applied(settings: Mapping[str, Any]) -> Iterator[None]:
    """Apply settings for a while, in one thread at a time.

    Unlike `rc_context`, this restores only the keys that it changed, and so does not undo what
    another thread has done to the other keys in the meantime.
    """
    params: Any = mpl.rcParams
    with _lock:
        before = {key: params[key] for key in settings if params[key] != settings[key]}
        try:
            params.update({key: settings[key] for key in before})
            yield
        finally:
            params.update(before)
