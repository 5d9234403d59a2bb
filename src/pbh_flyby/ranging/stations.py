"""The positions of the ground antennas, on the rotating Earth and in the celestial frame."""

import math
from collections.abc import Mapping
from datetime import datetime
from functools import cache
from typing import NamedTuple

import astropy_iers_data
import erfa
import numpy as np

from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.constants import J2000_JD, MJD_ZERO_JD, YEAR_D
from pbh_flyby.dates import julian_date
from pbh_flyby.files.packaged import packaged_rows
from pbh_flyby.ranging.settings import Station

POSITIONS_JD = J2000_JD + 3 * YEAR_D  # 2003.0
Instant = tuple[Floats, Floats]  # Julian dates as sums of two parts, for microsecond precision


class Era(NamedTuple):
    """A station's position at 2003.0 and its plate motion, valid until the station is moved."""

    position_m: tuple[float, float, float]
    velocity_m_yr: tuple[float, float, float]
    until_jd: float | None


def known_stations(added: Mapping[int, Station]) -> dict[int, tuple[Era, ...]]:
    """Return each station's eras in time order, by station number.

    The user's stations in `added` replace packaged stations with the same number. There is one
    exception. If the user gives a single position for a station that is known to have moved, it
    replaces only the era whose position is nearest to it.
    """
    known: dict[int, tuple[Era, ...]] = {}
    for name, *values, until in packaged_rows(__file__, "stations.csv"):
        x, y, z, vx, vy, vz = map(float, values)
        end = julian_date(datetime.fromisoformat(until)) if until else None
        known[int(name)] = (*known.get(int(name), ()), Era((x, y, z), (vx, vy, vz), end))
    for number, station in added.items():
        places = [*sorted(station.before.items()), (None, station)]
        eras = tuple(Era(place.position_m, place.velocity_m_yr, jd) for jd, place in places)
        if len(eras) == 1 and number in known:
            own = min(known[number], key=lambda era: math.dist(era.position_m, eras[0].position_m))
            known[number] = tuple(
                eras[0]._replace(until_jd=era.until_jd) if era is own else era
                for era in known[number]
            )
        else:
            known[number] = eras
    return known


def terrestrial_km(stations: Mapping[int, tuple[Era, ...]], numbers: Ints, jd: Floats) -> Floats:
    """Return the terrestrial position in km of each row's station, of shape (row, 3).

    `numbers` holds each row's station number, and `jd` its Julian date. Plate motion is included.
    """
    places, years = np.empty((len(jd), 3)), (jd - POSITIONS_JD)[:, None] / YEAR_D
    for number in np.unique(numbers):
        for era in reversed(stations[number]):
            rows = (numbers == number) & (jd < (era.until_jd or np.inf))
            places[rows] = era.position_m + era.velocity_m_yr * years[rows]
    return places / 1e3


def celestial_km(terrestrial: Floats, tt: Instant) -> Floats:
    """Rotate terrestrial positions, of shape (row, 3), to geocentric ICRF positions in km.

    The rotation at the times `tt` includes precession, nutation, Earth's spin and polar motion.
    """
    mjd, x_pole, y_pole, ut1_less_tai = _orientation()
    tai = erfa.tttai(*tt)
    at = tai[0] - MJD_ZERO_JD + tai[1]
    ut1 = erfa.taiut1(*tai, np.interp(at, mjd, ut1_less_tai))
    to_earth = erfa.c2t06a(*tt, *ut1, np.interp(at, mjd, x_pole), np.interp(at, mjd, y_pole))
    return np.asarray(np.einsum("nji,nj->ni", to_earth, terrestrial))


def tdb_less_tt_s(terrestrial: Floats, tt: Instant) -> Floats:
    """Return TDB − TT in seconds, at stations with these terrestrial positions in km.

    A station's daily motion contributes up to two microseconds.
    """
    x, y, z = terrestrial.T
    day_fraction = np.add(*erfa.taiutc(*erfa.tttai(*tt))) % 1 - 0.5
    return np.asarray(erfa.dtdb(*tt, day_fraction % 1, np.arctan2(y, x), np.hypot(x, y), z))


def orientation_span_jd() -> tuple[float, float]:
    """Return the first and last Julian dates for which Earth's orientation is tabulated."""
    mjd = _orientation()[0]
    return mjd[0] + MJD_ZERO_JD, mjd[-1] + MJD_ZERO_JD


@cache
def _orientation() -> tuple[Floats, Floats, Floats, Floats]:
    """Return the IERS C04 series: MJD, the pole's x and y in radians, and UT1 − TAI in seconds.

    The file gives UT1 − UTC. UT1 − TAI has no jumps at leap seconds, so it can be interpolated.
    """
    table = np.loadtxt(astropy_iers_data.IERS_B_FILE, usecols=range(8))
    leaps = erfa.dat(*table[:, :3].astype(int).T, 0.0)
    return table[:, 4], table[:, 5] * erfa.DAS2R, table[:, 6] * erfa.DAS2R, table[:, 7] - leaps
