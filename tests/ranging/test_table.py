import gzip
import io
from datetime import datetime

import pandas as pd
import pytest
from helpers import config_of, table_in

from pbh_flyby.errors import UserError
from pbh_flyby.files import cells
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.text import read_text
from pbh_flyby.ranging.sufficiency import check_searchable
from pbh_flyby.refit.settings import Refit

HEADER, *ROWS = LINES = [
    "time,target,residual_m,sigma_m",
    "2020-01-02T06:00:00,Mars,1.125,0.5",
    "2020-01-02T06:00:00,Venus,-20.25,10",
    "2021-11-30T00:00:00,Mars,-3e-2,0.5",
]
CLEAN = "\n".join(LINES) + "\n"
VALUES = [
    [2458850.75, "Mars", 1.125, 0.5],
    [2458850.75, "Venus", -20.25, 10],
    [2459548.5, "Mars", -0.03, 0.5],
]


def dated(first, second):
    return CLEAN.replace("2020-01-02T06:00:00", first).replace("2021-11-30T00:00:00", second)


def as_parquet(**options):
    return pd.read_csv(io.StringIO(CLEAN), **options).to_parquet()


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": ("Résidus à 30°\n" + CLEAN).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.125,0.5", '"1,125","0,5"'),
    "title": 'Residuals, by target, "draft\n# time, target, residual_m and sigma_m follow\n\n'
    + CLEAN,
    "NumPy's header": "# " + CLEAN.replace(",", "   "),
    "whitespace with a clock": CLEAN.replace(",", " \t").replace("T", " "),
    "letter case": CLEAN.upper(),
    "units in brackets": CLEAN.replace("_m", " (m)"),
    "column order": "\n".join(",".join(line.split(",")[::-1]) for line in LINES),
    "extra columns": "\n".join(
        f'{n},{line},"a, note\nbelow",' for n, line in enumerate(LINES)
    ).replace('"a, note\nbelow"', "note", 1),
    "empty rows": "\n,,,\n\n".join(LINES) + "\n# the end\n",
    "padded": CLEAN.replace(",", " , "),
    "unsorted": "\n".join([HEADER, *ROWS[::-1]]),
    "Julian dates": dated("2458850.75", "2459548.5"),
    "MJD": dated("58850.25", "59548"),
    "other unambiguous dates": dated("2020-01-02T07:00+01:00", "30-Nov-2021"),
    "days of the year": dated("2020-002T06:00:00", "2021-334"),
    "dates in words": dated("2020 JAN 02 06:00:00", "2021 Nov 30").replace(",", " "),
    "Markdown": "\n".join(f"|{row}|" for row in [HEADER, "---,---", *ROWS]).replace(",", "|"),
    "gzip": gzip.compress(CLEAN.encode()),
    "other names": CLEAN.replace(HEADER, "Epoch,Body,O-C [m],err [m]"),
    "a name apart from its unit": CLEAN.replace("_m", " (m)").replace(",", " "),
    "a row of units": CLEAN.replace(HEADER, "time,target,residual,sigma\n,,[m],metres"),
    "NAIF ids": CLEAN.replace("Mars", "499").replace("Venus", "2"),
    "barycentres": CLEAN.replace("Mars", "MARS BARYCENTER").replace(",", " "),
    "Horizons' names": CLEAN.replace("Mars", "Mars Barycenter (4)"),
    "date and time": CLEAN.replace("T", ",").replace("time", "date,time"),
    "date and time, spaced": CLEAN.replace("T", ",").replace("time", "date,utc").replace(",", " "),
    "MJD and a clock": dated("58850,06:00", "59548,00:00").replace("time", "mjd,time"),
    "times that agree": dated("2020-01-02,58850.25", "2021-11-30,59548").replace(
        "time", "date,mjd"
    ),
    "rival names beside our own": "\n".join(
        [f"{HEADER},epoch,residual_km,error,body", *(f"{row},51544,9,9,Sun" for row in ROWS)]
    ),
    "Parquet": as_parquet(),
    "Parquet with a zone": pd.read_csv(io.StringIO(CLEAN))
    .assign(time=lambda it: pd.to_datetime(it["time"], utc=True).dt.tz_convert("+05:30"))
    .to_parquet(),
    "Parquet with timestamps": as_parquet(parse_dates=["time"], dtype={"target": "category"}),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        path = tmp_path / "mine.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return table_in(path, **keys)

    return read


@pytest.mark.parametrize("form", SAVED)
def test_tables_as_people_save_them(read, form):
    table = read(SAVED[form])
    assert list(table.columns) == ["jd_tdb", "target", "residual_m", "sigma_m"]
    assert table.to_numpy().tolist() == VALUES


