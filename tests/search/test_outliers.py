"""Outliers, steps, repeats and wrong error bars, none of which may pass for a flyby."""

import numpy as np
import pandas as pd
import pytest
from common import BARE, close_pass, with_path
from helpers import table_in
from search_helpers import QUICKEST, examined, settings_of, with_flyby

from pbh_flyby.search.dataset import prepare
from pbh_flyby.search.points import points_of
from pbh_flyby.search.run import make_bank
from pbh_flyby.search.sensitivity import Injector, sensitivity

START_JD = 2455000.5


def noise_table(rows=200, cadence_d=7.0, seed=0):
    times = {"jd_tdb": START_JD + cadence_d * np.arange(rows), "target": "Mars"}
    residual = np.random.default_rng(seed).standard_normal(rows)
    return pd.DataFrame(times | {"residual_m": residual, "sigma_m": 1.0})


@pytest.mark.parametrize("noise", ["red", "white"])
def test_outliers_and_a_step_are_named(snapshot, noise):
    table = noise_table()
    table.loc[[30, 150], "residual_m"] = [-9999, 30]
    table.loc[90:, "residual_m"] += 8
    p, told = examined(snapshot, table, noise=noise)
    assert p > 0.05
    assert [(each.row, each.residual_m) for each in told.outliers] == [(31, -9999), (151, 38)]
    ((jd, size),) = [(each.jd_tdb, each.size_m) for each in told.steps]
    assert (jd, size) == (table["jd_tdb"][90], pytest.approx(8, abs=1.5))
    assert told.instruments[0].scatter_m == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_an_outlier_in_the_last_row_is_no_late_flyby(snapshot, seed):
    table = noise_table(seed=seed)
    table.loc[199, "residual_m"] = 30
    assert [each.row for each in examined(snapshot, table)[1].outliers] == [200]


def test_a_repeated_row_counts_once(snapshot):
    table = noise_table()
    copy = table.assign(jd_tdb=table["jd_tdb"] + 69 / 86400)
    p, told = examined(snapshot, pd.concat([table, copy], ignore_index=True))
    assert p == examined(snapshot, table)[0]
    assert told.warnings[0].startswith("Rows that repeat another")


def test_rounded_residuals_seconds_apart_are_no_repeats(snapshot):
    table = noise_table(cadence_d=10 / 86400).round({"residual_m": 0})
    assert (points_of(table, snapshot, passes_share_errors=False).of_row >= 0).all()


def test_the_rows_of_a_pass_are_one_point_and_a_wild_one_is_left_out(snapshot):
    passes, rng = noise_table(), np.random.default_rng(1)
    table = passes.loc[passes.index.repeat(rng.integers(5, 30, 200))].reset_index(drop=True)
    table["jd_tdb"] += table.groupby("jd_tdb").cumcount() * 0.004
    table["residual_m"] += rng.normal(0, 0.3, len(table))
    table.loc[1000, "residual_m"] = 40
    p, told = examined(snapshot, table)
    assert p > 0.05
    assert [each.row for each in told.outliers] == [1001]
    assert "times their σ" in told.warnings[0]


def test_each_instrument_has_its_own_bias_and_level(snapshot):
    table = noise_table(400, 4.0).assign(instrument=["old", "new"] * 200)
    table.loc[::2, "residual_m"] = 500 + 10 * table["residual_m"]
    p, told = examined(snapshot, table)
    assert p > 0.05
    assert not (told.steps or told.outliers)
    found = {each.name: each.scatter_m for each in told.instruments}
    assert found == pytest.approx({"new": 1, "old": 10}, rel=0.15)
    assert [warning[:32] for warning in told.warnings] == ["The residuals of Mars (old) scat"]


def test_white_noise_warns_of_a_little_more_scatter(snapshot):
    _, told = examined(snapshot, noise_table().assign(sigma_m=0.6), noise="white")
    assert "a candidate may be false" in told.warnings[0]


def test_the_error_of_the_expected_detections_holds_the_injections_own(snapshot, monkeypatch):
    settings = settings_of(templates=64, injections=16, **BARE)
    bank = make_bank(prepare(snapshot, noise_table(), settings), settings)
    injector = Injector(bank, np.zeros(200), np.ones((1, 200)), 5.0)

    def heaviest(needed):
        monkeypatch.setattr(Injector, "faintest_snr", lambda *_: np.array(needed))
        return sensitivity(injector, settings)[1].iloc[-1]

    every, half = heaviest([1e-9] * 16), heaviest([1e-9, np.inf] * 8)
    assert every["detections_error"] == pytest.approx(0, abs=1e-6 * every["detections"])
    assert half["detections_error"] / half["detections"] == pytest.approx(15**-0.5)


@pytest.mark.validation
def test_neither_a_placeholder_nor_wrong_units_change_the_sensitivity(system, caplog):
    table = noise_table()
    placeholder = table.assign(residual_m=table["residual_m"].mask(table.index == 77, -9999))
    clean, marked, quiet = (
        system.search(each, **QUICKEST | {"injections": 64}, **BARE)
        for each in (table, placeholder, table.assign(residual_m=table["residual_m"] / 1000))
    )
    for found in (marked, quiet):
        ratio = found.result["expected_detections"] / clean.result["expected_detections"]
        assert 0.5 < ratio < 2
    assert not clean.result["warnings"]
    assert "| 78 | 2010-12-09 | 2455539.5000 | Mars | Mars | −9,999 |" in marked._repr_markdown_()
    assert "outlier, set aside" in marked.figure().axes[0].get_legend_handles_labels()[1]
    (warning,) = quiet.result["warnings"]
    assert "0.00" in warning
    assert warning in caplog.text
    assert warning in quiet._repr_markdown_()


@pytest.mark.validation
def test_a_flyby_among_outliers_is_found_with_its_date(system, snapshot):
    table, rows = with_flyby(snapshot, noise_table(400), 1e25, 1300.0), [20, 170, 190, 333]
    table.loc[rows, "residual_m"] += [900, -25, 60, -15]
    result = system.search(table, noise_trials=99, injections=16).result
    assert result["detected"]
    assert result["perihelion_jd_tdb"] == pytest.approx(START_JD + 1300, abs=15)
    assert [each["row"] - 1 for each in result["outliers"]] == rows
    assert not result["steps"]


@pytest.mark.validation
@pytest.mark.parametrize("mass_g", [3e22, 3e24])
def test_a_sharp_pass_by_mars_is_no_outlier_or_jump(system, snapshot, mass_g):
    path = close_pass(snapshot, START_JD, 700, "Mars", [0.002, 0, 0], [0, 180, 240])
    table = with_path(snapshot, noise_table(), mass_g, path)
    result = system.search(table, noise_trials=99, injections=16).result
    assert result["detected"]
    assert result["perihelion_jd_tdb"] - START_JD == pytest.approx(700, abs=20)
    assert not (result["outliers"] or result["steps"])


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("every-row-twice", "Rows that repeat"),
        ("one-outlier", "Outliers were set aside"),
        ("one-step", "Steps in the residuals"),
        ("kilometres-as-metres", "times their σ"),
    ],
)
def test_the_recorded_tables_give_no_candidate(snapshot, shared, name, warning):
    table = table_in(shared / "tables" / "noise" / f"{name}.csv")
    p, told = examined(snapshot, table, refit={}, fit_belt_scale=True)  # a table's defaults
    assert p > 0.05
    assert warning in told.warnings[0]
