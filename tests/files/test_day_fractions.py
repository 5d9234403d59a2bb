"""Dates with a fraction of a day, as the Minor Planet Center writes them."""

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from astropy.time import Time
from helpers import ATLAS, config_of, table_in

from pbh_flyby.api.flyby_table import read_flybys
from pbh_flyby.config.reading import read_assignments
from pbh_flyby.errors import UserError
from pbh_flyby.notation import dated

MARCH, SEPTEMBER = 2460738.75, 2460922.75  # 06:00 on the fourth day of each month of 2025
IN_THREE_WORDS = {
    "2025 03 04.25": MARCH,
    "2025  3  4.25000": MARCH,
    "2025 03 04.25 TT": MARCH,
    "2025 Mar. 4.25": MARCH,
    "2025 Mar. 4.25 TT": MARCH,
    "2025 March 4.25": MARCH,
    "2025 Sept. 4.25": SEPTEMBER,
    "2025 SEP 04.25 TDB": SEPTEMBER,
    "2025 Sept. 4": SEPTEMBER - 0.25,
    "2025 03 04": MARCH - 0.25,
    "4.25 March 2025": MARCH,
}
DATES = IN_THREE_WORDS | dict.fromkeys(
    ["2025-03-04.25", "2025/3/4.25", "2025-Mar-04.25", "2025-063.25", "Mar. 4.25 2025"], MARCH
)
NO_DATES = [
    "2025 02 29.5", "2025 13 04.25", "2025 03 00.5", "2025 03 04.25 06:00", "2025.03.04.12",
    "03 04.25 2025", "25 03 04.25", "2025 Mars 4.25", "2025 03 04.2.5", "9999 12 31.99999999999999",
]  # fmt: skip
NAMES = ["time", "target", "residual_m", "sigma_m"]


@pytest.fixture
def read(tmp_path):
    def read(text, **keys):
        (tmp_path / "t").write_text(text)
        return table_in(tmp_path / "t", **keys).to_numpy().tolist()

    return read


@pytest.mark.parametrize(("date", "jd"), DATES.items())
def test_every_date_in_a_config(date, jd):
    place = {"position_m": [4849339.6, -360427.7, 4114750.7]}
    search = {"jpl_range": __file__, "stations": {99: place | {"before": {date: place}}}}
    config = config_of(
        {"encounters": {"it": ATLAS | {"perihelion_date": date}}, "searches": {"it": search}},
        read_assignments([f"ephemeris.epoch={date}"]),
    )
    assert config.ephemeris.epoch == config.encounters["it"].perihelion_date == jd
    assert list(config.searches["it"].stations[99].before) == [jd]


@pytest.mark.parametrize("kind", [pd.DataFrame, Table, "bytes"])
def test_a_table_of_flybys(kind):
    dates = np.array(list(DATES), dtype="S" if kind == "bytes" else "U")
    columns = {key: [value] * len(dates) for key, value in ATLAS.items()}
    table = (Table if kind == "bytes" else kind)(columns | {"perihelion_date": dates})
    assert read_flybys(config_of(), table, "f").paths[:, -1].tolist() == list(DATES.values())


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize(("date", "jd"), DATES.items())
def test_a_date_in_one_cell(read, date, jd, separator):
    text = f"{separator.join(NAMES)}\n{separator.join([date, 'Mars', '0.42', '0.7'])}\n"
    assert read(text) == [[jd, "Mars", 0.42, 0.7]]


@pytest.mark.parametrize(("date", "jd"), IN_THREE_WORDS.items())
def test_a_table_without_a_header(read, date, jd):
    keys, words = {"target": "Mars", "unit": "m", "sigma_m": 0.7}, len(date.split())
    right = [[jd, "Mars", 0.42, 0.7]]
    for time in ([1, 2, 3], list(range(1, words + 1))):
        assert read(f"{date} 0.42", columns={"time": time, "residual": words + 1}, **keys) == right
    for separator in ",;\t":
        assert read(f"{date}{separator}0.42", columns={"time": 1, "residual": 2}, **keys) == right


def test_a_decimal_comma_in_the_day(read):
    assert read(f"{';'.join(NAMES)}\n2025 03 04,25;Mars;0,42;0,7") == [[MARCH, "Mars", 0.42, 0.7]]


def test_a_time_of_day_must_agree_with_the_fraction(read):
    text = f"date,{','.join(NAMES)}\n2025-03-04.25,06:00,Mars,0.42,0.7"
    assert read(text)[0][0] == MARCH
    with pytest.raises(UserError, match=r"line 2: the date .* and the time of day .* disagree"):
        read(text.replace("06:00", "18:00"))


@pytest.mark.parametrize("date", NO_DATES)
def test_what_is_no_clear_date_is_refused(read, date):
    with pytest.raises(UserError, match="epoch: must be a date"):
        config_of({"ephemeris": {"epoch": date}})
    with pytest.raises(UserError, match="line 2: "):
        read(f"{','.join(NAMES)}\n{date},Mars,0.42,0.7")


@pytest.mark.parametrize(("error_d", "last_digit_d"), [(0.5, 0.1), (0.0005, 0.0001)])
def test_the_dates_in_our_reports_read_back(error_d, last_digit_d):
    for jd in Time("2025-03-14").jd + np.random.default_rng(0).uniform(-999, 999, 20):
        epoch = config_of({"ephemeris": {"epoch": dated(jd, error_d).split()[0]}}).ephemeris.epoch
        assert abs(epoch - jd) < 0.501 * last_digit_d
