"""Populations: components, mass functions, Galactic velocities and limits."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import BarycentricMeanEcliptic, Galactic
from common import BARE
from helpers import config_of
from mission_helpers import system_of
from scipy.special import gamma, gammainc

from pbh_flyby import UserError
from pbh_flyby.config import stages
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.frames import galactic_to_ecliptic
from pbh_flyby.reports.population_line import population_line
from pbh_flyby.statistics.counts import expected_counts
from pbh_flyby.statistics.flux import flow_g_yr
from pbh_flyby.statistics.mass_functions import (
    MONOCHROMATIC,
    critical_collapse,
    lognormal,
    tabulated,
)
from pbh_flyby.statistics.populations import Sampled, population_forecast, population_limit
from pbh_flyby.statistics.published import read_published

POPULATIONS = {
    "whole": {"densities_gev_cm3": {"halo": 0.4}},
    "halves": {"densities_gev_cm3": {"HALO": 0.2, "copy": 200 * u.MeV / u.cm**3, "unused": 0}},
}
HALOS = {"copy": {"sampler": "halo"}, "unused": {"sampler": "halo"}}


@pytest.fixture(scope="module")
def study():
    """A short campaign's system, its halo's samples and their forecast."""
    rates = {"snr_thresholds": [5, 3], "mass_range_g": [1e14, 1e28]}
    short = {"observations": {"span_yr": 3}, "rates": rates}
    system = system_of(short, BARE, {"ensembles": HALOS, "populations": POPULATIONS})
    samples = system.sample("halo", 1024)
    return system, samples, system.forecast(samples, "halo")


def folded(study, masses, **changes):
    system, samples, forecast = study
    columns = {name: samples[name].to_numpy() for name in samples}
    settings = replace(stages.population(system._config, "whole"), **changes)
    return population_forecast({"halo": Sampled.of(columns, forecast)}, masses, settings)


def limit_of(study, table, summary):
    return population_limit(table, summary, stages.population(study[0]._config, "whole"))


def table_file(folder, mass_g, fraction):
    pd.DataFrame({"mass_g": mass_g, "fraction": fraction}).to_csv(folder / "psi.csv", index=False)
    return str(folder / "psi.csv")


def test_one_monochromatic_halo_and_its_two_halves_equal_that_halos_forecast(study):
    system, samples, forecast = study
    expected = forecast[["threshold", "mass_g", "detections", "detections_error", "f_pbh_limit"]]
    flags = forecast[["flybys_overlap", "cut_by_radius", "too_few_samples"]]
    expected = expected.assign(reliable=~flags.any(axis=1))
    assert 0 < expected["reliable"].mean() < 1
    for name in POPULATIONS:
        found = system.population({"halo": samples, "copy": samples}, name)
        pd.testing.assert_frame_equal(found[list(expected)], expected, rtol=1e-12, atol=0)


def test_a_tabulated_lognormal_equals_the_built_in_one_and_the_forecasts_column(study, tmp_path):
    mass = np.geomspace(1e17, 1e25, 321)
    file = table_file(tmp_path, mass[::-1], 7 * np.exp(-(np.log(mass / 1e21) ** 2) / 2)[::-1])
    (built_in, _), (table, summary) = folded(study, lognormal(1)), folded(study, tabulated(file))
    assert list(built_in["detections"]) == list(study[2]["detections_lognormal"])
    # Where a few samples decide, their steps in the count fall differently between the two grids.
    count, error = built_in["detections"], built_in["detections_error"]
    apart, sound = (table["detections"] - count).abs(), error < 0.3 * count
    assert (apart < np.maximum(0.1 * error, 0.005 * count))[sound].all()
    assert (apart < 0.005 * count)[error < 0.1 * count].all()
    assert (error < 0.1 * count).sum() > 50
    there = built_in[np.isclose(built_in["mass_g"], 1e21) & (built_in["threshold"] == 5)]
    assert summary.as_tabulated.detections == pytest.approx(there["detections"].item(), rel=5e-3)
    assert "As it is tabulated, with its peak at 10²¹ g" in population_line(summary)


def test_critical_collapse_has_the_closed_form_for_flybys_that_are_all_alike(study):
    pbhs = stages.population(study[0]._config, "whole").components["halo"]
    peak_g, least_g = np.array([3e20, 1e21, 1e23]), 1e21
    survival = Survival(np.full(4, 5 * 1e27 / least_g))
    found = expected_counts(survival, pbhs, 5, peak_g, critical_collapse()).detections
    # ∫ x^2.85 exp(−x^2.85) d ln x from x₀ is exp(−x₀^2.85) / 2.85.
    scale_g, norm = peak_g / 1.111, gamma(3.85 / 2.85)
    per_gram = (1 - gammainc(1, (least_g / scale_g) ** 2.85)) / norm / scale_g
    expected = flow_g_yr(pbhs.component) * 3 * per_gram
    assert found[1:] == pytest.approx(expected[1:], rel=0.03)
    assert found[0] < 1e-12 * found[1]
    masses = critical_collapse()
    assert masses.log_ratios[np.argmax(masses.weights)] == pytest.approx(0, abs=1e-9)


def test_the_sampling_error_of_a_mass_function_is_the_scatter_between_samples(study):
    pbhs, rng = (
        stages.population(study[0]._config, "whole").components["halo"],
        np.random.default_rng(0),
    )
    draws = (Survival(1e6 * rng.pareto(1.0, 500), rng.uniform(0.5, 1.5, 500)) for _ in range(400))
    counts = [expected_counts(it, pbhs, 5, np.array([1e21]), lognormal(1)) for it in draws]
    scatter = np.std([each.detections for each in counts])
    assert np.sqrt(np.mean([each.error**2 for each in counts])) == pytest.approx(scatter, rel=0.12)


def test_a_mass_function_beyond_the_computed_masses_is_flagged(study, tmp_path, caplog):
    table, _ = folded(study, lognormal(1))
    assert table["outside_fraction"].iloc[[0, -1]].to_numpy() == pytest.approx(0.5, abs=0.01)
    assert not table["reliable"].iloc[[0, -1]].any()
    table, summary = folded(study, tabulated(table_file(tmp_path, [1e26, 1e30], [1, 1])))
    assert summary.as_tabulated.mass_g == pytest.approx(1e28)
    assert "50 % of the mass function lies outside" in caplog.text
    assert "50 % of the mass function lies outside" in population_line(summary)
    assert "unreliable, because much of the mass function" in limit_of(study, table, summary)


def test_a_count_of_few_samples_is_neither_a_limit_nor_the_largest(study, tmp_path):
    table, summary = folded(study, MONOCHROMATIC)
    snr, weight = study[1]["snr_post_fit"], study[1]["weight"]
    rows = table[(table["threshold"] == 5) & (table["detections"] > 0)]
    detected = [weight[snr >= 5e27 / mass] for mass in rows["mass_g"]]
    effective = np.array([each.sum() ** 2 / (each**2).sum() for each in detected])
    assert (effective < 9).sum() > 10
    assert not rows["reliable"][effective < 9].any()
    assert not rows["too_few_samples"][effective > 11].any()
    assert limit_of(study, table, summary).count("too few") == rows["too_few_samples"].sum()
    assert summary.largest.detections_error < 0.32 * summary.largest.detections
    _, summary = folded(study, tabulated(table_file(tmp_path, [rows["mass_g"].min() * 1.01], [1])))
    assert "unreliable, because it rests on too few samples" in population_line(summary)


def test_a_limit_says_what_it_is_and_reads_back(study, tmp_path):
    table, summary = folded(study, MONOCHROMATIC)
    (tmp_path / "limit.txt").write_text(text := limit_of(study, table, summary))
    for words in ("Forecast", "95 %", "above 1 excludes nothing", "excludes no PBHs at all"):
        assert words in text
    assert "halo: 0.4 GeV/cm3 at f_PBH = 1. Velocities: Maxwellian with v0 = 238" in text
    assert "belt in the refit: none" in text
    kept = table[table["reliable"] & (table["threshold"] == 5)].dropna()
    again = read_published(str(tmp_path / "limit.txt"))
    known = ~np.isnan(again.f_pbh)
    assert again.mass_g[known] == pytest.approx(kept["mass_g"].to_numpy(), rel=1e-7)
    assert again.f_pbh[known] == pytest.approx(kept["f_pbh_limit"].to_numpy(), rel=1e-7)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffMass (g);Fraction\r\n1,5E+20;0,5\r\n1E+21;2\r\n\r\n1E+22;0,25\r\n",
        "My model\nfraction\tnote\tmass_g\n0.25\ta\t1e22\n0.5\tb\t1.5e20\n2\tc\t1e21",
        "mass_g,fraction\n[g],\n1.5e20,0.5\n1e21,2\n1e22,0.25\n",
        "# mass_g fraction\n1.5e20   0.5\n1e21 2\n1e22 0.25\n",
    ],
)
def test_a_table_as_users_save_it_gives_the_clean_tables_mass_function(tmp_path, text):
    clean = tabulated(table_file(tmp_path, [1.5e20, 1e21, 1e22], [0.5, 2, 0.25]))
    (tmp_path / "saved.txt").write_bytes(text.encode())
    assert tabulated(str(tmp_path / "saved.txt")) == clean


@pytest.mark.parametrize(
    ("mass_g", "fraction", "message"),
    [
        ([], [], "has a header but no rows"),
        ([1e20, 1e21], [1, -1], "line 3: fraction cannot be negative"),
        (["Msun", 1e-12], ["", 1], "line 1: the column mass_g is declared to be in Msun, not g"),
        ([1e20, 1e21], [0, 0], "every fraction is 0"),
        ([1e-12, 1e-11], [1, 1], "line 2: mass_g must be from 1 to 1e40 grams"),
        ([1e20, 1e20], [1, 2], "line 3: the mass 1e.20 is already in line 2"),
    ],
)
def test_a_bad_mass_function_is_refused_with_its_file(tmp_path, mass_g, fraction, message):
    with pytest.raises(UserError, match=rf"psi\.csv: {message}"):
        tabulated(table_file(tmp_path, mass_g, fraction))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"densities_gev_cm3": {"halo": -1}}, r"densities_gev_cm3\.halo: must be at least 0"),
        ({"densities_gev_cm3": {"halo": 0}}, "densities_gev_cm3: needs a density above 0"),
        ({"densities_gev_cm3": 0.4}, "densities_gev_cm3: must hold keys with values"),
        ({"densities_gev_cm3": {"paper": 1}}, r"densities_gev_cm3\.paper: is not an ensemble of a"),
        ({"densities_gev_cm3": {"hallo": 1}}, r".*\.hallo: is not an ensemble; did you mean halo"),
        ({"mass_function": "log-normal"}, "mass_function: there is no file .* lognormal"),
        ({"compare": "lost.txt"}, "compare: there is no file 'lost.txt'"),
    ],
)
def test_a_bad_population_is_refused_with_its_key(keys, message):
    with pytest.raises(UserError, match=rf"populations\.mine\.{message}"):
        config_of({"populations": {"mine": POPULATIONS["whole"] | keys}})


def test_a_later_layer_changes_one_density_and_keeps_the_others():
    layers = [{"halo": 0.3, "copy": 0.1, "unused": 1}, {"copy": 0.2, "unused": None}]
    layers = [{"populations": {"mine": {"densities_gev_cm3": each}}} for each in layers]
    config = config_of({"ensembles": HALOS}, *layers)
    assert config.populations["mine"].densities_gev_cm3 == {"halo": 0.3, "copy": 0.2}


def test_python_names_a_missing_ensemble_or_population(study):
    system, samples, _ = study
    with pytest.raises(UserError, match="halves needs the samples of the ensemble 'copy'"):
        system.population({"halo": samples}, "halves")
    with pytest.raises(UserError, match="samples must be a dict of tables by ensemble"):
        system.population(samples, "whole")
    with pytest.raises(UserError, match="'hole' is not a population; did you mean whole"):
        system.population({"halo": samples}, "hole")


@pytest.mark.parametrize("vector", [(11.1, 250.24, 7.25), (1, 0, 0), (0, 0, -1)])
def test_the_rotation_from_galactic_axes_agrees_with_astropys(vector):
    given = Galactic(*vector * u.pc, representation_type="cartesian")
    expected = given.transform_to(BarycentricMeanEcliptic()).cartesian.xyz.value
    assert galactic_to_ecliptic(vector) == pytest.approx(
        expected, abs=1e-6 * np.linalg.norm(vector)
    )


def test_a_galactic_halo_is_sampled_and_searched_on_the_ecliptic():
    def halo(**keys):
        return config_of({"ensembles": {"halo": {"halo": {"frame": "Galactic", **keys}}}})

    config = halo(sun_velocity_km_s=[11.1, 250.24, 7.25])
    for sampling in (stages.sampling(config, "halo"), stages.search(config, "mock_1e23").halo):
        assert sampling.sun_velocity_km_s == pytest.approx((116.75, -38.81, 218.31), abs=0.01)
    assert stages.shard(halo(), "halo") == stages.shard(config_of({}), "halo")
