"""Builds the snapshot from the source that the settings name."""

from collections.abc import Mapping

import numpy as np

from pbh_flyby.ephemeris.bundled import bundled_states
from pbh_flyby.ephemeris.horizons import horizons_states
from pbh_flyby.ephemeris.nbody import check_start
from pbh_flyby.ephemeris.settings import SnapshotSettings
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.ephemeris.spk import spk_states
from pbh_flyby.errors import UserError


def take_snapshot(
    settings: SnapshotSettings, replies: Mapping[int, bytes] | None = None
) -> Snapshot:
    """Return the bodies' states at the epoch, after checking that they can be integrated.

    If the source is Horizons, `replies` must hold its raw replies, keyed by NAIF id.
    """
    bodies, epoch_jd = settings.ephemeris.bodies, settings.ephemeris.epoch
    names, ids = tuple(settings.ephemeris.ids), list(settings.ephemeris.ids.values())
    if settings.ephemeris.source == "horizons":
        states, origin = horizons_states(ids, epoch_jd, replies or {})
    elif settings.ephemeris.source == "spk":
        states, origin = spk_states(ids, epoch_jd, [kernel.path for kernel in settings.kernels])
    else:
        states, origin = bundled_states(ids, epoch_jd)
    gm = np.array([bodies[name].gm_km3_s2 for name in names])
    snapshot = Snapshot(names, gm, states, epoch_jd, origin)
    try:
        check_start(snapshot.gm, snapshot.state, names)
    except UserError as error:
        raise UserError(f"ephemeris.bodies: {error} (the source is {origin})") from None
    return snapshot
