import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import ROOT, bare_config, config_of
from scipy.special import erf
from scipy.stats import qmc

from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.constants import KM_S, SUN_RADIUS_AU, YEAR_D
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.engine.kepler import asymptote
from pbh_flyby.ensemble.aggregate import aggregate
from pbh_flyby.ensemble.audit import audit
from pbh_flyby.ensemble.samplers import draw_from_halo
from pbh_flyby.ensemble.settings import EnsembleSettings
from pbh_flyby.ensemble.shard import run_shard
from pbh_flyby.ensemble.sobol import DIMENSIONS, sobol_points
from pbh_flyby.ensemble.stored import stored
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.ensemble.velocities import mean_speed_km_s
from pbh_flyby.errors import UserError
from pbh_flyby.files import parquet
from pbh_flyby.files.parquet import read_parquet, read_settings, write_parquet
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.statistics.flux import flow_g_yr
from pbh_flyby.statistics.rates import detection_rates
from pbh_flyby.statistics.settings import FitSettings, RateSettings
from pbh_flyby.statistics.tail import fit_index, fit_tail

SETTINGS = stages.shard(bare_config(), "paper")


@pytest.fixture(scope="module")
def paper(snapshot, model):
    return run_shard(snapshot, model, np.arange(2**18), SETTINGS)


def part(rows, first, stop):
    return {name: values[first:stop].copy() for name, values in rows.items()}


def halo_sampler(**keys):
    return stages.sampling(config_of({"ensembles": {"halo": keys}}), "halo")


def test_unscrambled_points_are_scipys():
    reference = qmc.Sobol(DIMENSIONS, scramble=False).random(2**16)
    assert sobol_points(np.arange(2**16), None) == pytest.approx(reference, abs=1e-9)


def test_scrambled_points_are_as_even_as_scipys():
    for first in (0, 2**27):
        points = sobol_points(np.arange(first, first + 1024), seed=3)
        assert (np.arange(1024) == np.sort(points * 1024, axis=0).astype(int).T).all()
        assert (np.histogram2d(*points[:, :2].T, 32, [[0, 1]] * 2)[0] == 1).all()
        assert qmc.discrepancy(points) < 1.5 * qmc.discrepancy(
            qmc.Sobol(DIMENSIONS, rng=3).random(1024)
        )
    assert not np.allclose(sobol_points(np.arange(8), 3), sobol_points(np.arange(8), 4), atol=0.1)


def test_flyby_k_is_the_same_in_any_shard(snapshot, model, paper):
    alone = run_shard(snapshot, model, np.arange(70_000, 70_016), SETTINGS)
    for name, values in part(paper, 70_000, 70_016).items():
        assert alone[name] == pytest.approx(values, rel=1e-8)


def test_sampling_follows_section_iv(paper):
    fractions = [
        (paper["r0_au"] - 300) / 400,
        (1 - np.cos(paper["theta_rad"])) / 2,
        paper["phi_rad"] / (2 * np.pi),
        paper["alpha_rad"] / np.arctan(50 / paper["r0_au"]),
        paper["beta_rad"] / (2 * np.pi),
    ]
    assert np.abs(np.sort(fractions) - np.linspace(0, 1, 2**18)).max() < 1e-4
    assert paper["weight"].mean() == pytest.approx(1, abs=1e-5)
    assert paper["weight"] == pytest.approx(2 * paper["impact_au"] / 50, rel=0.02)
    assert paper["weight"] @ (paper["impact_au"] < 10) / 2**18 == pytest.approx(0.04, rel=1e-3)


def test_ensemble_matches_the_independent_values(paper):
    q = np.sort(paper["q_fom"])
    fit = fit_tail(q, FitSettings(base_mass_g=1e27))
    assert fit.q_median == pytest.approx(3.0e3, rel=0.02)
    assert 2e9 < fit.q_max < 3e9
    assert Survival(q)(np.array([1e4, 1e6])) == pytest.approx([0.367, 0.069], rel=0.01)
    assert Survival(paper["q_fom"], paper["weight"])(np.array(1e6)) == pytest.approx(
        0.0058, abs=1e-4
    )
    assert fit.gamma == pytest.approx(-1.56, abs=0.01)
    indices = [fit_index(q[q > start])[0] for start in (1e5, 1e6, 1e7)]
    assert indices == pytest.approx([-1.42, -1.51, -1.72], abs=0.015)
    assert np.median(paper["snr_post_fit"] / paper["snr"]) == pytest.approx(0.34, abs=0.01)
    assert paper["inside_sun"].mean() == pytest.approx(3e-4, rel=0.3)
    assert np.array_equal(paper["inside_sun"], paper["perihelion_au"] < SUN_RADIUS_AU)


