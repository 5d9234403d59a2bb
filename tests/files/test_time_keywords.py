"""FITS time keywords give the same times from a file and from any astropy table read from it."""

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import QTable, Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from helpers import ATLAS, config_of, table_in

from pbh_flyby.api.flyby_table import read_flybys
from pbh_flyby.config import stages
from pbh_flyby.ephemeris.catalogue import EPOCH_JD
from pbh_flyby.errors import UserError
from pbh_flyby.files.astronomical import table_cells
from pbh_flyby.ranging.table import read_tables

pytestmark = pytest.mark.filterwarnings("ignore")  # astropy's, about the files that it reads
DAYS = np.array([100.25, 1000.5, 4000.75])  # from MJD 56000, over three leap seconds
OTHERS = {"target": ["Mars"] * 3, "residual_m": [0.4, -0.1, 0.2], "sigma_m": [0.7] * 3}
ORIGINS = [
    {"MJDREF": 56000.0},
    {"MJDREFI": 55999, "MJDREFF": 1.0},
    {"JDREF": 2456000.5},
    {"JDREFI": 2456000, "JDREFF": 0.5},
    {"BJDREFI": 2456000, "BJDREFF": 0.5},
    {"DATEREF": "2012-03-14"},
]


def same_time(found, right):
    """Compare Julian dates to 3 ms. The periodic terms of TDB, which we leave out, reach 1.7 ms."""
    return list(found) == pytest.approx(list(right), abs=0.003 / 86400, rel=0)


def times_of(table):
    settings = stages.table(config_of({"searches": {"it": {"table": __file__}}}), "it")
    return read_tables([table_cells(table, "table")], settings, EPOCH_JD)["jd_tdb"]


@pytest.fixture
def write(tmp_path):
    def write(values, unit, keys, name="TIME"):
        part = fits.table_to_hdu(Table({name: values} | OTHERS))
        part.header.update(keys | ({"TUNIT1": unit} if unit else {}))
        part.writeto(tmp_path / "t.fits", overwrite=True)
        return tmp_path / "t.fits"

    return write


def through_every_door(file, native=True):
    yield table_in(file)["jd_tdb"]
    for kind in (Table, QTable):
        yield times_of(kind.read(file))
        if native:
            yield times_of(kind.read(file, astropy_native=True))
    for form in ("ecsv", "parquet"):
        Table.read(file).write(file.with_suffix(f".{form}"), overwrite=True)
        yield table_in(file.with_suffix(f".{form}"))["jd_tdb"]


@pytest.mark.parametrize("scale", ["TDB", "TT", "TAI", "UTC", "TCG", "TCB"])
@pytest.mark.parametrize("origin", ORIGINS, ids=lambda keys: next(iter(keys)))
def test_elapsed_seconds_through_every_door(write, origin, scale):
    start = Time(56000, format="mjd", scale=scale.lower())
    right = (start + TimeDelta(DAYS * 86400, format="sec")).tdb.jd
    for found in through_every_door(write(DAYS * 86400, "s", origin | {"TIMESYS": scale})):
        assert same_time(found, right)


@pytest.mark.parametrize(
    ("keys", "unit", "values"),
    [
        ({"MJDREF": 1000.0}, "d", DAYS + 55000),
        ({"MJDREF": 0.0, "TIMEOFFS": 56000.0, "TIMEUNIT": "d"}, None, DAYS),
        ({"MJDREF": 56000.0, "TIMEZERO": 86400.0}, "d", DAYS - 1),
        ({"MJDREF": 56000.0, "TIMEPIXR": 0.0, "TIMEDEL": 48.0, "TIMEUNIT": "h"}, "d", DAYS - 1),
        ({"MJDREF": 56000.0}, "s", np.column_stack([DAYS * 86400 - 0.5, [0.5] * 3])),
    ],
)
def test_offsets_through_every_door(write, keys, unit, values):
    for found in through_every_door(write(values, unit, keys), native=False):
        assert same_time(found, 2456000.5 + DAYS)


@pytest.mark.parametrize("own", [False, True])
@pytest.mark.parametrize(
    ("unit", "days"),
    [
        *[("s", 1 / 86400), ("min", 1 / 1440), ("h", 1 / 24), ("d", 1)],
        *[("a", 365.25), ("yr", 365.25), ("cy", 36525)],
        ("ta", 365.24219040211236),  # as the standard gives it for J2000
        ("Ba", 365.2421987817 - 0.00000785423),  # one century after J1900
    ],
)
def test_every_unit_that_the_standard_allows(write, unit, days, own):
    counts = np.array([-100.0, 0, 100]) / days
    keys = {"JDREF": 2451545.0} | ({} if own else {"TIMEUNIT": unit})
    for found in through_every_door(write(counts, unit * own, keys), native=False):
        assert same_time(found, 2451545 + np.array([-100, 0, 100]))


def test_besselian_years_over_a_century(write):
    """ERFA keeps the length of 1900, and the standard's year shortens by 0.68 s in a century."""
    years, start = np.array([50.0, 100, 120]), sum(erfa.epb2jd(1900.0))
    found = table_in(write(years, None, {"JDREF": start, "TIMEUNIT": "Ba"}))["jd_tdb"]
    late_s = (np.add(*erfa.epb2jd(1900 + years)) - found) * 86400
    assert list(late_s) == pytest.approx(0.6786 * years**2 / 200, abs=0.05)


