"""A search's limit against flybys that are injected one by one, and folds of the default halo."""

import numpy as np
import pytest
from common import BARE
from mission_helpers import system_of

from pbh_flyby.constants import SUN_MASS_G, YEAR_D
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.ensemble.samplers import draw_from_halo
from pbh_flyby.search.bank import calibrate
from pbh_flyby.search.run import make_bank
from pbh_flyby.statistics.flux import flow_g_yr
from pbh_flyby.statistics.settings import Component

pytestmark = pytest.mark.validation


def test_a_searchs_limit_agrees_with_a_count_of_the_injected_flybys_that_it_detects():
    """Each flyby gets new noise and its own p-value, so no step of the sensitivity is reused."""
    system = system_of({"observations": {"span_yr": 8}}, BARE)
    keys = {"templates": 2048, "noise_trials": 999, "injections": 256, "max_impact_au": 15}
    found = system.search(mock={"mass_g": 0}, **keys)
    mass_g, limit = np.loadtxt(found.limit.splitlines()).T * [[SUN_MASS_G], [1]]
    data, settings, rng = found._outcome.likelihood.data, found._settings, np.random.default_rng(5)
    bank, span_yr = make_bank(data, settings), data.span_d / YEAR_D
    halo = settings.halo.model_copy(update={"perihelion_time_yr": (0, span_yr)})
    for wanted_g in (1e22, 1e23, 1e24):
        row = np.abs(np.log(mass_g / wanted_g)).argmin()
        draw = draw_from_halo(halo, rng.random((600, 6)), data.engine.response)
        signals = mass_g[row] * data.signals(states_from_parameters(draw.parameters))
        noisy = signals + rng.normal(0, data.sigma_m, signals.shape)
        # A flyby that adds nothing to the noise can only be a false alarm.
        is_real = np.linalg.norm(bank.noise.coordinates(signals), axis=1) > 1
        detected = is_real & [calibrate(bank, each, 199, rng).detected for each in noisy]
        flybys = flow_g_yr(Component(halo, 1.0, 0.4)) * span_yr / mass_g[row]
        counts = flybys * draw.weight * detected
        count, error = counts.mean(), counts.std() / np.sqrt(len(counts))
        stated = -np.log(0.05) / limit[row]
        print(f"{wanted_g:g} g: the limit implies {stated:.3g}; we count {count:.3g} ± {error:.1g}")
        assert error < 0.2 * count
        assert abs(stated - count) < 3 * error


def test_the_default_halo_reproduces_the_independent_folds_and_clump_counts():
    radii = {"0.3": 0.99, "1": 0.94, "3": 0.45, "10": 0}
    ensembles = {name: {"sampler": "halo", "radius_au": name} for name in radii}
    critical = {"densities_gev_cm3": {"halo": 0.4}, "mass_function": "critical_collapse"}
    system = system_of({"ensembles": ensembles, "populations": {"it": critical}})
    samples = system.sample("halo")  # the independent folds are of these 2¹⁸ samples
    single, spread = system.forecast(samples, "halo"), system.population({"halo": samples}, "it")
    rows = [120, 140, 160]  # 1e20, 1e21 and 1e22 g
    ratios = (spread["detections"] / single["detections"])[rows].to_numpy()
    print("critical collapse over one mass:", ratios)
    assert ratios == pytest.approx([0.92, 0.91, 0.96], abs=0.03)

    def detected(flybys):
        return flybys["weight"][flybys["snr_post_fit"] >= 5e27 / 1e24].sum()

    fractions = [detected(system.sample(name, 1024)) / detected(samples[:1024]) for name in radii]
    print("clumps over point masses:", fractions)
    assert fractions == pytest.approx(list(radii.values()), abs=0.02)