def test_peak_rates_match_the_independent_values(paper):
    component = stages.component(Config(), "paper")
    fit = fit_tail(np.sort(paper["q_fom"]), FitSettings(gamma=-1.68, base_mass_g=1e27))
    rates, peaks = detection_rates(paper, fit, RateSettings(component, (1,), (5,), (1e14, 1e27)))
    assert flow_g_yr(component) == pytest.approx(7.91e20, rel=1e-3)
    independent = [0.003, 0.003, 0.28, 0.005]  # published, power_law, empirical and flux
    assert peaks["peak_rate_per_yr"][:4].tolist() == pytest.approx(independent, rel=0.2)
    by_model = rates.groupby("model", sort=False)["rate_per_yr"]
    assert by_model.max().tolist() == pytest.approx(peaks["peak_rate_per_yr"].tolist(), rel=0.01)
    assert by_model.last().tolist() == pytest.approx([7.91e-7] * 5, rel=1e-3)


def test_refitting_everything_leaves_a_few_per_cent(snapshot, response):
    config = bare_config({"refit": {"states": "all", "masses": "all"}})
    model = CampaignModel(response, stages.errors(config))
    rows = run_shard(snapshot, model, np.arange(2048), stages.shard(config, "paper"))
    assert 0.025 < np.median(rows["snr_post_fit"] / rows["snr"]) < 0.045


@pytest.mark.parametrize("aimed_share", [0, 0.25])
def test_halo_flux_and_mean_speed_match_their_closed_forms(snapshot, response, aimed_share):
    """Without the cut: ⟨v⟩ = (u + v0²/2u) erf(u/v0) + v0 exp(−u²/v0²)/√π, ⟨v²⟩ = 3v0²/2 + u²."""
    sampler, v0 = halo_sampler(halo={"escape_km_s": 30_000, "aimed_share": aimed_share}), 238
    wind = np.array(sampler.sun_velocity_km_s)
    u = np.linalg.norm(wind)
    mean = (u + v0**2 / (2 * u)) * erf(u / v0) + v0 * np.exp(-((u / v0) ** 2)) / np.sqrt(np.pi)
    draw = draw_from_halo(sampler, sobol_points(np.arange(2**17), 0), response)
    velocity, impact = asymptote(states_from_parameters(draw.parameters), snapshot.gm.sum())
    speed = np.linalg.norm(velocity, axis=1) / KM_S
    assert mean_speed_km_s(sampler) == pytest.approx(mean, rel=1e-6)
    assert draw.weight.mean() == pytest.approx(1, rel=1e-3)
    assert np.average(speed, weights=draw.weight) == pytest.approx(
        (1.5 * v0**2 + u**2) / mean, rel=2e-3
    )
    by_density = np.average(velocity, 0, draw.weight / speed) if aimed_share else velocity.mean(0)
    assert by_density / KM_S == pytest.approx(-wind, abs=0.5 if aimed_share else 0.1)
    assert np.linalg.norm(impact, axis=1) == pytest.approx(draw.impact_au, rel=1e-6)


def test_cut_halo_at_rest_matches_its_closed_form():
    z = 544 / 238
    norm = erf(z) - 2 * z * np.exp(-(z**2)) / np.sqrt(np.pi)
    mean = 2 * 238 / np.sqrt(np.pi) * (1 - (1 + z**2) * np.exp(-(z**2))) / norm
    assert mean_speed_km_s(halo_sampler(halo={"sun_velocity_km_s": [0, 0, 0]})) == pytest.approx(
        mean
    )


def test_one_speed_and_no_wind_gives_the_papers_flux_rates(snapshot, model, paper):
    window = np.array([300, 700]) / (200 * KM_S * YEAR_D)
    halo = {"speeds": "single", "sun_velocity_km_s": [0, 0, 0], "perihelion_time_yr": list(window)}
    config = bare_config({"ensembles": {"halo": {"halo": halo}}})
    rows = run_shard(snapshot, model, np.arange(2**15), stages.shard(config, "halo"))
    flows = [flow_g_yr(stages.component(config, name)) for name in config.ensembles]
    ours, theirs = (Survival(each["q_fom"], each["weight"]) for each in (rows, paper))
    q = np.logspace(3, 8, 6)
    assert flows[0] == pytest.approx(flows[1])
    assert (np.abs(ours(q) - theirs(q)) < 3 * np.hypot(ours.error(q), theirs.error(q))).all()
    assert ours(q[:-1]) == pytest.approx(theirs(q[:-1]), rel=0.04)