@pytest.mark.parametrize("unit", ["min", "h"])
def test_minutes_and_hours_of_utc_are_elapsed(write, unit):
    right = (Time(56000, format="mjd") + DAYS * u.d).tdb.jd
    file = write((DAYS * u.d).to_value(unit), unit, {"MJDREF": 56000.0, "TIMESYS": "UTC"})
    assert all(same_time(found, right) for found in through_every_door(file))


def test_days_and_dates_of_utc_follow_the_calendar(write):
    keys = {"MJDREF": 56000.0, "TIMESYS": "UTC"}
    right = Time(56000 + DAYS, format="mjd").tdb.jd
    assert same_time(table_in(write(DAYS, "d", keys))["jd_tdb"], right)
    dates = ["2016-12-31T23:59:59", "2016-12-31T23:59:60.5", "2017-01-01T00:00:01"]
    for found in through_every_door(write(dates, None, keys), native=False):
        assert same_time(found, Time(dates).tdb.jd)


def test_a_column_that_is_named_tdb_is_not_converted(write):
    file = write(2456000.5 + DAYS, None, {"MJDREF": 56000.0, "TIMESYS": "UTC"}, "jd_tdb")
    assert all(same_time(found, 2456000.5 + DAYS) for found in through_every_door(file))


def test_a_columns_own_keywords_in_meta(write):
    own = {"TCTYP1": "TAI", "TCUNI1": "d", "TCRVL1": 5.0, "TCDLT1": 0.5, "TCRPX1": 3.0}
    file = write((DAYS - 5) / 0.5 + 3, None, {"MJDREF": 56000.0} | own)
    table = Table.read(file)
    table.meta.update(fits.getheader(file, 1))
    before = table.copy()
    right = Time(56000 + DAYS, format="mjd", scale="tai").tdb.jd
    assert same_time(table_in(file)["jd_tdb"], right)
    assert same_time(times_of(table), right)
    assert same_time(times_of(table[table.colnames[::-1]]), right)
    assert (table == before).all()


def test_meta_as_a_user_writes_it():
    meta = {"mjdref": (56000, "a comment"), "timesys": "tt"}
    for time in (DAYS * u.d, TimeDelta(DAYS, format="jd")):
        assert same_time(times_of(QTable({"time": time} | OTHERS, meta=meta)), 2456000.5 + DAYS)


@pytest.mark.parametrize(
    "meta", [{"MJDREF": 1000.0}, {"MJDREFI": 51910, "TIMESYS": "TT"}, ORIGINS[1]]
)
def test_an_origin_is_not_applied_twice_to_a_time(meta):
    time = Time(56000 + DAYS, format="mjd", scale="tdb")
    assert same_time(times_of(Table({"time": time} | OTHERS, meta=meta)), time.jd)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"MJDREFI": 1000, "MJDREFF": 0.0}, "unclear whether the origin"),
        ({"MJDREF": 0.0, "TIMEZERO": 5.0}, "does not apply the TIMEZERO"),
    ],
)
def test_what_astropy_native_leaves_open_is_refused(write, keys, message):
    with pytest.raises(UserError, match=f"table: row 1: TIME cannot be read .*{message}"):
        times_of(Table.read(write(DAYS + 55000, "d", keys), astropy_native=True))


def test_keywords_that_astropy_may_have_dropped_get_a_warning(write, tmp_path, caplog):
    time = Time(56000 + DAYS, format="mjd")
    Table({"epoch": time} | OTHERS).write(tmp_path / "time.fits")
    assert same_time(table_in(tmp_path / "time.fits")["jd_tdb"], time.tdb.jd)
    assert "Table.read" not in caplog.text
    assert same_time(times_of(Table.read(tmp_path / "time.fits")), time.tdb.jd)
    assert "Table.read drops a column's own time scale" in caplog.text
    times_of(Table.read(write(DAYS + 55000, "d", {"INHERIT": True})))
    assert "lacks the primary header" in caplog.text


@pytest.mark.parametrize("kind", [Table, QTable])
def test_the_dates_of_a_table_of_flybys(kind):
    def dates(values, meta, row=slice(None)):
        columns = {key: [value] * 3 for key, value in ATLAS.items()} | {"perihelion_date": values}
        return read_flybys(config_of(), kind(columns, meta=meta)[row], "f").paths[:, -1]

    meta, time = (
        {"MJDREF": 56000.0, "TIMESYS": "TCB"},
        Time(56000 + DAYS, format="mjd", scale="tcb"),
    )
    for values in (DAYS * u.d, DAYS * 86400, time, time.jd, time.isot):
        assert same_time(dates(values, meta), time.tdb.jd)
        assert same_time(dates(values, meta, row=1), time.tdb.jd[1:2])
    assert same_time(dates(time.jd, {"EXTNAME": "FLYBYS"}), time.jd)
    with pytest.raises(UserError, match="f: perihelion_date: MJDREF is 'soon'"):
        dates(DAYS, {"MJDREF": "soon"})


def test_other_columns_keep_their_units_and_masks():
    sky = SkyCoord([1, 2, 3], [4, 5, 6], unit="deg")
    table = QTable({"time": DAYS * u.d, "sky": sky} | OTHERS, meta={"MJDREF": 56000.0})
    table.add_index("time")
    assert same_time(times_of(table), 2456000.5 + DAYS)
    table["sigma_m"] = [0.7] * 3 * u.km
    with pytest.raises(UserError, match="sigma_m and its declared unit, km, disagree"):
        times_of(table)
    table["sigma_m"] = Masked([0.7] * 3 * u.m, mask=[False, True, False])
    with pytest.raises(UserError, match="row 2: sigma_m is empty"):
        times_of(table)
