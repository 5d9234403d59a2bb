"""Converts settings to the layout that Parquet files of format version 1 record.

That layout stays fixed even if the classes that hold the settings change.
"""

from typing import Any

from pbh_flyby.ephemeris.settings import Ephemeris
from pbh_flyby.files.records import plain


def stored(settings: object) -> dict[str, Any]:
    """Return the settings of a shard or a search, as the plain dict that its files record.

    The belt, the forces, the accelerations and `aimed_share` are left out if they are switched off.
    The record then equals the one that was written before those options existed.
    """
    record: dict[str, Any] = plain(settings)
    record |= record.pop("errors", {})
    refit, halo = record["refit"], record.get("sampling") or record["halo"]
    belt = {"source": record.pop("belt", None), "scale": refit.pop("belt_scale")}
    if refit.pop("belt"):
        refit["belt"] = belt
    for key in ("forces", "accelerations"):
        if not refit[key]:
            del refit[key]
    halo.pop("frame", None)  # the Sun's velocity is always recorded on the ecliptic
    if not halo.get("aimed_share"):
        halo.pop("aimed_share", None)
    if "ephemeris" in record:
        system = Ephemeris(**record["ephemeris"])
        bodies = [{"name": name, **plain(system.bodies[name])} for name in system.ids]
        record["ephemeris"] = {"source": system.source, "epoch_jd": system.epoch, "bodies": bodies}
    return record
