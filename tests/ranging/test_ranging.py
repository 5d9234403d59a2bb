"""JPL's range files against DE440, and against an independent reduction."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest
from common import reduced, reduction_of

from pbh_flyby.errors import UserError
from pbh_flyby.ranging import light_time
from pbh_flyby.ranging.passes import pass_starts
from pbh_flyby.ranging.raw_residuals import AXES, raw_residuals
from pbh_flyby.ranging.reduction import lander_shift_m
from pbh_flyby.ranging.spacecraft import LANDERS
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
        (" 6 14", " 82 14", "spacecraft 82: is of an unsupported kind"),
        (MADE_UP, "236 2011 03 18 1.5e3\n", "is of an unsupported kind"),
        ("0\n", "0\n 6 14 14 2010 MAR\n", "line 3: is not a range; expected spacecraft"),
        ("2010", "2090", "line 2: Earth's orientation is known from"),
        ("2010", "2010", "line 2: is .* km from DE440's range"),
        (MADE_UP, "", "holds no ranges"),
    ],
)
def test_a_bad_line_is_named(tmp_path, old, new, message):
    (tmp_path / "bad.txt").write_text("# a comment\n" + MADE_UP.replace(old, new))
    with pytest.raises(UserError, match=rf"bad\.txt: {message}"):
        reduced(tmp_path / "bad.txt")


def raw(file):
    return raw_residuals([file.read_bytes()], reduction_of([file]))


@pytest.mark.parametrize(
    ("name", "rows", "whole_m", "far_m"),
    [("vikingrange.txt", 1258, 9.4, 7.6), ("mars-pathfinder-range.txt", 90, 2.4, 2.4)],
)
def test_the_landers_leave_what_an_independent_reduction_does(shared, name, rows, whole_m, far_m):
    table = raw(shared / "ranging" / name)
    for craft, own in table.groupby("spacecraft"):
        shift_m = lander_shift_m(own)
        table.loc[own.index, "residual_m"] = own["raw_m"] - own[AXES] @ shift_m
        if craft == 1:
            place_km = LANDERS[1].place_km + shift_m / 1e3
            assert place_km == pytest.approx([2100.730, -2329.120, 1284.504], abs=2e-3)
    assert len(table) == rows
    assert rms(table) == pytest.approx(whole_m, rel=0.05)
    assert rms(table.query("sun_angle_deg > 30")) == pytest.approx(far_m, rel=0.05)


def test_mariner_9_and_juno_leave_the_listed_residuals(shared):
    mariner, juno = (
        raw(shared / "ranging" / name) for name in ("mariner9obs.txt", "juno_range.txt")
    )
    assert mariner["raw_m"][:3].tolist() == pytest.approx([-56.4, -74.4, -211.1], abs=0.1)
    far = mariner.query("sun_angle_deg > 30").rename(columns={"raw_m": "residual_m"})
    assert rms(far) == pytest.approx(64, rel=0.05)
    assert juno["raw_m"].tolist() == pytest.approx([-15.5, 11.3, 12.8, 30.7], abs=0.1)
    assert set(juno["target"]) == {"Jupiter"}


def test_each_mission_has_its_own_noise_and_parameters(shared, mro, residuals, caplog):
    names = ["mariner9obs.txt", "vikingrange.txt", "mars-pathfinder-range.txt", "juno_range.txt"]
    table = reduced(mro, *(shared / "ranging" / name for name in names))
    own = table[table["instrument"] == "MRO"].reset_index(drop=True)
    assert own[residuals.columns].equals(residuals)
    sigma = table.groupby("instrument")["sigma_m"].median()
    assert sigma["MRO"] < sigma["Pathfinder"] < 3 < sigma["Viking 1"] < 10 < sigma["Mariner 9"]
    moved = table.loc[table["nuisance_viking_lander_2_z"] != 0, "instrument"]
    assert set(moved) == {"Viking 2"}
    assert not caplog.text


def test_a_planet_that_is_not_a_body_is_named(shared):
    file = shared / "ranging" / "juno_range.txt"
    settings = reduction_of([file]).model_copy(update={"bodies": {"Mars": 4}})
    with pytest.raises(UserError, match=r"ranges Jupiter, which ephemeris\.bodies lacks"):
        raw_residuals([file.read_bytes()], settings)


def test_a_pass_ends_with_a_gap_or_its_length():
    time_d, station = pd.Series([0, 0.1, 0.2, 0.6, 0.7, 0.15]), pd.Series([1, 1, 1, 1, 1, 2])
    assert pass_starts(time_d, [station], 0.25, 0.75).tolist() == [0, 0, 0, 0.6, 0.6, 0.15]
    assert pass_starts(time_d, [station], 0.5, 0.5).tolist() == [0, 0, 0, 0.5, 0.5, 0.15]
