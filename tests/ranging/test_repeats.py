"""Rows that list one measurement several times count once, and independent rows all count."""

import numpy as np
import pandas as pd
import pytest
from helpers import table_in
from repeats import INDEPENDENT, REPEATED, errors, simulated
from search_helpers import examined

from pbh_flyby.errors import UserError
from pbh_flyby.ranging.repeats import first_of_repeats
from pbh_flyby.ranging.sufficiency import check_searchable
from pbh_flyby.refit.settings import Refit
from pbh_flyby.search.points import points_of

SEEDS = range(500, 510)


@pytest.mark.parametrize("case", INDEPENDENT)
def test_independent_rows_all_count(case):
    assert errors(INDEPENDENT[case], SEEDS).tables_with_a_loss == 0


@pytest.mark.parametrize(
    "case",
    ["10 copies", "2 copies", "10 copies within 2 minutes", "2 equal copies, rounded to 0.1 m"],
)
def test_repeats_are_merged(case):
    found = errors(REPEATED[case], SEEDS)
    assert found.copies_left < 0.01
    assert found.measurements_lost == 0


def test_repeats_and_independent_rows_at_one_time_are_told_apart():
    found = errors(REPEATED["3 independent rows, 10 copies of each"], SEEDS)
    assert found.copies_left < 0.01
    assert found.measurements_lost < 0.03


def test_one_exact_copy_is_found_among_independent_pairs():
    table = simulated(0, independent=2)
    first = first_of_repeats(pd.concat([table, table.iloc[[7]]]))
    assert first.tolist() == [*range(80), 7]


def test_a_merged_row_keeps_its_sigma(snapshot):
    table = simulated(0, copies=10)
    points = points_of(table, snapshot, passes_share_errors=False).table
    assert points["sigma_m"].tolist() == [0.5] * 40
    medians = np.median(table["residual_m"].to_numpy().reshape(40, 10), axis=1)
    assert points["residual_m"].to_numpy() == pytest.approx(medians)


def test_repeats_in_several_files(tmp_path):
    table = simulated(0, copies=2, spread_s=69)
    table[::2].assign(instrument="first").to_csv(tmp_path / "a.csv", index=False)
    table[1::2].assign(instrument="second").to_csv(tmp_path / "b.csv", index=False)
    first = first_of_repeats(table_in(tmp_path / "a.csv", tmp_path / "b.csv"))
    assert first.tolist() == np.repeat(np.arange(0, 80, 2), 2).tolist()


@pytest.mark.parametrize("seed", range(3))
def test_repeats_give_no_steps_and_no_flyby(snapshot, seed):
    p, told = examined(snapshot, simulated(seed, copies=10), noise="white")
    assert p > 0.01
    assert not (told.steps or told.outliers)
    assert "merged 360 of the 400 rows" in told.warnings[0]


def test_repeats_do_not_make_a_table_long_enough():
    table = simulated(0, times=6, copies=10, spread_s=60)
    with pytest.raises(UserError, match=r"after 6 rows at distinct times \(54 rows only repeat"):
        check_searchable(table, Refit(states=(), masses=()), "mine.csv")


def test_apache_points_ranges_all_count(shared):
    table = pd.read_csv(shared / "lunar/inpop19a-apache-point.csv", comment="#")
    table = table.assign(jd_tdb=2451545 + (table["year"] - 2000) * 365.25, target="Moon")
    assert first_of_repeats(table).tolist() == list(range(2595))
    # With one σ for all rows, only rows that are equal in every other way may be merged.
    merged = first_of_repeats(table.assign(sigma_m=0.03)) != np.arange(2595)
    assert table.duplicated(["year", "residual_m"])[merged].all()
