from itertools import repeat

import numpy as np
import pytest
from helpers import config_of
from scipy.integrate import quad
from scipy.stats import norm

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.engine.settings import PARAMETERS
from pbh_flyby.ensemble.samplers import draw_from_halo
from pbh_flyby.ensemble.sobol import sobol_points
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.ensemble.velocities import mean_speed_km_s
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.settings import ErrorModel, Refit
from pbh_flyby.reports.ensemble_sections import forecast_table
from pbh_flyby.reports.outlook import outlook
from pbh_flyby.statistics.flux import flow_g_yr
from pbh_flyby.statistics.forecast import (
    as_lognormal,
    best_ranging_counts,
    forecast,
    is_reliable,
    limit_text,
)
from pbh_flyby.statistics.power_law import PowerLaw
from pbh_flyby.statistics.precision import improved_merits, precision_table
from pbh_flyby.statistics.settings import ForecastSettings
from pbh_flyby.statistics.sky import arrival_map
from pbh_flyby.statistics.tail import fit_index

GAMMAS = [-3.0, -2.0, -1.68, -1.0, -0.4]
POPULATION = stages.component(Config(), "paper")
SETTINGS = stages.forecast(Config(), "halo")
TOTAL_G = flow_g_yr(POPULATION) * 20


def draw(gamma, u, top=1e4):
    return top**u if gamma == -1 else (1 + u * (top ** (gamma + 1) - 1)) ** (1 / (gamma + 1))


def toy_forecast(loudness):
    """SNR = loudness / b, so that a flyby is seen within b = loudness M / (5 M_base)."""
    impact = 50 * (np.arange(100_000) + 0.5) / 100_000
    samples = {"impact_au": impact, "weight": impact / 25, "snr_post_fit": loudness / impact}
    return forecast_of(samples)


def forecast_of(samples):
    samples["sample"] = np.random.default_rng(0).permutation(len(samples["weight"]))
    settings = ForecastSettings(POPULATION, 20, (5,), (1e16, 1e26), 0.5)
    no_priors = CampaignModel(None, ErrorModel({}, Refit(belt=None)))  # so nothing is flown again
    improved = improved_merits(no_priors, samples.get, POPULATION.base_mass_g)
    table = forecast(samples, precision_table(improved, settings), settings)
    return table.set_index("mass_g", drop=False)


@pytest.mark.parametrize("gamma", GAMMAS)
def test_fit_is_unbiased_and_its_error_is_the_scatter(gamma):
    rng = np.random.default_rng(0)
    found, errors = np.array([fit_index(draw(gamma, rng.random(3000))) for _ in range(200)]).T
    assert found.mean() == pytest.approx(gamma, abs=0.5 * errors.mean())
    assert found.std() == pytest.approx(errors.mean(), rel=0.15)


@pytest.mark.parametrize("gamma", GAMMAS)
def test_survival_and_peak_for_any_index(gamma):
    law, q = PowerLaw(gamma, 2.0, 500.0), np.geomspace(0.5, 900, 20_001)
    whole, above = (quad(lambda x: x**gamma, start, 500)[0] for start in (2, 30))
    assert law.survival(np.array([1, 30, 600])) == pytest.approx([1, above / whole, 0])
    assert law.q_peak == pytest.approx(q[np.argmax(q * law.survival(q))], rel=1e-3)


def test_sampling_error_is_the_scatter_of_repeats():
    repeats = [Survival(1 / b, b) for b in np.random.default_rng(0).random((400, 2000))]
    q = np.array(5.0)
    assert np.mean([each(q) for each in repeats]) == pytest.approx(0.04, rel=0.01)
    assert np.std([each(q) for each in repeats]) == pytest.approx(repeats[0].error(q), rel=0.15)


def test_forecast_against_a_closed_form():
    table = toy_forecast(5e6)
    row, expected = table.iloc[100], TOTAL_G / 1e21 * (1 / 50) ** 2  # 1e21 g is seen within 1 au
    assert row["mass_g"] == pytest.approx(1e21)
    assert row["detections"] == pytest.approx(expected, rel=1e-3)
    assert row["f_pbh_limit"] == pytest.approx(2.9957 / expected, rel=1e-3)
    assert row["detections_lognormal"] == pytest.approx(expected * np.exp(0.5**2 / 2), rel=1e-3)
    assert row["improvement_factor"] == pytest.approx(np.sqrt(2.9957 / expected), rel=1e-3)
    assert row["ranging_improvement_factor"] == pytest.approx(row["improvement_factor"], rel=0.03)
    assert row["reach_au"] == pytest.approx(0.9**0.5, rel=0.02)
    assert table["mass_g"][table["cut_by_radius"]].min() == pytest.approx(4.1e22, rel=0.12)
    assert np.isnan(table["improvement_factor"][table["mass_g"] > TOTAL_G / 2.99]).all()


def ranked_forecast(weight):
    """The k-th sample is detected from 0.999 k × 1e20 g, and has the k-th weight."""
    rank = np.arange(1.0, len(weight) + 1)
    snr = 5 * POPULATION.base_mass_g / (0.999e20 * rank)
    return forecast_of({"impact_au": rank / 1e4, "weight": weight, "snr_post_fit": snr})