def test_the_searched_rows_are_a_valid_table(read, tmp_path):
    table = read(CLEAN).assign(nuisance_plasma=[0.1, 0.2, 1 / 3])
    write_csv(tmp_path / "residuals.csv", table)
    assert read((tmp_path / "residuals.csv").read_bytes()).equals(table)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2021-11-30T00:00:00", "01/02/2021", "line 4: the date '01/02/2021' is ambiguous"),
        ("2021-11-30T00:00:00", "2021-02-30", "line 4: '2021-02-30' is not an ISO date"),
        ("2021-11-30T00:00:00", "12021.9", "line 4: .* over 100 years from the epoch"),
        ("2021-11-30T00:00:00", "2021-366", "line 4: '2021-366' is not an ISO date"),
        ("2021-11-30T00:00:00", "1900-01-01", "line 4: .* over 100 years from the epoch"),
        ("-20.25", "", "line 3: residual_m is empty"),
        (",-20.25,10", "", "line 3: residual_m is empty"),
        ("-20.25", "NaN", "line 3: residual_m must be a finite number"),
        ("-20.25", "1e999", "line 3: residual_m must be a finite number"),
        ("-20.25", "#N/A", "line 3: residual_m must be a finite number"),
        ("-20.25", '"1,234"', "line 3: residual_m '1,234' is ambiguous"),
        ("-20.25", "-20,25", "line 3: has 5 fields, but the header has 4"),
        ("-20.25", '"-20.25', "line 3: has a stray quote"),
        (",10", ",0", "line 3: sigma_m must be above 0"),
        (",10", ",-1", "line 3: sigma_m must be above 0"),
        ("Venus", "Venis", "line 3: unknown target 'Venis'; did you mean Venus"),
        ("Venus", "Earth", "line 3: a range cannot go from Earth to itself"),
        ("Venus", "399", "line 3: a range cannot go from Earth to itself"),
        ("Venus", "Venus (4)", r"line 3: the target 'Venus \(4\)' has the id of Mars"),
        ("sigma_m", "weight", r"line 1: the column sigma_m is missing; .* `columns\.sigma`"),
        ("sigma_m", "sigma", "line 1: the column sigma states no unit; give the search's `unit`"),
        ("sigma_m", "sigma (Hz)", "line 1: .* is in 'Hz', which is no length or light time"),
        ("sigma_m", "sigma_ns", "line 1: .* holds light times; set the search's `round_trip`"),
        ("sigma_m", "err_m,sig_m", "line 1: both err_m and sig_m could be the sigma"),
        ("target", "who", "line 1: the column target is missing; .* `target`"),
        ("sigma_m\n", "sigma_m\nd,,km,km\n", "line 1: the name residual_m and .* km, disagree"),
        ("sigma_m", "sigma_m,Sigma_m", "line 1: the column sigma_m appears twice"),
        (HEADER, "", "has no header"),
        ("\n".join(ROWS), "", "has a header but no rows"),
    ],
)
def test_a_fault_names_the_file_the_line_and_the_cause(read, old, new, message):
    with pytest.raises(UserError, match=rf"mine\.csv: {message}"):
        read(CLEAN.replace(old, new))


def test_a_row_that_starts_with_a_spreadsheet_error_is_not_a_comment(read):
    with pytest.raises(UserError, match="line 4: '#VALUE!' is not an ISO date"):
        read(CLEAN.replace("2021-11-30T00:00:00", "#VALUE!"))


def test_faults_in_parquet(read):
    table = {
        "time": [datetime(2020, 1, 1)] * 2,
        "target": "Mars",
        "residual_m": [1, None],
        "sigma_m": 1,
    }
    with pytest.raises(UserError, match="row 2: residual_m is empty"):
        read(pd.DataFrame(table).to_parquet())
    with pytest.raises(UserError, match="not a whole Parquet table"):
        read(as_parquet()[:-50])


def test_too_many_and_too_few_rows(read, monkeypatch):
    with pytest.raises(UserError, match=r"mine\.csv: ends after 3 rows .* refit's 11 parameters"):
        check_searchable(read(CLEAN), Refit(states="Mars", masses="Sun"), "mine.csv")
    monkeypatch.setattr(cells, "MAX_ROWS", 2)
    with pytest.raises(UserError, match="has 3 rows; the limit is 2"):
        read(CLEAN)


def test_an_mjd_that_could_be_a_spreadsheets_date_is_warned_of(read, caplog):
    assert read(dated("43832", "44530").replace("time", "MJD"))["jd_tdb"][0] == 2443832.5
    assert not caplog.text
    read(dated("43832", "44530"))
    assert "line 2: the time 43832 is read as an MJD" in caplog.text


@pytest.mark.parametrize(
    ("names", "keys", "metres"),
    [
        ("residual_km,sigma_km", {}, 1e3),
        ("residual_km,sigma_km", {"unit": "mm"}, 1e3),
        ("residual [Mm],sigma [Mm]", {}, 1e6),
        ("o-c,sigma", {"unit": "cm"}, 0.01),
        ("residual_m,sigma_m", {"round_trip": True}, 0.5),
        ("residual (µs),sigma (µs)", {"round_trip": True}, 149.896229),
        ("residual_ns,sigma_ns", {"round_trip": False}, 0.299792458),
        ("a_km,b", {"columns": {"residual": "a", "sigma": "B"}, "unit": "km"}, 1e3),
    ],
)
def test_units_become_one_way_metres(read, names, keys, metres):
    table = read(CLEAN.replace("residual_m,sigma_m", names), **keys)
    assert table[["residual_m", "sigma_m"]].iloc[0].tolist() == pytest.approx(
        [1.125 * metres, 0.5 * metres]
    )


