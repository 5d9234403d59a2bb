"""Tables in astronomers' formats, written by astropy or by hand."""

import gzip
import warnings

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time
from helpers import table_in
from hypothesis import given, settings
from hypothesis import strategies as st

from pbh_flyby.errors import UserError
from pbh_flyby.files import cells

FORMATS = ["ascii.ecsv", "ascii.ipac", "ascii.mrt", "votable", "fits", "parquet"]
METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3, "ns": 0.299792458, "us": 299.792458}
TIMES = {  # each way to write a time, by its columns
    "jd": lambda t: {"jd": t.jd},
    "mjd": lambda t: {"MJD": t.mjd},
    "iso": lambda t: {"time": t.isot},
    "day of the year": lambda t: {"epoch": t.yday},
    "decimal year": lambda t: {"time": t.decimalyear},
    "Julian epoch": lambda t: {"time": t.jyear},
    "reduced": lambda t: {"jd": t.jd - 2450000},
    "words": lambda t: {"date": t.strftime("%Y %b %d %H:%M:%S")},
    "two columns": lambda t: {"date": t.strftime("%Y-%m-%d"), "time": t.strftime("%H:%M:%S")},
}
TARGETS = [
    {"Mars": "Mars", "Venus": "venus"},
    {"Mars": 499, "Venus": 2},
    {"Mars": "Mars Barycenter", "Venus": "VENUS BARYCENTER"},
]


def written(table, path, form):
    with warnings.catch_warnings(action="ignore"):
        table.write(path, format=form, overwrite=True)
    return path


def sample(**changes):
    columns = {"mjd": [59277.5, 59300.25], "target": ["Mars", "Venus"]}
    return Table(columns | {"o_c": [0.5, -2] * u.km, "err": [1.5, 4] * u.m} | changes)


@settings(max_examples=200)
@given(st.data())
def test_a_table_in_any_form_reads_back(tmp_path_factory, data):
    def one_of(choices):
        return data.draw(st.sampled_from(list(choices)))

    rng, path = np.random.default_rng(data.draw(st.integers(0, 999))), tmp_path_factory.mktemp("t")
    jd = 2455000.5 + np.sort(rng.choice(4000 * 96, 5, replace=False)) / 96 + 0.1 / 86400
    targets, values = rng.choice(["Mars", "Venus"], 5), rng.uniform(1, 9, (2, 5)).round(4)
    values[0] *= rng.choice([-1, 1], 5)
    form, unit = one_of([*FORMATS, ",", ";", "\t", " "]), one_of(METRES)
    round_trip, names = one_of([False, True]), one_of(TARGETS)
    stated = one_of(["declared", "in the name", "by the key"])
    kind, keys = one_of(TIMES), {}
    columns = TIMES[kind](Time(jd, format="jd", scale="tdb"))
    times, headless = list(columns), form not in FORMATS and one_of([False, True])
    if kind == "Julian epoch":
        keys["time_format"] = "julian_epoch"
    if kind == "reduced" and form in ("fits", "ascii.ecsv", ",", ";") and not headless:
        columns, keys["columns"] = {"JD-2450000": columns["jd"]}, {"time": "JD-2450000"}
    elif kind == "reduced":
        columns["jd"], keys["time_format"] = jd, "jd"
    if headless:  # whose columns must be told apart by the separator alone
        stated, names = "by the key", TARGETS[1]
        headless = not (form == " " and kind == "words")
    columns[one_of(["target", "Body", "planet"])] = [names[each] for each in targets]
    end, units = f"_{unit}" * (stated == "in the name"), {}
    for choices, column in zip(
        [["residual", "resid", "OMC"], ["sigma", "err"]], values, strict=True
    ):
        name = one_of(choices) + end
        columns[name], units[name] = column, unit
    order = data.draw(st.permutations(list(columns)))
    if headless:
        numbers = [order.index(name) + 1 for name in columns]
        roles = dict(zip(["target", "residual", "sigma"], numbers[len(times) :], strict=True))
        keys["columns"] = roles | {"time": numbers[: len(times)]}
    file, units = path / "table", units if stated == "declared" else {}
    if form in FORMATS:
        written(Table(columns, units=units)[order], file, form)
    else:
        decimal, line = one_of(".," if form == ";" else "."), one_of(["\n", "\r\n"])
        rows = pd.DataFrame(columns)[order].to_csv(
            sep=form.replace(" ", "~"), decimal=decimal, index=False, header=False
        )
        head = [order, [units.get(name, "-") for name in order]][: 1 + bool(units)]
        if headless:
            tails = (form.join(["", *["7.5"] * rng.integers(3)]) for _ in jd)
            head, rows = [], "".join(map("{}{}\n".format, rows.splitlines(), tails))
        text = "".join(form.join(row) + "\n" for row in head) + rows.replace("~", " ")
        file.write_bytes(text.replace("\n", line).encode(one_of(["utf-8", "utf-8-sig", "utf-16"])))
    if one_of([False, True]):
        file.write_bytes(gzip.compress(file.read_bytes()))
    keys["unit"] = unit if stated == "by the key" else None
    table = table_in(file, round_trip=round_trip, **keys)
    assert table["jd_tdb"].to_numpy() == pytest.approx(jd, abs=1e-5, rel=0)
    assert table["target"].tolist() == targets.tolist()
    metres = values * METRES[unit] / (1 + round_trip)
    assert pytest.approx(metres, rel=1e-9) == table[["residual_m", "sigma_m"]].to_numpy().T


