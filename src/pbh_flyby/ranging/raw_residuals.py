"""Computes the residual of each row of JPL's range files against DE440, before any fit."""

from collections.abc import Iterable, Mapping

import erfa
import numpy as np
import pandas as pd

from pbh_flyby.constants import C_M_S, DAY_S, J2000_JD
from pbh_flyby.dates import calendar_date
from pbh_flyby.errors import UserError
from pbh_flyby.files.cells import check_length
from pbh_flyby.files.text import decode
from pbh_flyby.progress import logged
from pbh_flyby.ranging.jpl_file import read_ranges, unsupported
from pbh_flyby.ranging.light_time import FarEnd, Trips, instant_trips, round_trips
from pbh_flyby.ranging.settings import ReductionSettings
from pbh_flyby.ranging.spacecraft import JUNO, JUPITER, LANDERS, MARINER_9, MARS, NAMES, to_mars
from pbh_flyby.ranging.stations import Era, known_stations, orientation_span_jd, terrestrial_km
from pbh_flyby.ranging.targets import body_named

LINK = ["spacecraft", "sender", "receiver"]
# These columns hold the derivatives of a lander's range with respect to its position, along three
# axes that are fixed in Mars.
AXES = ["x", "y", "z"]
# A larger residual comes from a damaged line or a misplaced station, and is not a measurement.
_LARGEST_RESIDUAL_M = 1e4
_ROWS_AT_ONCE = 2**14
_STAMP = ("year", "month", "day", "hour", "minute", "second")


def raw_residuals(contents: Iterable[bytes], settings: ReductionSettings) -> pd.DataFrame:
    """Return a table with the residual and the geometry of every range in the files.

    `contents` holds the bytes of each file in `settings.sources`. The column `raw_m` is the one-way
    residual, observed minus computed. `jd_tdb` is the time when the signal was at the far end.
    """
    files = zip(contents, settings.sources, strict=True)
    ranges = pd.concat(
        [read_ranges(decode(text), it.name) for text, it in files], ignore_index=True
    )
    check_length(", ".join(source.name for source in settings.sources), len(ranges))
    stations = known_stations(settings.stations)
    _check_links(ranges[ranges["spacecraft"] != MARINER_9], stations)
    groups, parts = list(ranges.groupby(["spacecraft", ranges.index // _ROWS_AT_ONCE])), []
    for (craft, _), rows in logged(groups, "light times"):
        trips = _trips(craft, rows, stations)
        part = rows[["origin", "line", "sigma_us", *LINK]].assign(
            target=_target(craft, rows["origin"].iloc[0], settings.bodies),
            raw_m=(rows["trip_us"] / 1e6 - trips.trip_s) * C_M_S / 2,
            jd_tdb=trips.bounce_jd,
            plasma=trips.plasma,
            sun_angle_deg=trips.sun_angle_deg,
        )
        part[AXES] = 0.0
        if craft in LANDERS:
            part[AXES] = erfa.rxp(to_mars(trips.bounce_jd - J2000_JD), trips.line_of_sight)
        parts.append(part)
    rows = pd.concat(parts).sort_index()
    _check_sizes(rows[rows["sun_angle_deg"] > settings.min_sun_angle_deg])
    return rows


def _trips(craft: int, rows: pd.DataFrame, stations: Mapping[int, tuple[Era, ...]]) -> Trips:
    """Return the round trips that DE440 predicts for rows of one spacecraft."""
    stamp = [rows[key].to_numpy() for key in _STAMP]
    if craft == MARINER_9:
        return instant_trips(erfa.dtf2d("TDB", *stamp), MARS)
    day, tt = erfa.taitt(*erfa.utctai(*erfa.dtf2d("UTC", *stamp)))
    sender, receiver = (terrestrial_km(stations, rows[end].to_numpy(), day) for end in LINK[1:])
    received = day, tt - rows["delay_us"].to_numpy() / 1e6 / DAY_S
    return round_trips(received, sender, receiver, _far_end(craft, rows))


def _far_end(craft: int, rows: pd.DataFrame) -> FarEnd:
    """Return the point at which a spacecraft's signals turn back.

    For a Mars orbiter that point is Mars's barycentre, to which JPL has already reduced the ranges.
    """
    if craft in LANDERS:
        return FarEnd(MARS, lambda days: LANDERS[craft].place_km @ to_mars(days))
    if craft == JUNO:
        at_s, place, velocity = np.split(np.array(rows["state"].tolist()), [1, 4], axis=1)
        return FarEnd(JUPITER, lambda days: place + velocity * (days[:, None] * DAY_S - at_s))
    return FarEnd(MARS)


def _target(craft: int, origin: str, bodies: Mapping[str, int | None]) -> str:
    """Return the name, among the model's `bodies`, of the planet that a spacecraft ranges."""
    number, name = (JUPITER, "Jupiter") if craft == JUNO else (MARS, "Mars")
    try:
        return body_named(str(number), bodies)
    except ValueError:
        raise UserError(f"{origin}: ranges {name}, which ephemeris.bodies lacks") from None


def _check_links(ranges: pd.DataFrame, stations: Mapping[int, tuple[Era, ...]]) -> None:
    """Raise UserError if a row's station, or Earth's orientation on its date, is unknown."""
    for row in ranges[~ranges[LINK[1:]].isin(list(stations)).all(axis=1)].itertuples():
        station = row.receiver if row.sender in stations else row.sender
        cause = f"unknown station {station}; add it under the search's `stations`"
        raise UserError(f"{row.origin}: line {row.line}: {cause}")
    span = orientation_span_jd()
    jd = np.add(*erfa.cal2jd(*(ranges[key].to_numpy(int) for key in _STAMP[:3])))
    for row in ranges[(jd <= span[0]) | (jd + 1 >= span[1])].itertuples():
        first, last = map(calendar_date, span)
        cause = f"Earth's orientation is known from {first} to {last} (astropy-iers-data)"
        raise UserError(f"{row.origin}: line {row.line}: {cause}")


def _check_sizes(rows: pd.DataFrame) -> None:
    """Raise UserError if any residual is too large to be a measurement.

    An unknown spacecraft is assumed to be a Mars orbiter. If all its residuals are too large, it
    cannot be one, and it is reported as unsupported.
    """
    too_large = rows["raw_m"].abs() > _LARGEST_RESIDUAL_M
    for row in rows[too_large].itertuples():
        if row.spacecraft not in NAMES and too_large[rows["spacecraft"] == row.spacecraft].all():
            raise unsupported(f"{row.origin}: spacecraft {row.spacecraft}")
        cause = f"is {row.raw_m / 1e3:.4g} km from DE440's range to {row.target}"
        raise UserError(f"{row.origin}: line {row.line}: {cause}")
