"""Other limits beside ours: their config, their units, and their conversion to a mass function."""

import json

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from helpers import config_of
from scipy.special import gamma

from pbh_flyby import UserError
from pbh_flyby.config import stages
from pbh_flyby.config.complete import complete_config
from pbh_flyby.config.paths import with_absolute_paths
from pbh_flyby.constants import SUN_MASS_G
from pbh_flyby.statistics.compare import compared_limits
from pbh_flyby.statistics.forecast import forecast_notes
from pbh_flyby.statistics.limits import limit_file
from pbh_flyby.statistics.mass_functions import lognormal, tabulated
from pbh_flyby.statistics.published import read_published

CLUMPS = {"ensembles": {"clumps": {"sampler": "halo", "radius_au": 1}}}
LOGNORMAL = {"mass_function": "lognormal"}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write(tmp_path):
    def to(text, name="it.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        return name

    return to


def configured(compare, **keys):
    population = {"densities_gev_cm3": {"halo": 0.4}, "compare": compare} | keys
    return config_of(CLUMPS, {"populations": {"mine": population}})


def drawn(compare, **keys):
    config = with_absolute_paths(configured(compare, **keys))
    return compared_limits(stages.population_files(config, "mine"))


def at(table, mass_g):
    logs = np.log(table[["mass_g", "f_pbh_limit"]].to_numpy().T)
    return np.exp(np.interp(np.log(mass_g), *logs))


def marks(table):
    return dict(zip(table["name"], table["excludes"], strict=True))


@pytest.mark.parametrize(
    ("name", "width", "peak_g", "expected"),
    [
        ("Evaporation", 1, 1e18, 0.0446),
        ("Evaporation", 2, 1e18, 2.77e-6),
        ("Evaporation", 2, 1e20, 0.0309),
        ("Microlensing", 1, 1e21, 22.5),
        ("Microlensing", 1, 1e22, 0.385),
        ("Microlensing", 2, 1e21, 0.813),
        ("Microlensing", 2, 1e22, 0.0814),
    ],
)
def test_converted_limits_have_the_check_values(shared, name, width, peak_g, expected):
    table = drawn(shared / f"bounds/{name}.txt", lognormal_width=width, **LOGNORMAL)
    assert at(table, peak_g) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("width", [1e-3, 0.3, 1, 2.5])
def test_a_power_law_has_its_closed_form_for_a_lognormal(write, width):
    file = write("mass_g,f\n1e0,1e-60\n1e40,1e60\n")
    table = drawn(file, lognormal_width=width, **LOGNORMAL)
    assert at(table, 1e20) == pytest.approx(np.exp(-((3 * width) ** 2) / 2), rel=5e-3)


def test_a_power_law_has_its_closed_form_for_critical_collapse(write):
    table = drawn(write("mass_g,f\n1e0,1e-40\n1e40,1e40\n"), mass_function="critical_collapse")
    mean_of_inverse_square = gamma(1.85 / 2.85) / gamma(3.85 / 2.85) * (3.85 / 2.85) ** (2 / 2.85)
    assert at(table, 1e20) == pytest.approx(1 / mean_of_inverse_square, rel=1e-3)


def test_a_limit_with_a_step_holds_for_the_part_of_a_table_that_it_covers(write):
    file = write("mass_g,f\n1e19,0.1\n1e20,0.1\n1e20,0.2\n1e21,0.2\n")
    table = drawn(file, mass_function=write("mass_g,fraction\n1e10,1\n1e14,1\n", "psi.csv"))
    assert at(table, [1e18, 1e20, 1e22]) == pytest.approx([0.4, 4 / 15, 0.8])


def test_one_mass_leaves_published_limits_unchanged_and_shades_only_what_is_marked(shared, write):
    files = [*sorted((shared / "bounds").glob("*.txt")), shared / "other-bounds/GRB-parallax.txt"]
    compare = [{"file": files[0], "excludes": True}, *files[1:]]
    table = drawn(compare)
    assert list(table) == ["name", "excludes", "mass_g", "f_pbh_limit"]
    assert marks(table) == {file.stem: file == files[0] for file in files}
    for file in files:
        rows, own = np.loadtxt(file, encoding="utf-8"), table[table["name"] == file.stem]
        rows = rows[np.argsort(rows[:, 0], kind="stable")] * [SUN_MASS_G, 1]
        assert own[["mass_g", "f_pbh_limit"]].to_numpy().tolist() == rows.tolist()
    one_row = write("mass_g,fraction\n1e20,1\n")
    pd.testing.assert_frame_equal(drawn(compare, mass_function=one_row), table)


def test_nothing_excludes_clumps_unless_their_density_is_zero(write):
    compare = {"file": write("1e-16 0.1\n1e-15 0.2\n"), "excludes": True}
    for density, expected in ((0.1, False), (0, True)):
        table = drawn(compare, densities_gev_cm3={"halo": 0.4, "clumps": density})
        assert marks(table) == {"it": expected}


def test_a_file_of_several_limits_says_which_column_is_drawn(shared, write):
    file = shared / "other-bounds/Xrayevap.txt"
    table = drawn([file, {"file": file, "column": 5}, file, write("1 0.1 # Fig 3\n2 0.2 # Fig 4")])
    assert dict(table.groupby("name")["f_pbh_limit"].first()) == {
        "Xrayevap, column 2": 2.64679e-05,
        "Xrayevap, column 5": 6.23907e-05,
        "it": 0.1,
    }
    with pytest.raises(UserError, match=r"Xrayevap\.txt: has no column 6, since its last .* 5"):
        drawn({"file": file, "column": 6})


def test_names_are_as_short_as_tells_the_files_apart(write):
    names = ["halo/limit.txt", "disk/limit.txt", "a.txt", "a.csv", "disk/b.txt"]
    table = drawn([write("1 0.1\n", name) for name in names])
    assert list(table["name"]) == ["halo/limit", "disk/limit", "a.txt", "a.csv", "b"]


def test_our_limit_for_a_mass_function_is_not_converted_again(write):
    mass_g, limit = np.array([1e20, 1e21]), np.array([0.1, 0.2])
    notes = forecast_notes(lognormal(1).description, 5)
    compare = {"file": write(limit_file(notes, mass_g, limit, ["", ""])), "excludes": True}
    same, other = (drawn(compare, lognormal_width=width, **LOGNORMAL) for width in (1, 2))
    assert list(same["f_pbh_limit"]) == list(other["f_pbh_limit"]) == [0.1, 0.2]
    assert marks(same) == {"it": True}
    assert marks(other) == {"it, for its own mass function (log-normal of width 1 in ln M)": False}


def test_our_unreliable_rows_are_neither_bridged_nor_integrated_over(write):
    mass_g, doubts = 10.0 ** np.arange(18, 24), ["x", "", "", "x", "", ""]
    file = write(limit_file(forecast_notes("one mass", 5), mass_g, np.full(6, 0.1), doubts))
    assert list(drawn(file)["f_pbh_limit"].isna()) == [False, False, True, False, False]
    table = drawn(file, mass_function=write("mass_g,fraction\n1e10,1\n1e14,1\n", "psi.csv"))
    assert at(table, 1e21) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("text", "message"),
    [("1 0\n2 0.1\n", "f_PBH is 0 in a row"), ("1 0.1\n", "no limit over any range of masses")],
)
def test_a_limit_that_cannot_be_converted_is_refused(write, text, message):
    with pytest.raises(UserError, match=rf"it\.txt: cannot be converted .*{message}"):
        drawn(write(text), **LOGNORMAL)


