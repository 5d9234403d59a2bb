"""Writes and reads snapshot.csv, which has one row for each body.

Comment lines at the top of the file give the source, the epoch and the frame. They also list any
bodies that were given by orbital elements.
"""

import csv
import io

import numpy as np

from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import damaged
from pbh_flyby.files.atomic import File
from pbh_flyby.files.text import read_text, write_text

_COLUMNS = ("name", "gm_km3_s2", "x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")


def write_snapshot(file: File, snapshot: Snapshot) -> None:
    text = io.StringIO()
    text.write(f"# source: {' '.join(snapshot.source.split())}\n")
    text.write(f"# epoch_jd_tdb: {snapshot.epoch_jd}\n# frame: barycentric ecliptic J2000\n")
    if snapshot.from_elements:
        text.write(f"# from_elements: {', '.join(snapshot.from_elements)}\n")
    numbers = np.column_stack([snapshot.gm_km3_s2, snapshot.state_km]).tolist()
    rows = [[name, *row] for name, row in zip(snapshot.names, numbers, strict=True)]
    csv.writer(text, lineterminator="\n").writerows([_COLUMNS, *rows])
    write_text(file, text.getvalue())


def read_snapshot(file: File) -> Snapshot:
    lines = read_text(file).splitlines()
    notes = dict(line[2:].partition(": ")[::2] for line in lines if line.startswith("#"))
    try:
        rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
        numbers = np.array([[float(row[key]) for key in _COLUMNS[1:]] for row in rows])
        names, epoch_jd = tuple(row["name"] for row in rows), float(notes["epoch_jd_tdb"])
        added = tuple(filter(None, notes.get("from_elements", "").split(", ")))
        return Snapshot(names, numbers[:, 0], numbers[:, 1:], epoch_jd, notes["source"], added)
    except (KeyError, ValueError, TypeError, IndexError) as error:
        raise damaged(file) from error