def test_shards_join_in_order_and_record_their_making(paper, tmp_path):
    shards = [tmp_path / "a.parquet", tmp_path / "b.parquet"]
    write_parquet(shards[0], [{k: v[::-1] for k, v in part(paper, 0, 8).items()}], stored(SETTINGS))
    write_parquet(shards[1], [part(paper, 8, 16)], stored(SETTINGS))
    aggregate(shards, tmp_path / "all.parquet", EnsembleSettings(16, 8, SETTINGS))
    table = read_parquet(tmp_path / "all.parquet")
    assert all(np.array_equal(table[name], paper[name][:16]) for name in paper)
    assert read_settings(tmp_path / "all.parquet") == stored(SETTINGS) | {"samples": 16}


@pytest.mark.parametrize(
    ("column", "value", "stop", "seed", "message"),
    [
        ("sample", 2, 8, 0, "sample 2 is duplicated"),
        ("q_fom", 1.0, 7, 0, "sample 7 is missing"),
        ("q_fom", 1.0, 9, 0, "sample 8 belongs to another shard"),
        ("q_fom", np.nan, 8, 0, "sample 3 has a non-finite q_fom"),
        ("weight", np.inf, 8, 0, "sample 3 has a non-finite weight"),
        ("q_fom", 1.0, 8, 1, "was made with other settings"),
    ],
)
def test_a_bad_shard_is_refused(paper, tmp_path, column, value, stop, seed, message):
    rows, shard = part(paper, 0, stop), tmp_path / "shard.parquet"
    rows[column][3] = value
    write_parquet(shard, [rows], stored(replace(SETTINGS, seed=seed)))
    with pytest.raises(UserError, match=rf"shard\.parquet: {message}; delete it"):
        aggregate([shard], tmp_path / "all.parquet", EnsembleSettings(8, 8, SETTINGS))
    assert list(tmp_path.iterdir()) == [shard]


def test_a_shard_with_an_empty_cell_is_refused(paper, tmp_path):
    shard = tmp_path / "shard.parquet"
    write_parquet(shard, [part(paper, 0, 4)], stored(SETTINGS))
    table = pq.read_table(shard)
    column = table.schema.get_field_index("snr")
    pq.write_table(table.set_column(column, "snr", [[1.0, 1.0, None, 1.0]]), shard)
    with pytest.raises(UserError, match="sample 2 has a non-finite snr"):
        aggregate([shard], tmp_path / "all.parquet", EnsembleSettings(4, 4, SETTINGS))


def test_a_shard_is_written_and_read_without_pandas(tmp_path):
    script = (ROOT / "workflow/scripts/shard.py").read_text().partition("with job")[0]
    script += """
import sys
from pbh_flyby.files.parquet import read_parquet
write_parquet("a", [{"sample": np.arange(2), "snr": np.ones(2), "in": np.ones(2) > 0}], {})
assert read_parquet("a")["in"].dtype == bool and "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_a_residual_that_is_not_a_number_gives_no_merit(statistics, schedule):
    residual = np.ones((2, len(schedule)))
    residual[1, 5] = np.nan
    assert np.isnan(statistics(residual)).tolist() == [[False, True]] * 3


def test_flipped_bits_and_newer_formats_are_noticed(paper, tmp_path, monkeypatch):
    path = tmp_path / "shard.parquet"
    write_parquet(path, [part(paper, 0, 4096)], stored(SETTINGS))
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    with pytest.raises(UserError, match="damaged"):
        read_parquet(path)
    monkeypatch.setattr(parquet, "FORMAT_VERSION", 0)
    with pytest.raises(UserError, match="upgrade pbh-flyby"):
        read_parquet(path)


def test_audit_takes_the_extremes_and_fails_on_a_wrong_value(snapshot, model, paper):
    rows = part(paper, 0, 2**14)
    report = audit(snapshot, model, rows.get, 1e27, "rows")
    assert len(report) == 16
    assert {rows["q_fom"].argmax(), rows["perihelion_au"].argmin()} <= set(report["sample"])
    rows["q_fom"][1] *= 1.002
    with pytest.raises(UserError, match=r"the audit failed for 1 of 4 flybys\. Sample 1 "):
        audit(snapshot, model, part(rows, 0, 4).get, 1e27, "rows")