@pytest.mark.parametrize(
    ("compare", "message"),
    [
        ([{"file": "it.txt", "exclude": True}], "'exclude' is an unknown key; did you mean exclu"),
        ([{"excludes": True}], "file: is needed"),
        ([{"file": None}], "file needs a value"),
        ([{"file": "it.txt", "column": 1}], "column: must be at least 2, not 1"),
        ([{"file": "it.txt", "excludes": "maybe"}], "excludes: must be true or false"),
        ([["it.txt"]], "must be a path, or keys"),
        (["it.txt", {"file": "./it.txt", "excludes": True}], "both with and without"),
    ],
)
def test_a_bad_entry_is_refused_with_its_key(write, compare, message):
    write("1 0.1\n")
    with pytest.raises(UserError, match=rf"populations\.mine\.compare.*{message}"):
        configured(compare)


def test_the_recorded_config_runs_again(write):
    config = configured([write("1 0.1 0.2\n"), {"file": "it.txt", "column": 3, "excludes": True}])
    again = config_of(json.loads(json.dumps(complete_config(config))))
    assert again.populations == config.populations


@pytest.mark.parametrize("suffix", ["csv", "ecsv"])
def test_a_limit_in_grams_is_read_in_grams(shared, suffix):
    table = drawn(shared / f"cases/limit-in-grams.{suffix}")
    assert table[["mass_g", "f_pbh_limit"]].to_numpy().tolist() == [[1e17, 1e-3], [1e18, 0.5]]


