"""Describes the ranging campaign and the model of the Solar System, for a page."""

from pathlib import Path

from pbh_flyby.dates import calendar_date
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.notation import number
from pbh_flyby.reports import markdown
from pbh_flyby.reports.settings import Ranging


def campaign_sentences(results: Path, ranging: Ranging) -> str:
    snapshot = read_snapshot(results / "snapshot.csv")
    errors = ", ".join(
        f"{markdown.text(name)} to {number(sigma, 3)} m" for name, sigma in ranging.sigma_m.items()
    )
    return (
        f"The campaign lasts {ranging.span_yr:g} years from {calendar_date(snapshot.epoch_jd)}, "
        f"and has these errors σ for one range: {errors}. The model has {len(snapshot.names)} "
        f"bodies, from `{snapshot.source}`."
    )
