"""Builds the snapshot from the source that the settings name."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pbh_flyby.ephemeris.bundled import bundled_states
from pbh_flyby.ephemeris.catalogue import is_moon
from pbh_flyby.ephemeris.elements import state_from_elements
from pbh_flyby.ephemeris.horizons import horizons_states
from pbh_flyby.ephemeris.nbody import check_start
from pbh_flyby.ephemeris.settings import Ephemeris, SnapshotSettings
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.ephemeris.spk import spk_states
from pbh_flyby.ephemeris.twins import check_no_twins
from pbh_flyby.errors import UserError


def take_snapshot(
    settings: SnapshotSettings, replies: Mapping[int, bytes] | None = None
) -> Snapshot:
    """Return the bodies' states at the epoch, after checking that they can be integrated.

    If the source is Horizons, `replies` must hold its raw replies, keyed by NAIF id.
    """
    ephemeris, epoch_jd = settings.ephemeris, settings.ephemeris.epoch
    names, ids = tuple(ephemeris.source_ids), list(ephemeris.source_ids.values())
    if ephemeris.source == "horizons":
        states, origin = horizons_states(ids, epoch_jd, replies or {})
    elif ephemeris.source == "spk":
        states, origin = spk_states(ids, epoch_jd, [kernel.path for kernel in settings.kernels])
    else:
        states, origin = bundled_states(ids, epoch_jd)
    gm = np.array([ephemeris.bodies[name].gm_km3_s2 for name in names])
    try:
        snapshot = _with_elements(Snapshot(names, gm, states, epoch_jd, origin), ephemeris)
        check_start(snapshot.gm, snapshot.state, snapshot.names)
        check_no_twins(snapshot.without(_moons(ephemeris)))
    except UserError as error:
        raise UserError(f"ephemeris.bodies: {error} (the source is {origin})") from None
    return snapshot


def _moons(ephemeris: Ephemeris) -> list[str]:
    return [name for name, number in ephemeris.source_ids.items() if is_moon(number)]


def _with_elements(listed: Snapshot, ephemeris: Ephemeris) -> Snapshot:
    """Return the snapshot of the source's bodies, with the bodies that have elements added."""
    names, bodies = tuple(ephemeris.ids), ephemeris.bodies
    states = dict(zip(listed.names, listed.state_km, strict=True))
    added = tuple(name for name in names if name not in states)
    moons = _moons(ephemeris)
    states |= {name: state_from_elements(listed, name, bodies[name], moons) for name in added}
    return replace(
        listed,
        names=names,
        gm_km3_s2=np.array([bodies[name].gm_km3_s2 or 0.0 for name in names]),
        state_km=np.array([states[name] for name in names]),
        from_elements=added,
    )