@pytest.mark.parametrize(
    ("header", "unit_g", "scale"),
    [
        ("", SUN_MASS_G, 1),
        ("M_PBH f_PBH", SUN_MASS_G, 1),
        ("# Columns: PBH mass [Muns], PBH fraction f_PBH (95%)", SUN_MASS_G, 1),
        ("# Masses in this range are excluded\n# M (Smith et al. 2020) is the mass", SUN_MASS_G, 1),
        ("# Smith (2020), Fig. 3 [top]", SUN_MASS_G, 1),
        (r"# $M_{\rm PBH}$ [$M_\odot$], f [95%]", SUN_MASS_G, 1),
        ("# M/M_sun f", SUN_MASS_G, 1),
        ("# mass (solar masses), f", SUN_MASS_G, 1),
        ("# Columns: PBH mass [g], f_PBH\n# From a paper\n# of 2020\n#", 1, 1),
        ("# Columns: M_PBH [g], f_PBH (95%, conservative)", 1, 1),
        ("# Column 1: mass in grams\n# Column 2: f", 1, 1),
        ("# Masses are in kg for all rows", 1e3, 1),
        ("# PBH mass (g)   PBH fraction", 1, 1),
        ("MASS_KG F", 1e3, 1),
        ("M/g f", 1, 1),
        ("mass_g f_pbh remark", 1, 1),
        ("# M_PBH versus f_PBH", SUN_MASS_G, 1),
        ("x[g] y", 1, 1),
        ("M f\ng -", 1, 1),
        ("M f\n[kg] [%]", 1e3, 0.01),
        ("# M [1e15 g], f [%]", 1e15, 0.01),
        ("mass_g f_percent", 1, 0.01),
        ("# M [M_earth], f", u.M_earth.to("g"), 1),
    ],
)
def test_a_unit_in_a_text_files_header_is_converted(write, header, unit_g, scale):
    limit = read_published(write(f"{header}\n2.0 0.5\n3.0 0.25\n"))
    assert limit.mass_g == pytest.approx([2 * unit_g, 3 * unit_g])
    assert limit.f_pbh == pytest.approx([0.5 * scale, 0.25 * scale])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "no line has numbers in the first two columns"),
        ("1e-12 0.1\n1e-11\n", "line 2: .* is empty"),
        ("1e-12 0.1\n1e-11 nan\n", "line 2: f_PBH must be a finite number"),
        ("-12 -1\n", "line 1: the mass and f_PBH must be positive"),
        ("1e300 1\n", "line 1: the mass must be from"),
        ("# M [GeV], f\n1 1\n", "the first column is in 'GeV', which is no known unit of mass"),
        ("M f\n[GeV] -\n1 1\n", "the first column is in 'GeV'"),
        ("radius_km f\nkm -\n1 1\n", "the first column is in 'km'"),
        ("log10(M/g),f\n17,0.1\n", r"the column log10\(M/g\) holds logarithms"),
        ("M log_f\n17 0.1\n", "the column log_f holds logarithms"),
        ("f_pbh,mass_g\n0.1,1e17\n", "column 2 must hold f_PBH, but is the mass mass_g"),
        ("# M [g], rho [GeV/cm3]\n1 1\n", "column 2 must hold f_PBH, a pure number"),
        ("# Mass in kg\nmass_g f\n1 1\n", "the mass is declared to be both in kg and in g"),
    ],
)
def test_a_bad_limit_is_refused_with_its_cause(write, text, message):
    with pytest.raises(UserError, match=rf"it\.txt: {message}"):
        read_published(write(text))


@pytest.mark.parametrize("name", ["it.ecsv", "it.fits", "it.vot", "it.parquet"])
def test_a_unit_that_the_format_declares_is_converted_or_refused(name):
    def read(mass_unit, limit_unit):
        table = Table({"M": [2.0, 3.0], "f": [0.5, 0.25]}, units=[mass_unit, limit_unit])
        table.write(name, overwrite=True, format="votable" if name == "it.vot" else None)
        return read_published(name)

    assert list(read("kg", None).mass_g) == [2e3, 3e3]
    assert list(read("solMass", None).mass_g) == [2 * SUN_MASS_G, 3 * SUN_MASS_G]
    for units, message in ((("m", None), "no known unit of mass"), (("g", "s"), "a pure number")):
        with pytest.raises(UserError, match=message):
            read(*units)


def test_a_mass_function_per_gram_peaks_where_its_density_in_ln_m_does(shared):
    masses = tabulated(str(shared / "cases/mass-function-per-gram.ecsv"))
    assert masses.peak_mass_g == pytest.approx(1e21)


@pytest.mark.parametrize(
    "text",
    [
        "mass_kg,fraction\n1e17,1\n1e18,4\n1e19,2\n",
        "mass [1e20 g],fraction [%]\n1,1\n10,4\n100,2\n",
        "mass_g,fraction [1/dex]\n1e20,1\n1e21,4\n1e22,2\n",
        "mass_g,fraction (1/Msun)\n1e20,1\n1e21,0.4\n1e22,0.02\n",
        "mass,fraction\nkg,kg^-1\n1e17,1\n1e18,0.4\n1e19,0.02\n",
        "mass_g,fraction\ng,1/g\n1e20,1\n1e21,0.4\n1e22,0.02\n",
    ],
)
def test_a_mass_functions_units_are_converted(write, text):
    found = tabulated(write(text))
    assert found.peak_mass_g == pytest.approx(1e21)
    # The mean of ln(M / peak) for the two linear pieces that join 1, 4 and 2
    assert np.dot(found.log_ratios, found.weights) == pytest.approx(np.log(10) * 2 / 33, rel=1e-3)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("mass,fraction", "the column mass states no unit"),
        ("mass [km],fraction", "which is no known unit of mass"),
        ("mass_g,fraction\ng,cm-3", "the column fraction is in 'cm-3', but must be a pure number"),
        ("mass_g,fraction [dex]", "is in 'dex', but must be a pure number"),
        ("mass_g,fraction [%]\ng,g-1", "and its declared unit disagree"),
    ],
)
def test_a_mass_functions_other_units_are_refused(write, header, message):
    with pytest.raises(UserError, match=rf"it\.txt: line 1: .*{message}"):
        tabulated(write(f"{header}\n1e20,1\n1e21,2\n"))