def limit_masses_g(table, column="f_pbh_limit"):
    return np.loadtxt(limit_text(table, column, "any", SETTINGS).splitlines())[:, 0] * 1.98841e33


def test_a_limit_starts_at_the_tenth_of_equal_samples():
    table = ranked_forecast(np.ones(10_000))
    assert table["mass_g"][table["detections"] > 0].min() == pytest.approx(1e20)
    assert limit_masses_g(table).min() == pytest.approx(1e21, rel=1e-5)
    assert list(table["too_few_samples"]) == list(table["mass_g"] < 0.99e21)
    assert limit_text(table, "f_pbh_limit", "any", SETTINGS).count("rests on too few samples") == 20
    stored = table.iloc[:, :-3]  # as an earlier release wrote it
    assert list(is_reliable(stored)) == list(is_reliable(table))
    assert list(is_reliable(as_lognormal(stored))) == list(is_reliable(table))


def test_one_heavy_sample_makes_many_light_ones_too_few():
    """With k light samples and one of weight 100, (k + 100)² / (k + 100²) is 10 at k = 220."""
    weight = np.ones(100_000)
    weight[49] = 100
    table = ranked_forecast(weight)
    detected = table["mass_g"] // 0.999e20
    assert list(~table["too_few_samples"]) == list(detected.between(10, 49) | (detected > 220))
    # Three detections need this many of the loudest samples' flux, so the gain follows suit.
    flux = 2.9957 * table["mass_g"] / TOTAL_G * weight.sum()
    assert flux.between(50, 310).sum() > 10
    assert table["improvement_factor"][flux.between(50, 310)].isna().all()
    assert table["improvement_factor"][flux.between(10, 49) | flux.between(330, 1e5)].notna().all()


def test_the_count_with_the_best_ranging_has_its_own_sampling_error():
    """With ranging 10,000 times better, the k-th sample is detected from 0.999 k × 1e16 g."""
    weight = np.ones(10_000)
    weight[49] = 100
    counts = best_ranging_counts(ranked_forecast(weight))
    detected = counts.index // 0.999e16
    assert counts[(detected < 10) | ((detected >= 50) & (detected < 200))].isna().all()
    assert counts[((detected > 10) & (detected < 50)) | (detected > 220)].notna().all()


def test_the_lognormal_limit_follows_its_own_sampling_error():
    table = ranked_forecast(np.ones(10_000))
    # A sample that is detected above m adds ∫ ψ d ln M / M from m, which is a Gaussian's tail.
    least_g, peak_g = 0.999e20 * np.arange(1, 10_001), table["mass_g"].to_numpy()[:, None]
    each = norm.sf(np.log(least_g / peak_g) / 0.5 + 0.5)
    shown = table["mass_g"].between(1e20, 1e23).to_numpy()
    relative = each[shown].std(1) / 100 / each[shown].mean(1)
    ours = table["detections_lognormal_error"] / table["detections_lognormal"]
    assert ours[shown].to_numpy() == pytest.approx(relative, rel=0.01)
    first_g = table["mass_g"][shown][relative**-2 >= 10].min()
    assert first_g < limit_masses_g(table).min() / 1.1
    assert limit_masses_g(table, "f_pbh_limit_lognormal").min() == pytest.approx(first_g, rel=1e-5)


def test_a_handful_of_samples_gives_no_limit_even_where_all_are_detected():
    table = ranked_forecast(np.ones(4))
    assert table["detections_error"].iloc[-1] == 0 < table["detections"].iloc[-1]
    assert not is_reliable(table).any()
    assert not is_reliable(as_lognormal(table)).any()


def test_no_gain_is_read_off_the_first_count_that_has_enough_samples():
    """Equal samples detect k in proportion to the gain, so the right gain is 3 / detections."""
    table = ranked_forecast(np.ones(10_000)).query("mass_g < 1e21")
    exact = 2.9957 / (TOTAL_G / 0.999e20 / 10_000)
    assert table["ranging_improvement_factor"].notna().any()
    given = table["ranging_improvement_factor"].dropna().to_numpy()
    assert given == pytest.approx(max(exact, 1), rel=0.1)


def test_the_summary_flags_a_count_of_one_sample_and_does_not_quote_it(tmp_path):
    weight = np.ones(10_000)
    weight[0] = 5
    write_csv(tmp_path / "forecast.csv", table := ranked_forecast(weight))
    assert table["detections"].idxmax() == pytest.approx(1e20)
    sentence, page = forecast_table(tmp_path)
    assert "the largest count with enough samples" in sentence
    assert "at 10²⁰ g" not in sentence
    cells = {
        row[1]: row[4:7:2] for row in map(str.split, page.splitlines(), repeat("|")) if row[6:]
    }
    assert cells[" 10²⁰ "] == [" – ", " yes "]
    assert cells[" 10²² "][1] == " no "


def test_flybys_overlap_once_several_are_detected():
    table = toy_forecast(5e9).query("mass_g > 3e17")
    assert table["flybys_overlap"].any()
    assert table["flybys_overlap"][table["detections"] > 1.2].all()
    assert not table["flybys_overlap"][table["detections"] < 1].any()


