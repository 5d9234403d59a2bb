"""Tables as they are published: with time origins, scaled nulls, or no header and no σ."""

import bz2
import warnings

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.time import Time, TimeDelta
from helpers import config_of, table_in
from hypothesis import given, settings
from hypothesis import strategies as st

from pbh_flyby.config import stages
from pbh_flyby.errors import UserError
from pbh_flyby.files.csv_tables import read_csv, write_csv
from pbh_flyby.files.user_tables import read_cells
from pbh_flyby.ranging.header import residuals_header
from pbh_flyby.ranging.table import read_tables

JD, SECOND = 2459278.0, 1 / 86400
ROWS = [[JD, "Mars", 0.42, 0.7], [JD + 10, "Mars", -0.1, 0.7]]
NUMBERED = {"columns": {"time": [1, 2, 3, 4], "residual": 5, "sigma": 6}, "unit": "m"}
HEADLESS = "2021  3  4 12:00:00   0.42  0.7\n2021  3 14 12:00:00  -0.10  0.7\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        (tmp_path / "t").write_bytes(content if isinstance(content, bytes) else content.encode())
        return table_in(tmp_path / "t", target="Mars", **keys)

    return read


def fits_table(path, time, keys, primary=(), kind=fits.BinTableHDU, residual=None):
    form = "D" if kind is fits.BinTableHDU else "F9.2"
    columns = [time, residual or fits.Column("RESIDUAL", form, "m", array=[0.42, -0.1])]
    part = kind.from_columns([*columns, fits.Column("SIGMA", form, "m", array=[0.7, 0.7])])
    part.header.update(keys)
    with warnings.catch_warnings(action="ignore"):
        parts = fits.HDUList([fits.PrimaryHDU(header=fits.Header(primary)), part])
        parts.writeto(path / "t.fits", overwrite=True)
    return table_in(path / "t.fits", target="Mars")


ORIGINS = {  # each is MJD 58000.25; a weaker keyword beside it must lose
    "MJDREF": {"MJDREF": 58000.25, "JDREF": 1.0, "MJDREFI": 7},
    "split": {"MJDREFI": 58000, "MJDREFF": 0.25, "MJDREF": 7.0},
    "JDREF": {"JDREF": 2458000.75, "DATEREF": "2000-01-01"},
    "split JD": {"JDREFI": 2458000, "JDREFF": 0.75},
    "BJDREF": {"BJDREFI": 2458000, "BJDREFF": 0.75},
    "DATEREF": {"DATEREF": "2017-09-04T06:00:00"},
}
DAYS = {"s": SECOND, "min": 60 * SECOND, "h": 1 / 24, "d": 1, "a": 365.25}


@settings(max_examples=150)
@given(st.data())
def test_every_way_in_which_fits_states_a_time(tmp_path_factory, data):
    def one_of(choices):
        return data.draw(st.sampled_from(list(choices)))

    keys, unit, scale = (
        dict(ORIGINS[one_of(ORIGINS)]),
        one_of(DAYS),
        one_of(["TT", "UTC", "TAI", "TCB"]),
    )
    days, column = np.array([1277.25, 1287.25]), {}
    origin = Time(58000.25, format="mjd", scale=scale.lower())
    right = (origin + TimeDelta(days, format="jd")).tdb.jd
    keys["TIMEUNIT"] = one_of(DAYS)
    if offset := one_of([None, "TIMEOFFS", "TIMEZERO"]):
        keys[offset], days = 1000 / DAYS[keys["TIMEUNIT"]], days - 1000
    if one_of([False, True]):
        keys["TIMEPIXR"], keys["TIMEDEL"], days = 0.0, 2 / DAYS[keys["TIMEUNIT"]], days - 1
    where = one_of(["unit", "coord_unit", None])
    unit = unit if where else keys["TIMEUNIT"]
    values, column = days / DAYS[unit], {where: unit} if where else {}
    if one_of([False, True]):
        keys["TIMESYS"], column["coord_type"] = "LOCAL", scale
    else:
        keys["TIMESYS"] = scale
    stored = one_of(["plain", "doublet", "linear"])
    if stored == "linear":
        column |= {"coord_ref_point": 3.0, "coord_ref_value": 5.0, "coord_inc": 0.5}
        values = (values - 5) / 0.5 + 3
    elif stored == "doublet":
        values = np.column_stack(np.divmod(values, 1))
    time = fits.Column("TIME", "2D" if stored == "doublet" else "D", array=values, **column)
    keys, primary = ({"INHERIT": True}, keys) if one_of([False, True]) else (keys, {})
    table = fits_table(tmp_path_factory.mktemp("t"), time, keys, primary)
    assert table["jd_tdb"].to_numpy() == pytest.approx(right, abs=2 * SECOND, rel=0)


