"""Every setting of a search takes effect, or the user is told."""

import de421
import numpy as np
import pytest
from common import BARE
from helpers import config_of
from jplephem import Ephemeris
from search_helpers import mars_table

from pbh_flyby import SolarSystem, UserError
from pbh_flyby.api.residual_table import residual_table
from pbh_flyby.config import stages
from pbh_flyby.search.bank import NullDistribution, bank_warnings
from pbh_flyby.search.dataset import prepare


def table_search(common=None, **keys):
    return config_of({"refit": common, "searches": {"it": {"table": __file__, **keys}}})


@pytest.mark.parametrize("trials", [99, 150, 199, 999, 1000, 4321])
def test_just_what_passes_the_threshold_is_detected(trials):
    noise = np.random.default_rng(0).rayleigh(size=trials)
    for snr in np.sort(noise)[-50:, None] + [-1e-9, 0, 1e-9]:
        for null in (NullDistribution(each, noise, None) for each in snr):
            assert null.detected == (null.snr > null.threshold)
    assert not list(bank_warnings(0, null))


def test_too_few_trials_for_any_detection_get_a_warning():
    (warning,) = bank_warnings(0, NullDistribution(9, np.arange(19) / 5, None))
    assert "nothing can be detected" in warning


def test_a_sun_angle_cuts_a_table_only_if_it_is_given(system):
    table = mars_table(300).assign(jd_tdb=2_459_000 + 5.0 * np.arange(300))
    earth, mars, sun = (
        Ephemeris(de421).position(body, table["jd_tdb"].to_numpy()).T
        for body in ("earthmoon", "mars", "sun")
    )
    ends = [each / np.linalg.norm(each, axis=1)[:, None] for each in (mars - earth, sun - earth)]
    far = np.vecdot(*ends) < np.cos(np.radians(30))

    def kept(**keys):
        return residual_table(table_search(**keys), "it", table, system._model)["jd_tdb"]

    assert len(kept()) == 300 > far.sum() + 30
    assert kept(min_sun_angle_deg=30).tolist() == table["jd_tdb"][far].tolist()
    with pytest.raises(UserError, match=r"min_sun_angle_deg: 179\.9 leaves no row"):
        kept(min_sun_angle_deg=179.9)
    assert stages.reduction(table_search(), "it").min_sun_angle_deg == 30


def test_a_searchs_priors_are_laid_over_the_common_ones():
    common = {
        "priors": {"Ceres": {"gm_km3_s2": 1}, "Mars": {"position_m": 2}, "Sun": {"gm_km3_s2": 3}}
    }
    config = table_search(common, refit={"priors": {"mars": {"velocity_m_s": 4}, "Sun": None}})
    priors = stages.search(config, "it").refit.priors
    assert {name: each.model_dump(exclude_none=True) for name, each in priors.items()} == {
        "Ceres": {"gm_km3_s2": 1},
        "Mars": {"position_m": 2, "velocity_m_s": 4},
    }


@pytest.mark.parametrize("biases", [[], ["MAVEN"]])
def test_a_tables_own_instrument_takes_a_bias_and_its_prior(snapshot, biases):
    table = mars_table(80).assign(instrument=["Maven", "MEX"] * 40)
    refit = {"states": [], "masses": [], "belt": None, "forces": None, "biases": biases}
    config = table_search(refit=refit | {"priors": {"maven": {"bias_m": 0.25}}})
    nuisance = prepare(snapshot, table, stages.search(config, "it")).nuisance
    assert dict(zip(nuisance.columns[0], nuisance.prior, strict=True)) == {1: 0.25, 0: np.inf}


def test_an_instrument_that_the_table_lacks_is_refused(snapshot):
    settings = stages.search(table_search(refit={"biases": ["Mavn"]}), "it")
    with pytest.raises(UserError, match=r"'Mavn' is no body, nor an instrument.* mean Maven"):
        prepare(snapshot, mars_table(80).assign(instrument="Maven"), settings)
    with pytest.raises(UserError, match=r"priors\.Marss\.position_m: .* did you mean Mars"):
        table_search(refit={"priors": {"Marss": {"position_m": 1}}})


def test_a_ranged_body_without_a_fitted_state_gets_a_warning(system, caplog):
    saturn = {"observations": {"targets": {"Saturn": {"cadence_d": 30, "sigma_m": 3}}}}
    config_of(saturn)
    assert not caplog.text
    config_of(saturn, {"refit": {"states": ["Mercury", "Venus", "Earth", "Mars"]}})
    assert "Saturn is ranged, but is not in refit.states" in caplog.text
    refit = {"belt": None, "states": ["Earth"]}
    keys = {"templates": 64, "noise_trials": 99, "injections": 16, "refit": refit}
    result = system.search(mars_table(60).assign(target="Jupiter"), **keys).result
    assert "Jupiter is ranged, but is not in refit.states" in " ".join(result["warnings"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"refit": {"states": ["Mars"], "priors": {"Saturn": {"position_m": 1}}}},
            "unless Saturn is in refit.states",
        ),
        ({"fit_belt_scale": True, "refit": {"belt": None}}, "fit_belt_scale: has no effect"),
        ({"stations": {99: {"position_m": [6.37e6, 0, 0]}}}, "stations: has no effect"),
    ],
)
def test_a_key_without_effect_gets_a_warning(caplog, keys, words):
    table_search(**keys)
    assert words in caplog.text


def halo_of(ensembles, **keys):
    config = config_of({"ensembles": ensembles, "searches": {"it": {"mock": {}, **keys}}})
    return stages.search(config, "it").halo.v0_km_s


def test_a_searchs_halo_does_not_depend_on_the_alphabet():
    slow, fast = ({"sampler": "halo", "halo": {"v0_km_s": speed}} for speed in (50, 300))
    assert halo_of({"a": slow}) == halo_of({"halo": None}) == 238
    assert halo_of({"a": slow}, ensemble="A") == halo_of({"halo": None, "z": slow}) == 50
    several = {"halo": None, "a": slow, "b": fast}
    assert halo_of(several, ensemble="b") == 300
    with pytest.raises(UserError, match=r"searches\.it\.ensemble: is needed.*from a, b"):
        halo_of(several)
    with pytest.raises(UserError, match=r"it\.ensemble: paper is not an ensemble with `sampler"):
        halo_of({}, ensemble="paper")


def test_a_search_from_python_has_its_own_warning_about_clumps_and_no_others(caplog):
    clumps = {"ensembles": {"halo": {"radius_au": 1}}, "observations": {"span_yr": 3}}
    system = SolarSystem(clumps | BARE)
    found = system.search(mock={"mass_g": 0}, templates=64, noise_trials=99, injections=16)
    (warning,) = [each for each in found.result["warnings"] if "radius_au" in each]
    assert [each for each in caplog.messages if "radius_au" in each] == [warning]
    assert warning in found.limit


def test_the_moon_as_a_target_names_the_key_that_it_needs():
    with pytest.raises(UserError, match=r"target: .*ephemeris\.split_moon"):
        table_search(target="Moon")


def test_the_scale_is_fitted_for_files_and_not_for_mocks():
    config = table_search()
    assert stages.search(config, "it").fit_belt_scale
    assert not stages.search(config, "mock_1e23").fit_belt_scale
