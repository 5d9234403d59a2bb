"""Provides states from the DE440 snapshot that is bundled with the package."""

import logging
from collections.abc import Sequence

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.ephemeris.catalogue import (
    EARTH_AND_MOON,
    EPOCH_JD,
    SAME_BODY,
    Entry,
    catalogue,
    earth_and_moon,
)
from pbh_flyby.ephemeris.nbody import propagate
from pbh_flyby.ephemeris.snapshot import Snapshot


def bundled_snapshot() -> Snapshot:
    """Return the snapshot of the twelve default bodies at the bundled epoch."""
    return _snapshot(catalogue())


def bundled_states(ids: Sequence[int], epoch_jd: float) -> tuple[Floats, str]:
    """Return the states of the bodies `ids` in km and km/s, and a description of their source.

    If `epoch_jd` is not the bundled epoch, all the bundled bodies are integrated to it, including
    those that were not asked for, and a warning is logged.
    """
    entries = catalogue()
    if earth_and_moon().keys() & ids:
        entries = {n: each for n, each in entries.items() if n != EARTH_AND_MOON} | earth_and_moon()
    shipped = _snapshot(entries)
    moved = propagate(shipped, epoch_jd)
    if moved is not shipped:
        logging.getLogger(__name__).warning("the snapshot is %s", moved.source)
    rows = [list(entries).index(SAME_BODY.get(number, number)) for number in ids]
    return moved.state_km[rows], moved.source


def _snapshot(entries: dict[int, Entry]) -> Snapshot:
    names, gm, state = zip(*entries.values(), strict=True)
    return Snapshot(names, np.array(gm), np.array(state), EPOCH_JD, "bundled DE440")