def test_light_times_by_the_key_need_round_trip_too(read):
    text = CLEAN.replace("_m", "")
    with pytest.raises(UserError, match=r"holds light times; set the search's `round_trip`"):
        read(text, unit="ns")
    for round_trip, metres in ((False, 0.149896229), (True, 0.0749481145)):
        assert read(text, unit="ns", round_trip=round_trip)["sigma_m"][0] == pytest.approx(metres)


def test_a_decimal_year_is_a_share_of_its_calendar_year(read):
    assert read(dated("2020.5", "2021.5"))["jd_tdb"].tolist()[1:] == [2459032.5, 2459398.0]


def test_times_that_are_in_doubt_are_settled_by_the_key(read):
    seconds = dated("58850,52200", "59548,600").replace("time", "mjd,time")
    for text in (seconds, seconds.replace("52200", "600")):
        with pytest.raises(UserError, match=r"line 2: .*both time and mjd .* `columns\.time`"):
            read(text)
    assert read(seconds, columns={"time": "mjd"})["jd_tdb"][0] == 2458850.5
    parts = dated("2020,1,2,06:00", "2021,11,30,0:00").replace("time", "year,month,day,hms")
    with pytest.raises(UserError, match="year holds only whole years"):
        read(parts)
    listed = {"time": ["year", "month", "day", "hms"]}
    assert read(parts, columns=listed).to_numpy().tolist() == VALUES
    with pytest.raises(UserError, match="counts s from an unknown start"):
        read(dated("52200", "53000").replace("time", "time_s"))
    with pytest.raises(UserError, match=r"`columns\.time`: no column is 'tme'; did you mean time"):
        read(CLEAN, columns={"time": "tme"})


def test_the_key_target_is_for_a_table_without_that_column(read):
    assert read(CLEAN, target="Venus").to_numpy().tolist() == VALUES
    assert set(read(CLEAN.replace("target", "note"), target="4")["target"]) == {"Mars"}


def test_several_files_are_one_table(tmp_path):
    (tmp_path / "a.csv").write_text(f"{HEADER}\n{ROWS[2]}\n{ROWS[1]}")
    (tmp_path / "b.txt").write_text(
        "mjd residual_cm sigma_cm instrument nuisance_x\n58850.25 112.5 50 MRO 7"
    )
    table = table_in(tmp_path / "a.csv", tmp_path / "b.txt", target="Mars")
    assert table.iloc[:, :4].to_numpy().tolist() == VALUES
    assert table["instrument"].tolist() == ["MRO", "Venus", "Mars"]
    assert table["nuisance_x"].tolist() == [7, 0, 0]


def test_instruments_are_one_in_any_case_and_may_be_left_empty(read):
    named = [
        f"{HEADER},Instrument",
        f'{ROWS[0]},"Mars\nExpress"',
        ROWS[1],
        f"{ROWS[2]},MARS EXPRESS",
    ]
    assert read("\n".join(named))["instrument"].tolist() == [
        "Mars Express",
        "Venus",
        "Mars Express",
    ]


def test_the_limits_hold_for_what_is_unpacked(read, tmp_path):
    (tmp_path / "big.gz").write_bytes(gzip.compress(bytes(2_000_000)))
    with pytest.raises(UserError, match="once unpacked: larger than the limit of 1 MB"):
        read_text(tmp_path / "big.gz", limit_mb=1)
    with pytest.raises(UserError, match="is not a whole compressed file"):
        read(gzip.compress(CLEAN.encode())[:-12])


def test_residuals_that_are_all_the_same_are_refused():
    table = pd.DataFrame({"jd_tdb": range(60), "target": "Mars", "residual_m": 0.0, "sigma_m": 1})
    with pytest.raises(UserError, match="all 60 residuals of Mars are 0 m"):
        check_searchable(table, Refit(states=(), masses=()), "mine.csv")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"table": __file__, "unit": "miles"}, "unit: must be one of mm"),
        ({"table": __file__, "target": "Marz"}, "target: unknown target 'Marz'; did you mean Mars"),
        ({"table": __file__, "round_trip": "twice"}, "round_trip: must be true or false"),
        ({"table": __file__, "columns": {"error": "x"}}, "columns.error: unknown key"),
        ({"table": [__file__, __file__]}, "table: lists .* twice"),
        ({"table": [__file__, "no.csv"]}, "table: there is no file 'no.csv'"),
        ({"table": []}, "table: must be a file, or a list of files"),
        ({"mock": {}, "unit": "km"}, "unit: has no effect without a `table`"),
    ],
)
def test_a_bad_key_is_named(keys, message):
    with pytest.raises(UserError, match=rf"searches\.it\.{message}"):
        config_of({"searches": {"it": keys}})
