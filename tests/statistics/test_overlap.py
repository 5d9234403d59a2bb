"""The overlap of flybys at a population's own density."""

import numpy as np
import pandas as pd
import pytest
from common import BARE
from mission_helpers import system_of
from scipy.stats import poisson

from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.statistics.background import MASSES_G
from pbh_flyby.statistics.flux import flow_g_yr
from pbh_flyby.statistics.overlap import MASS_STEP, Overlap, Source
from pbh_flyby.statistics.settings import Exposed

HALO = stages.component(Config(), "halo")
SHORT = {"observations": {"span_yr": 3}, "ensembles": {"copy": {"sampler": "halo"}}}


def alike(flybys, mass_g, ratio=1.0, background=None):
    """A component of so many flybys at this mass, which all have an SNR of 1 there."""
    pbhs = Exposed(HALO, flybys * mass_g / flow_g_yr(HALO))
    return Source(pbhs, Survival(np.full(16, HALO.base_mass_g / mass_g)), background, ratio)


@pytest.mark.parametrize("flybys", [[4], [20], [10, 10], [1, 24], [100]])
def test_flybys_that_are_all_alike_overlap_as_often_as_poisson_says(flybys):
    """Orthogonal signals of SNR 1 pass the threshold 4.9 together once there are 25 of them."""
    overlap = Overlap([alike(each, 1e20) for each in flybys], (1e19, 1e21))
    share = overlap.share(4.9, np.array([1e20])).item()
    assert share == pytest.approx(poisson.sf(24, sum(flybys)), abs=0.04)
    assert overlap.share(0.9, np.array([1e20])).item() == 0  # then each flyby passes by itself


def test_a_background_is_moved_in_mass_and_in_snr_by_the_density():
    summed = np.where(np.isclose(MASSES_G, 1e19), 0.06, 0.0)
    columns = {"mass_g": MASSES_G, "snr_post_fit": summed, "loudest_snr_post_fit": summed / 2}
    for ratio, flagged in ((1, []), (100, [1e21]), (1000, [])):
        source = alike(1e-9, 1e20, ratio, pd.DataFrame(columns))
        flags = Overlap([source], (1e17, 1e23)).flags(5, MASSES_G)
        assert list(MASSES_G[flags]) == pytest.approx(flagged)
    assert MASSES_G[1] / MASSES_G[0] == pytest.approx(MASS_STEP)


def test_flybys_overlap_below_the_backgrounds_masses_if_they_are_loud_enough():
    """At 1e15 g, a hundred flybys of SNR 1 have a sum of 10. At 1e17 g, one alone passes."""
    columns = {"mass_g": MASSES_G, "snr_post_fit": 100.0, "loudest_snr_post_fit": 100.0}
    overlap = Overlap([alike(100, 1e15, 1.0, pd.DataFrame(columns))], (1e13, 1e23))
    assert list(overlap.flags(5, np.array([1e13, 1e15, 1e17]))) == [False, True, False]


@pytest.mark.parametrize("density", [4e4, 4e6])
def test_a_dense_population_overlaps_like_a_background_simulated_at_its_density(density):
    populations = {
        "thin": {"densities_gev_cm3": {"halo": 0.4}},
        "dense": {"densities_gev_cm3": {"halo": density}},
        "halves": {"densities_gev_cm3": {"halo": density / 2, "copy": density / 2}},
    }
    system = system_of(SHORT, BARE, {"populations": populations})
    samples = system.sample("halo", 2048)
    simulated = system_of(SHORT, BARE, {"rates": {"density_gev_cm3": density}})
    direct = simulated.background(samples, "halo")
    only_sum = direct["snr_post_fit"].ge(5) & direct["loudest_snr_post_fit"].lt(5)
    share = only_sum.groupby(direct["mass_g"]).mean().to_numpy()

    pbhs = stages.population(system._config, "dense").components["halo"]
    survival = Survival(samples["snr_post_fit"].to_numpy(), samples["weight"].to_numpy())
    source = Source(pbhs, survival, system.background(samples, "halo"), density / 0.4)
    ours = Overlap([source], (1e17, 1e23)).share(5, MASSES_G)
    # Three times the largest error of the difference between two fractions of 64 realisations.
    assert ours == pytest.approx(share, abs=3 * np.sqrt(2 * 0.25 / 64))

    tables = {
        name: system.population({"halo": samples, "copy": samples}, name) for name in populations
    }
    rows = {name: table.iloc[60:181:10] for name, table in tables.items()}  # those at MASSES_G
    usable = rows["thin"]["reliable"].to_numpy()
    assert (usable & (share > 0.2)).any()
    for name in ("dense", "halves"):
        assert not rows[name]["reliable"][share > 0.2].any()
        assert rows[name]["reliable"][usable & (share < 0.02)].all()