@pytest.mark.parametrize("form", ["ascii.ecsv", "fits"])
def test_astropys_own_times(tmp_path, form):
    table = sample(mjd=Time([59277.5, 59300.25], format="mjd"))
    table.rename_column("mjd", "time")
    found = table_in(written(table, tmp_path / "t", form))["jd_tdb"][0]
    assert found == pytest.approx(2459278.0 + 69.184 / 86400, abs=1e-7, rel=0)  # from UTC


def test_a_fits_time_counts_from_its_reference(tmp_path):
    table = sample(mjd=[43_200.0, 86_400.0] * u.s)
    table.rename_column("mjd", "TIME")
    table.meta["MJDREF"] = 59277.0
    assert table_in(written(table, tmp_path / "t", "fits"))["jd_tdb"].tolist() == pytest.approx(
        [2459278.0, 2459278.5], abs=1e-6, rel=0
    )


@pytest.mark.parametrize("form", FORMATS)
def test_faults_are_named_in_every_form(tmp_path, form, monkeypatch):
    def read(table):
        return table_in(written(table, tmp_path / "t", form))

    assert read(sample()).iloc[0].tolist() == [2459278.0, "Mars", 500, 1.5]
    with pytest.raises(UserError, match="the name residual_m and its declared unit, km, disagree"):
        read(sample(residual_m=[1, 2] * u.km))
    with pytest.raises(UserError, match="row 2: err is empty"):
        read(sample(err=MaskedColumn([1.0, 2.0], mask=[False, True], unit="m")))
    monkeypatch.setattr(cells, "MAX_ROWS", 1)
    with pytest.raises(UserError, match="the limit is 1"):
        read(sample())


@pytest.mark.parametrize("form", ["ascii.ecsv", "votable", "fits"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, form):
    file = written(sample(), tmp_path / "t", form)
    file.write_bytes(file.read_bytes().rstrip(b"\0")[: -45 if form == "votable" else -12])
    with pytest.raises(UserError, match="is not a whole"):
        table_in(file)


def test_one_of_several_tables_is_not_guessed(tmp_path):
    parts = [fits.PrimaryHDU(), fits.table_to_hdu(Table({"a": [1]})), fits.table_to_hdu(sample())]
    fits.HDUList(parts).writeto(tmp_path / "one.fits")
    assert len(table_in(tmp_path / "one.fits")) == 2
    fits.HDUList([*parts, fits.table_to_hdu(sample())]).writeto(tmp_path / "two.fits")
    with pytest.raises(UserError, match="holds 2 tables"):
        table_in(tmp_path / "two.fits")


def test_a_votable_that_links_to_its_data_is_not_followed(tmp_path, serve):
    server = serve(lambda _: (404, b""))
    text = written(sample(), tmp_path / "t", "votable").read_text()
    head, tail = text.partition("<TABLEDATA>")[0], text.partition("</TABLEDATA>")[2]
    (tmp_path / "t").write_text(f'{head}<BINARY><STREAM href="{server.url}"/></BINARY>{tail}')
    with pytest.raises(UserError, match="only links to its data"):
        table_in(tmp_path / "t")
    assert not server.paths


@pytest.mark.parametrize(
    ("name", "keys", "changed"),
    [
        *((name, {}, {}) for name in ["ipac.tbl", "cds.mrt", "vizier.tsv", "units-row.csv"]),
        *((name, {}, {}) for name in ["units-declared.ecsv", "naif-id.csv", "barycenter.csv"]),
        ("date-and-time.csv", {}, {}),
        ("kilometres.csv", {}, {"residual_m": 420, "sigma_m": 700}),
        ("no-units.csv", {"unit": "m"}, {}),
        ("no-target.csv", {"target": "Mars"}, {}),
        ("day-of-year.csv", {}, {"jd_tdb": 2459277.5}),
        ("decimal-year.csv", {}, {"jd_tdb": 2459277.915}),
        ("spaced-date.txt", {}, {"jd_tdb": 2453990.424861}),
        ("mjd-and-seconds.csv", {"columns": {"time": "mjd"}}, {"jd_tdb": 2459277.5}),
    ],
)
def test_the_recorded_forms(shared, name, keys, changed):
    file = shared / "tables" / "forms" / name
    right = {"jd_tdb": 2459278.0, "residual_m": 0.42, "sigma_m": 0.7} | changed
    first = table_in(file, **keys).iloc[0].to_dict()
    assert first.pop("target") == "Mars"
    assert first == pytest.approx(right, abs=1e-6, rel=0)
    for key in keys:
        with pytest.raises(UserError, match=f"`{key}"):
            table_in(file)