def test_limit_file_is_in_solar_masses_and_keeps_values_above_one():
    table = toy_forecast(5e6).assign(cut_by_radius=False)
    mass, limit = np.loadtxt(limit_text(table, "f_pbh_limit", "one mass", SETTINGS).splitlines()).T
    assert mass[-1] == pytest.approx(1e26 / 1.98841e33, abs=0, rel=1e-6)
    assert limit.min() == pytest.approx(table["f_pbh_limit"].min())
    assert limit.min() > 1


@pytest.mark.parametrize("column", ["f_pbh_limit", "f_pbh_limit_lognormal"])
def test_limit_file_has_unreliable_rows_only_as_comments(column):
    table = toy_forecast(5e9).dropna(subset=column)
    overlap, cut = table["flybys_overlap"], table["cut_by_radius"]
    text = limit_text(table, column, "one mass", SETTINGS)
    mass = np.loadtxt(text.splitlines())[:, 0]
    too_few = table[column.replace("f_pbh_limit", "too_few_samples")]
    assert mass * 1.98841e33 == pytest.approx(table["mass_g"][~overlap & ~cut & ~too_few], rel=1e-5)
    assert text.count("because the flybys overlap") == overlap.sum() > 0
    assert text.count("because the target radius") == (cut & ~overlap).sum() > 0
    assert f"pbh-flyby {pbh_flyby.__version__}" in text.splitlines()[0]


def test_a_limits_header_names_its_velocities_density_and_belt():
    keys = {"rates": {"density_gev_cm3": 0.3}, "refit": {"belt": "de440", "belt_scale": 2}}
    config = config_of(keys, {"ensembles": {"halo": {"halo": {"v0_km_s": 220}}}})
    for name, velocities in (("halo", "v0 = 220 km/s"), ("paper", "isotropic at 200 km/s")):
        text = limit_text(toy_forecast(5e6), "f_pbh_limit", "any", stages.forecast(config, name))
        for words in (velocities, "0.3 GeV/cm3", "de440, with its priors times 2"):
            assert words in text


def test_outlook_follows_the_forecast():
    def words(table, with_belt=False):
        return outlook(table, with_belt, 0.4)

    table = toy_forecast(5e6)
    assert "cannot test" in words(table)
    assert "would exclude" in words(toy_forecast(5e9).assign(flybys_overlap=False))
    assert "limits nothing" in words(toy_forecast(1e-9))
    assert "asteroid's mass" not in words(table)
    assert "criterion for discovery" in words(table)
    alone = table.assign(ranging_improvement_factor=1234.0)
    assert "the ranges alone would have to be about 1,000 times more precise" in words(alone, True)
    never = table.assign(ranging_improvement_factor=np.nan, detections_best_ranging=0.57)
    assert "even ranges 10,000 times more precise give at most 0.6 detections" in words(never, True)


def test_outlook_claims_no_exclusion_from_unreliable_rows():
    words = outlook(toy_forecast(5e9), False, 0.4)
    assert "would exclude" not in words
    assert "is unreliable, because the flybys' signals overlap" in words


def test_outlook_quotes_no_count_that_rests_on_one_sample():
    weight = np.ones(10_000)
    weight[0] = 5
    words = outlook(ranked_forecast(weight), False, 0.4)
    assert "names no count" in words
    assert "expects" not in words
    table = toy_forecast(5e6)
    inside = table["mass_g"] < 1e22
    table["detections_error"] = table["detections"].where(inside, 0.0)
    assert "Too few samples are detected at those masses" in outlook(table, False, 0.4)


def test_outlook_gives_the_masses_within_a_fifth_of_the_peak():
    """The toy's detections are ∝ M up to the mass that is seen at 50 au, and ∝ 1/M beyond."""
    peak_g = 50 * 5 * 1e27 / 2.5e6
    assert peak_g == pytest.approx(1e23)
    assert "from 8.9 × 10²² to 1.1 × 10²³ g" in outlook(toy_forecast(2.5e6), False, 0.4)


def test_outlook_says_when_too_few_samples_decide_it(system):
    words = system.forecast(system.sample("halo", 1024), "halo").attrs["outlook"]
    assert words.startswith("Too few samples")
    assert " g" not in words


def test_flybys_come_from_where_the_sun_is_heading(snapshot, response):
    sampler, gm = stages.sampling(Config(), "halo"), snapshot.gm.sum()
    drawn = draw_from_halo(sampler, sobol_points(np.arange(2**15), 0), response)
    samples = dict(zip(PARAMETERS, drawn.parameters.T, strict=True))
    sky = arrival_map(samples | {"weight": drawn.weight, "snr_post_fit": np.ones(2**15)}, gm)
    lon, lat = np.radians(sky[["longitude_deg", "latitude_deg"]].to_numpy().T)
    mean = (
        np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]) @ sky["share"]
    )
    wind = np.array(sampler.sun_velocity_km_s)
    assert mean == pytest.approx(wind / mean_speed_km_s(sampler), abs=0.02)