@pytest.mark.parametrize(
    ("name", "keys", "primary", "message"),
    [
        ("TIME", {"MJDREF": "soon"}, {}, "MJDREF is 'soon'"),
        ("TIME", {"DATEREF": "1/2/03"}, {}, "DATEREF is '1/2/03'"),
        ("TIME", {"MJDREF": 0, "TIMEUNIT": "kg"}, {}, "TIMEUNIT is 'kg'"),
        ("TIME", {"MJDREF": 0, "TIMESYS": "LOCAL"}, {}, "LOCAL .TIMESYS"),
        ("TIME", {}, {"MJDREF": 10.0}, "MJDREF is only in the primary header"),
        ("TIME", {"TIMEOFFS": 1.0, "TIMEZERO": 2.0}, {}, "TIMEOFFS and TIMEZERO disagree"),
        ("MJD", {"TIMEOFFS": 86400.0}, {}, "whether TIMEOFFS applies to MJD"),
    ],
)
def test_a_keyword_that_cannot_be_applied_is_named(tmp_path, name, keys, primary, message):
    with pytest.raises(UserError, match=message):
        fits_table(tmp_path, fits.Column(name, "D", "d", array=[59277.5, 59287.5]), keys, primary)


def test_an_mjd_does_not_count_from_the_tables_origin(tmp_path):
    mjd = fits.Column("MJD", "D", "d", array=[59277.5, 59287.5])
    assert fits_table(tmp_path, mjd, {"MJDREF": 100.0}).to_numpy().tolist() == ROWS


def test_a_null_is_the_stored_integer(tmp_path):
    def read(stored):
        mjd = fits.Column("MJD", "D", "d", array=[59277.5, 59287.5])
        residual = fits.Column("RESIDUAL", "I", "m", null=0, array=stored)
        return fits_table(tmp_path, mjd, {"TSCAL2": 0.5, "TZERO2": -2.0}, residual=residual)

    assert read([4, 5])["residual_m"].tolist() == [0, 0.5]
    with pytest.raises(UserError, match="row 2: RESIDUAL is empty"):
        read([4, 0])


def test_a_text_table_has_nulls_and_implied_decimals(tmp_path, read):
    mjd = fits.Column("MJD", "F9.1", "d", array=[59277.5, 59287.5])
    fits_table(tmp_path, mjd, {"TNULL2": "-9.99"}, kind=fits.TableHDU)
    content = (tmp_path / "t.fits").read_bytes()
    assert read(content.replace(b"0.42", b"  42")).to_numpy().tolist() == ROWS
    for null in (b"-9.99", b"     "):
        with pytest.raises(UserError, match="row 2: RESIDUAL is empty"):
            read(content.replace(b"-0.10", null))


def votable(system, field, value):
    return f"""<VOTABLE version="1.3"><RESOURCE><TIMESYS ID="c" refposition="GEOCENTER" {system}/>
<TABLE><FIELD name="time" datatype="double" {field}/><FIELD name="residual_m" datatype="double"/>
<FIELD name="sigma_m" datatype="double"/><DATA><TABLEDATA>
<TR><TD>{value!r}</TD><TD>0.42</TD><TD>0.7</TD></TR></TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"""


