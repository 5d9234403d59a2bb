"""The paper's page and the comparison, against the files that they come from."""

import pandas as pd
import pytest
from headline import figures, rounded
from helpers import SMALL, config_of, merged, stored_study, with_todays_rates

from pbh_flyby.config import pages
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.reports.agreement import agreement_sentence, agreement_table
from pbh_flyby.reports.comparison import compare
from pbh_flyby.reports.gather import gather
from pbh_flyby.reports.paper_rates import PaperRates

DIFFERS = "The config differs"


@pytest.fixture
def results(tmp_path):
    return stored_study(tmp_path, release="e7f28ec") / "results"


def comparison(results, layer):
    """The stored results, compared as if this config had made them."""
    with_todays_rates(results, merged(SMALL, {"fit": layer.get("fit", {})}))
    files = {
        "fit": "ensembles/paper/fit.json",
        "scan": "ensembles/paper/tail_scan.csv",
        "samples": "ensembles/paper/samples.parquet",
        "summary": "encounters/benchmark/summary.json",
        "residuals": "encounters/benchmark/residuals.csv",
        "linearity": "encounters/benchmark/linearity.csv",
        "mock_1e27": "searches/mock_1e27/result.json",
    }
    found = gather({name: results / file for name, file in files.items()})
    settings = pages.comparison(config_of(layer))
    return compare(read_snapshot(results / "snapshot.csv"), found, settings).set_index(
        "quantity", drop=False
    )


@pytest.mark.parametrize(
    ("published", "side", "winner"),
    [(0.003, "below", "The extended power law wins"), (0.02, "above", "The missing weights win")],
)
def test_the_page_says_which_effect_wins(results, published, side, winner):
    folder = with_todays_rates(results) / "ensembles/paper"
    peaks = pd.read_csv(folder / "peaks.csv")
    made_up = {"published": published, "power_law": 0.04, "empirical": 0.3, "flux": 0.006}
    peaks.assign(peak_rate_per_yr=peaks["model"].map(made_up)).to_csv(folder / "peaks.csv")
    rates = PaperRates(folder)
    sentence = "at # a year with the paper's…at # a year with our fitted γ, and at # a year by"
    assert figures(rates.sentence, sentence) == [published, 0.04, 0.006]
    gap = max(published / 0.006, 0.006 / published)
    assert figures(rates.verdict, f"a factor of # {side} the true one") == [rounded(gap, 2)]
    assert figures(rates.verdict, "raises the peak rate by a factor of #") == [50]
    assert figures(rates.verdict, "lowers the peak rate by a factor of #") == [
        rounded(0.3 / published, 2)
    ]
    assert winner in rates.verdict
    assert "post_fit" not in rates.table  # its thresholds are on another statistic


def test_the_papers_inputs_do_not_count_as_agreements(results):
    table = comparison(results, {})
    kinds = table["kind"]
    for quantity in ("Mass of Jupiter, with any moons", "Samples", "Solar luminosity"):
        assert kinds[quantity] == "input"
    assert kinds["Mass at which b_max is Mars's radius"] == "estimate"
    assert kinds["Power-law index γ"] == kinds["Recovered mass (mock_1e27)"] == "simulation"
    rows = table[table["quantity"].str.match("Mass of|Power-law|M_peak")]
    sentence = agreement_sentence(rows.assign(computed=rows["paper"]))
    assert "3 simulated results that we repeat, 3 agree within a factor of three" in sentence
    assert not table["note"].str.contains(DIFFERS).any()


def test_fewer_samples_change_only_the_notes_of_the_rows_that_depend_on_them(results):
    usual = comparison(results, {})["note"]
    notes = comparison(results, {"ensembles": {"paper": {"samples": 8192}}})["note"]
    changed = notes[notes != usual]
    assert list(changed.index.str[:6]) == ["Sample", "Power-", "M_peak", "M_peak"]
    for quantity, note in changed.items():
        assert note.startswith(usual[quantity])
        assert note.endswith("in ensembles.paper.samples.")


def test_another_sigma_changes_no_note_on_a_path(results):
    table = comparison(results, {"observations": {"targets": {"Mars": {"sigma_m": 1}}}})
    differs = table["note"].str.contains(DIFFERS)
    assert not differs[table["kind"] != "simulation"].any()
    assert differs[table["kind"] == "simulation"].all()


def test_a_count_is_printed_in_full(results):
    row = comparison(results, {}).loc[["Samples"]].assign(computed=8192.0)
    assert "| Samples | 262,144 | 8,192 |" in agreement_table(row)


def test_a_gamma_from_the_config_is_shown_as_an_input(results):
    table = comparison(results, {"fit": {"gamma": -1.68}})
    assert table.loc["Power-law index γ", ["computed", "kind"]].tolist() == [-1.68, "input"]
    assert table["quantity"].str.startswith("M_peak").sum() == 1
