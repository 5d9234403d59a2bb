"""JPL's ranges to its Mars orbiters."""

import gzip
import re

import numpy as np
import pytest
from common import reduced

from pbh_flyby.errors import UserError
from pbh_flyby.ranging import light_time
from pbh_flyby.ranging.stations import known_stations, terrestrial_km

MADE_UP = " 6 14 14 2010 MAR 01 12:00:00  777000000.000   0\n"


@pytest.fixture(scope="module")
def mro(shared):
    return shared / "ranging" / "mrorange2006-2013.txt"


@pytest.fixture(scope="module")
def residuals(mro):
    return reduced(mro)


@pytest.fixture(scope="module")
def odyssey(shared):
    return shared / "ranging" / "odyrange-excerpt.txt"


def rms(table):
    return np.sqrt((table["residual_m"] ** 2).mean())


def test_real_ranges_reduce_to_under_a_metre(residuals):
    assert len(residuals) == 1506
    assert rms(residuals) < 0.65
    assert 0.25 < residuals["residual_m"].autocorr() < 0.45


def test_the_cable_delay_helps(mro, residuals, tmp_path):
    (tmp_path / "late.txt").write_text(mro.read_text().replace("  77\n", "   0\n"))
    assert rms(reduced(tmp_path / "late.txt")) > 1.1 * rms(residuals)


def test_plates_carry_the_stations_from_2003():
    stations, in_2013 = known_stations({}), np.array([2456293.5])
    moved = terrestrial_km(stations, np.array([34]), in_2013) * 1e3 - stations[34][0].position_m
    assert moved[0] == pytest.approx([-0.335, -0.041, 0.392], abs=1e-3)


def test_station_clocks_are_not_tdb(mro, monkeypatch):
    monkeypatch.setattr(light_time, "tdb_less_tt_s", lambda place, _: np.zeros(len(place)))
    assert rms(reduced(mro)) > 10


def test_the_cut_from_the_sun_follows_the_config(mro, residuals):
    assert (
        len(reduced(mro, min_sun_angle_deg=60))
        < len(residuals)
        < len(reduced(mro, min_sun_angle_deg=0))
        == 1993
    )


def test_the_file_as_people_save_it(mro, residuals, tmp_path):
    lines = [line.rsplit(None, 1)[0] for line in mro.read_text().splitlines() if line[:1] == " "]
    (tmp_path / "saved.txt").write_bytes("\r\n\r\n".join(lines[::-1]).lower().encode("utf-16"))
    again = reduced(tmp_path / "saved.txt")
    assert again["residual_m"].to_numpy() == pytest.approx(residuals["residual_m"], abs=1e-3)


def test_users_can_add_a_station(mro, residuals, tmp_path):
    (tmp_path / "new.txt").write_text(mro.read_text().replace(" 6 34 34 ", " 6 99 99 "))
    with pytest.raises(UserError, match=r"new\.txt: line 61: unknown station 99"):
        reduced(tmp_path / "new.txt")
    (place,) = known_stations({})[34]
    added = {"99": {"position_m": place.position_m, "velocity_m_yr": place.velocity_m_yr}}
    assert rms(reduced(tmp_path / "new.txt", stations=added)) == pytest.approx(
        rms(residuals), rel=0.01
    )


def test_odyssey_spans_the_move_of_station_65(odyssey):
    table = reduced(odyssey)
    assert len(table) == 548
    assert rms(table) < 0.65


@pytest.mark.parametrize("era", [0, 1])
def test_one_position_for_station_65_holds_only_in_its_own_era(odyssey, era):
    place = known_stations({})[65][era]
    assert rms(reduced(odyssey, stations={65: {"position_m": place.position_m}})) < 0.65


def test_a_users_station_may_have_moved(odyssey, tmp_path, caplog):
    (tmp_path / "new.txt").write_text(odyssey.read_text().replace(" 65 65 ", " 99 99 "))
    old, new = ({"position_m": era.position_m} for era in known_stations({})[65])
    moved = reduced(tmp_path / "new.txt", stations={99: new | {"before": {"2005-03-15": old}}})
    assert rms(moved) < 0.65
    assert not caplog.text
    unmoved = reduced(tmp_path / "new.txt", stations={99: new})
    assert re.search("of station 99's .* are far off. If it was moved", caplog.text)
    assert unmoved["sigma_m"][0] < 0.75


def test_three_orbiters_make_one_table_with_a_row_for_each_pass(shared, mro, odyssey):
    mgs = shared / "ranging" / "mgsrange-excerpt.txt"
    table = reduced(mgs, odyssey, mro, min_sun_angle_deg=0)
    assert table["instrument"].value_counts().to_dict() == {"MRO": 1993, "Odyssey": 684, "MGS": 9}
    assert table["jd_tdb"].is_monotonic_increasing


def test_each_spacecraft_has_its_own_bias_and_sigma(mro, residuals, tmp_path):
    """Every other pass is given to a second spacecraft, 30 m off and with 3 m more of noise."""
    rows, rng = [line.split() for line in mro.read_text().splitlines()], np.random.default_rng(0)
    rows = [row for row in rows if row and not row[0].startswith("#")]
    for row in rows[::2]:
        row[0], row[7] = "5", str(float(row[7]) + rng.normal(30, 3) / 149.896)
    (tmp_path / "two.txt.gz").write_bytes(gzip.compress("\n".join(map(" ".join, rows)).encode()))
    sigma = reduced(tmp_path / "two.txt.gz").groupby("instrument")["sigma_m"].first()
    assert sigma["Odyssey"] == pytest.approx(3.06, rel=0.1)
    assert sigma["MRO"] == pytest.approx(rms(residuals), rel=0.2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("MAR", "MRZ", "line 2: is not a range"),
        ("MAR 01", "FEB 30", "line 2: day"),
        ("777000000.000", "nan", "line 2: has a light time"),
        (" 6 14", " 1 14", "line 2: spacecraft 1 is a lander"),
        ("2010", "2090", "line 2: Earth's orientation is known from"),
        ("2010", "2010", "line 2: is .* km from DE440's range"),
        (MADE_UP, "", "holds no ranges"),
    ],
)
def test_a_bad_line_is_named(tmp_path, old, new, message):
    (tmp_path / "bad.txt").write_text("# a comment\n" + MADE_UP.replace(old, new))
    with pytest.raises(UserError, match=rf"bad\.txt: {message}"):
        reduced(tmp_path / "bad.txt")