@pytest.mark.parametrize(
    ("system", "unit", "value"),
    [
        ('timeorigin="2457270.5" timescale="TDB"', "d", 2007.5),
        ('timeorigin="2459277" timescale="TAI"', "s", 86400 - 32.184),
        ('timeorigin="MJD-origin" timescale="UTC"', "d", 59277.5 - 69.184 * SECOND),
        ('timeorigin="JD-origin" timescale="TT"', "d", JD),
        ('timescale="TT"', "yr", 2000 + (JD - 2451545) / 365.25),
    ],
)
def test_a_votables_time_follows_its_timesys(read, system, unit, value):
    table = read(votable(system, f'unit="{unit}" ref="c"', value))
    assert table["jd_tdb"][0] == pytest.approx(JD, abs=0.1 * SECOND, rel=0)


def test_a_timeorigin_that_no_column_refers_to_is_refused(read):
    with pytest.raises(UserError, match="a TIMESYS has a timeorigin, but the column has no ref"):
        read(votable('timeorigin="2400000" timescale="TT"', 'unit="d"', 59278.0))


@pytest.mark.parametrize(
    ("name", "keys", "outcome"),
    [
        *((name, {}, JD) for name in ("split-origin.fits", "offset.fits", "ascii-null.fits")),
        *((name, {}, JD) for name in ("origin.vot", "fast.csv.bz2")),
        ("scaled-null.fits", {}, "row 2: RESIDUAL is empty"),
        ("days-near-2000.csv", {}, "counts days from an unknown origin"),
        ("reduced-jd.csv", {"time_format": "mjd"}, JD + 0.5),
        ("leap-second.csv", {}, 2457754.5),
        ("no-header.txt", NUMBERED, JD),
        ("no-header.txt", {}, "takes numbers for a table without a header"),
    ],
)
def test_the_recorded_origins(shared, name, keys, outcome, caplog):
    file = shared / "tables" / "origins" / name
    if isinstance(outcome, str):
        with pytest.raises(UserError, match=outcome):
            table_in(file, target="Mars", **keys)
    else:
        jd, *rest = table_in(file, target="Mars", **keys).iloc[0]
        assert (jd, rest) == (pytest.approx(outcome, abs=2 * SECOND, rel=0), ROWS[0][1:])
    assert not caplog.text


def test_a_small_jd_is_in_doubt_until_its_origin_is_named(read, caplog):
    assert read("JD,residual_m,sigma_m\n59278.0,1,1")["jd_tdb"][0] == JD + 0.5
    assert "A JD this small may count from 2400000" in caplog.text
    named = read("JD-2400000,residual_m,sigma_m\n59278.0,1,1", columns={"time": "JD-2400000"})
    assert named["jd_tdb"][0] == JD


