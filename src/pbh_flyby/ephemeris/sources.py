"""The snapshot, from the one source that was asked for."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pbh_flyby.ephemeris.bundled import bundled_states
from pbh_flyby.ephemeris.horizons import horizons_states
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.ephemeris.spk import spk_states


def take_snapshot(
    source: str,
    epoch_jd: float,
    bodies: Sequence[Mapping[str, Any]],
    files: Sequence[str] = (),
) -> Snapshot:
    """`bodies` have a name, an id and a GM. `files` are the kernels, or the folder of replies."""
    ids = [body["id"] for body in bodies]
    if source == "horizons":
        states, origin = horizons_states(ids, epoch_jd, Path(files[0]))
    elif source == "spk":
        states, origin = spk_states(ids, epoch_jd, files)
    else:
        states, origin = bundled_states(ids, epoch_jd)
    names = tuple(body["name"] for body in bodies)
    return Snapshot(
        names, np.array([body["gm_km3_s2"] for body in bodies]), states, epoch_jd, origin
    )
