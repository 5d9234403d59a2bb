"""Residual tables whose ranges do not all start at Earth."""

import numpy as np
import pandas as pd
import pytest
from helpers import config_of, table_in
from search_helpers import settings_of

from pbh_flyby import UserError
from pbh_flyby.links import Link, links_in
from pbh_flyby.ranging.sun_angle import away_from_sun
from pbh_flyby.search.dataset import prepare


@pytest.fixture
def written(tmp_path):
    def write(*observers, column="observer"):
        rows = [f"{2460300 + day},{each},Mars,{day},1" for day, each in enumerate(observers)]
        (tmp_path / "mine.csv").write_text(
            "\n".join([f"jd,{column},target,residual_m,sigma_m", *rows])
        )
        return str(tmp_path / "mine.csv")

    return write


def test_an_observer_is_read_as_a_target_is_and_is_earth_by_default(written):
    table = table_in(written("venus", "299", "", "Jupiter Barycenter", column="Observer"))
    assert list(table["observer"]) == ["Venus", "Venus", "Earth", "Jupiter"]


def test_a_table_of_ranges_from_earth_has_no_observer_column(written):
    assert "observer" not in table_in(written("Earth", "399"))


def test_the_keys_supply_the_observer_or_name_its_column(written):
    file = written("Mercury", "Venus", column="from")
    assert set(links_in(table_in(file))) == {Link("Mars")}
    assert set(links_in(table_in(file, observer="jupiter"))) == {Link("Mars", "Jupiter")}
    assert list(table_in(file, columns={"observer": "from"})["observer"]) == ["Mercury", "Venus"]


def test_a_column_that_names_no_body_needs_the_key_observer(written):
    for cells, body in ((["DSS-14", "Goldstone"], "Earth"), (["Venus orbiter"] * 2, "Venus")):
        with pytest.raises(UserError, match=f"holds '{cells[0]}', which is no body.*`observer`"):
            table_in(written(*cells))
        assert set(links_in(table_in(written(*cells), observer=body))) == {Link("Mars", body)}


@pytest.mark.parametrize(
    ("observers", "keys", "message"),
    [
        (["Venus", "Vulcan"], {}, "line 3: unknown observer 'Vulcan'"),
        (["Venuss"], {}, "line 2: unknown observer 'Venuss'; did you mean Venus"),
        (["DSS-14"], {"columns": {"observer": "observer"}}, "line 2: unknown observer 'DSS-14'"),
        (["Venus", "4"], {}, "line 3: a range cannot go from Mars to itself"),
        (["Venus"], {"observer": "Vulcan"}, r"searches\.it\.observer: unknown observer 'Vulcan'"),
        (["Venus"], {"observer": "4", "target": "Mars"}, r"it\.observer: a range cannot go from"),
    ],
)
def test_a_bad_observer_is_refused(written, observers, keys, message):
    with pytest.raises(UserError, match=message):
        table_in(written(*observers), **keys)


def test_the_key_observer_needs_a_table():
    with pytest.raises(UserError, match=r"it\.observer: has no effect without a `table`"):
        config_of({"searches": {"it": {"mock": {}, "observer": "Venus"}}})


def two_links(jd):
    """Equal residuals of Mars at the same times, from Earth and from Venus."""
    rows = pd.DataFrame({"jd_tdb": jd, "target": "Mars", "sigma_m": 1.0})
    rows["residual_m"] = np.random.default_rng(0).normal(size=len(jd))
    return pd.concat([rows.assign(observer=it) for it in ("Earth", "Venus")], ignore_index=True)


@pytest.mark.parametrize("rows", [100, 3000])
def test_links_that_share_a_target_are_neither_merged_as_repeats_nor_averaged(snapshot, rows):
    table = two_links(np.linspace(2460300, 2460600, rows))
    data = prepare(snapshot, table, settings_of(refit={"belt": "none", "forces": None}))
    assert (len(data.schedule) < len(table)) == (rows == 3000)
    used = data.points.of_row >= 0
    assert used.mean() > 0.99
    of_points = np.array(links_in(data.schedule.link_columns))[data.points.of_row[used]]
    assert (of_points == np.array(links_in(table[used]))).all()


def test_a_tables_sun_cut_follows_each_rows_observer(snapshot):
    # Mars passed behind the Sun as seen from Earth on 2023-11-18, but not as seen from Venus.
    kept = away_from_sun(two_links(2460266.5 + np.arange(3.0)), snapshot, 10)
    assert list(kept["observer"]) == ["Venus"] * 3
