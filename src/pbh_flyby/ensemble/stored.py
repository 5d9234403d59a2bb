"""Settings as Parquet files of format version 1 record them, whatever classes hold them today."""

from typing import Any

from pbh_flyby.ephemeris.settings import Ephemeris
from pbh_flyby.files.records import plain


def stored(settings: object) -> dict[str, Any]:
    """Of a shard or a search. What is switched off is left out, as before it was an option."""
    record: dict[str, Any] = plain(settings)
    record |= record.pop("errors", {})
    refit, halo = record["refit"], record.get("sampling") or record["halo"]
    belt = {"source": record.pop("belt", None), "scale": refit.pop("belt_scale")}
    if refit.pop("belt"):
        refit["belt"] = belt
    if not refit["forces"]:
        del refit["forces"]
    if not halo.get("aimed_share"):
        halo.pop("aimed_share", None)
    if "ephemeris" in record:
        system = Ephemeris(**record["ephemeris"])
        bodies = [{"name": name, **dict(system.bodies[name])} for name in system.ids]
        record["ephemeris"] = {"source": system.source, "epoch_jd": system.epoch, "bodies": bodies}
    return record