def test_years_are_julian_epochs_only_by_the_key(tmp_path, caplog):
    def jd(target, **keys):
        (tmp_path / "t").write_text("year,residual_m\n2006.26356852,-0.03\n")
        search = {"table": tmp_path / "t", "target": target, "sigma_m": 0.03, **keys}
        config = config_of({"ephemeris": {"split_moon": True}, "searches": {"it": search}})
        table = stages.table(config, "it")
        cells = read_cells(tmp_path / "t", residuals_header(table.reading))
        return read_tables([cells], table, config.ephemeris.epoch).iloc[0]

    stamped = Time("2006-04-07T06:26:30").jd  # as the published record has it
    row = jd("Moon", time_format="julian_epoch")
    assert (row["jd_tdb"], row["sigma_m"]) == (pytest.approx(stamped, abs=1e-4, rel=0), 0.03)
    assert jd("Mars")["jd_tdb"] == jd("Moon", time_format="decimal_year")["jd_tdb"] < stamped - 0.05
    assert not caplog.text
    jd("Moon")
    assert "which matters for Moon; set the search's `time_format`" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        HEADLESS,
        "Residuals of Mars, 2021\n# by us\n\n" + HEADLESS.replace("\n", "\r\n"),
        "y m d hms residual sigma\n" + HEADLESS,
        HEADLESS.replace("0.7\n", '0.7 "a remark\n', 1) + "% the end\n",
        "2021;3;4;12:00;0,42;0,7;;x\n2021;3;14;12:00;-0,10;0,7\n",
        "2021,3,4,12:00,0.42,0.7,a b\n2021, 3, 14, 12:00, -0.10, 0.7\n",
        HEADLESS.replace(".", ","),
        bz2.compress(HEADLESS.encode(), 1),
    ],
)
def test_a_table_without_a_header(read, content):
    assert read(content, **NUMBERED).to_numpy().tolist() == ROWS


@pytest.mark.parametrize(
    ("parts", "hours"),
    [("4 1 12 0", 1.2), ("4 6", 6), ("4 12.5", 12.5), ("4.25", 6), ("4 0630", 6.5)],
)
def test_the_parts_of_a_time_of_day(read, parts, hours):
    count = 2 + len(parts.split())
    columns = {"time": list(range(1, count + 1)), "residual": count + 1}
    jd = read(f"2021 3 {parts} 0.42", columns=columns, unit="m", sigma_m=1)["jd_tdb"][0]
    assert jd == pytest.approx(JD - 0.5 + hours / 24, abs=1e-8, rel=0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADLESS.replace("0.42", "n/a"), "line 1: column 5 must be a finite number"),
        (HEADLESS.replace("-0.10  0.7", "-0.10"), "line 2: column 6 is empty"),
        (HEADLESS + "the end\n", "line 3: column 3 is empty"),
        ("2021,3,4,12,0,42,0,7\n", "has no decimal point"),
        ("only words\n", "no line has numbers"),
    ],
)
def test_no_row_is_skipped_or_shifted_in_silence(read, content, message):
    with pytest.raises(UserError, match=message):
        read(content, **NUMBERED)


def test_a_damaged_first_row_is_no_title(read):
    with pytest.raises(UserError, match="line 1: 'NaN' is not an ISO date"):
        read("NaN 0.42\n59287.5 -0.1\n", columns={"time": 1, "residual": 2}, unit="m", sigma_m=1)


def test_a_header_states_its_units_even_if_columns_are_numbered(read, caplog):
    table = read("y m d hms resid_km err_km\n" + HEADLESS, **NUMBERED, sigma_m=1)
    assert table["residual_m"][0] == 420
    assert "has the column err_km, so the search's `sigma_m` is not used" in caplog.text


def test_apache_points_file_as_it_is_published(shared):
    keys = {"columns": {"time": 1, "residual": 2}, "unit": "m", "sigma_m": 0.03, "target": "Mars"}
    lines = shared / "lunar/inpop19a-raw-lines.txt"
    table = table_in(lines, time_format="julian_epoch", **keys)
    assert len(table) == 24
    assert table.iloc[0, 2] == -0.0304449796677


@pytest.mark.parametrize("name", ["=SUM(A1)", "+1", "-x", "@a", "'=quoted", "'plain"])
def test_an_instruments_name_stays_text(read, tmp_path, name):
    table = pd.DataFrame(ROWS, columns=["jd_tdb", "target", "residual_m", "sigma_m"])
    table["instrument"] = name
    write_csv(tmp_path / "out.csv", table)
    assert pd.read_csv(tmp_path / "out.csv")["instrument"].str.startswith("'").all()
    assert read_csv(tmp_path / "out.csv").to_numpy().tolist() == table.to_numpy().tolist()
    assert set(read((tmp_path / "out.csv").read_bytes())["instrument"]) == {name}
