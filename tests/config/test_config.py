import json
import re

import pytest
import yaml
from config_reference import PAGE, filled, sections
from helpers import ROOT, config_of
from hypothesis import given
from hypothesis import strategies as st

from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config
from pbh_flyby.config.model import Config
from pbh_flyby.config.reading import read_config_file
from pbh_flyby.ensemble.settings import Ensemble
from pbh_flyby.errors import UserError
from pbh_flyby.files.records import plain, typed
from pbh_flyby.refit.settings import Refit

CLEAN = """\
ephemeris:
  epoch: 2023-10-20  # 30° on
observations:
  targets:
    Mars: {sigma_m: 0.5}
ensembles:
  paper: {samples: 262144, base_mass_g: 1e26}
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "mine.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return build_config([(path.name, read_config_file(path))])

    return load


def test_shipped_file_is_the_defaults(load):
    assert load((ROOT / "config/config.yaml").read_text()) == Config() == load("")


@pytest.mark.parametrize("example", sorted((ROOT / "config/examples").glob("*.yaml")), ids=str)
def test_examples_are_valid_and_change_something(load, example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "apache-point.txt").touch()  # which its user has to fetch
    assert load(example.read_text()) != Config()


def test_the_reference_is_what_the_keys_definitions_give():
    page = PAGE.read_text()
    assert filled(page) == page, "run `make docs`"
    keys = {key for section in sections(Config) for key in section.model_fields}
    assert len(keys) > 80
    assert [key for key in sorted(keys) if not re.search(rf"`[\w.]*\b{key}`", page)] == []


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("1e26", "1E+26"),
        CLEAN.replace("1e26", "'1.0e+26'"),
        CLEAN.replace("262144", "2.62144e5"),
        CLEAN.replace("2023-10-20", '"2023-10-20"'),
        CLEAN.replace("2023-10-20", "2023-10-20 00:00:00"),
        CLEAN.replace("2023-10-20", "2460237.5"),
        CLEAN.replace("Mars", "mars"),
        CLEAN + "rates:\n  # density_gev_cm3: 0.3\n",
        json.dumps(yaml.safe_load(CLEAN), default=str, indent="\t"),
    ],
    ids=range(14),
)
def test_files_as_people_save_them(load, saved):
    config = load(saved)
    assert config == load(CLEAN)
    assert config.ephemeris.epoch == 2460237.5
    assert config.ensembles["paper"].base_mass_g == 1e26
    assert stages.errors(config).sigma_m == {"Mercury": 10, "Venus": 10, "Mars": 0.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fit:\n\ttail_fraction: 0.1", "line 2: has a tab"),
        ("fit: {gamma: -2}\nfit: {gamma: -1}", "line 2: 'fit' is a duplicate key"),
        ('{"fit": {}, "fit": {}}', "'fit' is a duplicate key"),
        ("observations: {targets: {Mars: {}, mars: {}}}", "mars: is a duplicate key"),
        ("ensembles: {paper: {sampels: 8}}", "paper.sampels: unknown key; did you mean samples"),
        ("fit:\n  tail_fraction: 0,1", "fit.tail_fraction: .*decimal point"),
        ("fit: {tail_fraction: 0,1}", "fit.1: .*decimal comma"),
        ("rates: {density_gev_cm3: .nan}", "density_gev_cm3: must be a finite number"),
        ("rates: {density_gev_cm3: NaN}", "density_gev_cm3: must be a finite number"),
        ("rates: {density_gev_cm3: true}", "density_gev_cm3: must be a finite number"),
        ("rates: {density_gev_cm3: }", "density_gev_cm3: needs a value"),
        ("rates: {mass_range_g: [1e20, 1e18]}", "mass_range_g: must run from low to high"),
        ("observations: {targets: {Mars: {sigma_m: -1}}}", "Mars.sigma_m: must be"),
        (
            "observations: {targets: {Marz: {cadence_d: 9, sigma_m: 1}}}",
            "Marz.* not a body; .* Mars",
        ),
        (
            "observations: {targets: {Earth: {cadence_d: 9, sigma_m: 1}}}",
            "cannot go from Earth to itself",
        ),
        ("observations: {targets: {Ceres: {sigma_m: 1}}}", "Ceres.cadence_d: is needed"),
        ("observations: {targets: {Mars: {start_yr: 25}}}", "start_yr: must be before the end"),
        ("observations: {targets: {Mars: {cadence_d: 0.01}}}", "the limit is 100000"),
        ("observations: {span_yr: 1e4}", "span_yr: must be at most 200"),
        ("ensembles: {paper: {start_distance_au: [40, 700]}}", "starts inside target_radius_au"),
        ("ensembles: {'../up': {}}", "not safe as a folder"),
        ("ensembles: {paper: {shard_size: 1000}}", "shard_size: .*Sobol.*try 1024"),
        ("ensembles: {paper: {samples: 100000}}", "samples: .*Sobol"),
        ("ensembles: {paper: {samples: 1e12}}", "samples: must be at most"),
        ("ensembles: {paper: {samples: 8.5}}", "samples: must be a whole number"),
        ("ensembles: {paper: {engine: leapfrog}}", "engine: must be 'linear'"),
        ("ensembles: {paper: {halo: {v0_km_s: 9}}}", "no effect without `sampler: halo`"),
        ("ephemeris: {epoch: 01/02/2024}", "epoch: must be a date"),
        ("ephemeris: {epoch: 1850-01-01}", "epoch: is over 100 years"),
        ("ephemeris: {source: spk, kernels: [nowhere.bsp]}", "no file 'nowhere.bsp'"),
        ("ephemeris: {bodies: {Sun: null}}", "Sun: cannot be dropped"),
        ("ephemeris: {bodies: {Plutoo: null}}", "did you mean Pluto"),
        ("ephemeris: {bodies: {Moon: {id: 301, gm_km3_s2: 4902}}}", "301 is part of Earth"),
        ("ephemeris: {bodies: {Pallas: {id: 2000002, gm_km3_s2: 14}}}", "not in the bundled"),
        ("refit: {states: [Vulcan]}", "refit.states: 'Vulcan' is not a body"),
        ("refit: {priors: {Jupiter: {position_m: 1}}}", "unless Jupiter is in refit.states"),
        (
            "refit: {belt: off}",
            "refit.belt: there is no file 'off'.*give de440, extended, none or a table",
        ),
        ("refit: {belt_scale: -1}", "refit.belt_scale: must be at least 0"),
        ("searches: {mine: {}}", "exactly one of mock, table and jpl_range"),
        ("searches: {mine: {jpl_range: 'ftp://example.invalid/a'}}", "a path or an https URL"),
        ("searches: {mine: {mock: {encounter: benchmrk}}}", "did you mean benchmark"),
        ("- a list", "must hold keys with values"),
        ("a: &a [*a]", "nested too deeply"),
    ],
)
def test_a_fault_gets_one_line_with_the_file_the_key_and_the_cause(load, text, message):
    with pytest.raises(UserError, match=rf"mine\.yaml: .*{message}") as caught:
        load(text)
    assert "\n" not in str(caught.value)


def test_too_many_bodies_are_refused():
    bodies = {f"Rock {n}": {"id": 2000010 + n, "gm_km3_s2": 1} for n in range(21)}
    with pytest.raises(UserError, match="bodies: may have at most 32"):
        config_of({"ephemeris": {"bodies": bodies}})


def test_null_drops_an_entry_and_new_ones_start_from_the_papers():
    config = config_of(
        {"ephemeris": {"bodies": {"ceres": None}}, "encounters": {"benchmark": "null"}},
        {"ensembles": {"paper": {"seed": 5}, "slow": {"speed_km_s": "50"}}},
    )
    assert stages.refit(config, config.refit).masses == ("Sun", "Vesta")
    assert config.ensembles["slow"] == Ensemble(speed_km_s=50)
    assert stages.mock(config, "mock_1e23").encounter.r0_au == 450


def test_a_searchs_refit_is_laid_over_the_common_one():
    config = config_of({"refit": {"biases": "Mars"}, "searches": {"new": {"mock": {}}}})
    assert config.searches["new"].refit == config.refit
    assert config.searches["mock_1e23"].refit == Refit(
        states=(), masses="all", biases="Mars", belt="none", forces={}
    )


def test_the_layer_at_fault_is_named():
    layers = [("a.yaml", {"fit": {"gamma": "steep"}}), ("--config", {"fit": {"tail_fraction": 1}})]
    with pytest.raises(UserError, match=r"^a\.yaml: fit\.gamma"):
        build_config(layers)


@given(st.floats(1, 1e34), st.sampled_from(["{!r}", "{:.17e}", "{:.17E}", " +{:.17g} "]))
def test_any_spelling_of_a_number_gives_the_same_settings(mass, form):
    spelled, plain = (
        {"ensembles": {"paper": {"base_mass_g": m}}} for m in (form.format(mass), mass)
    )
    assert repr(stages.shard(config_of(spelled), "paper")) == repr(
        stages.shard(config_of(plain), "paper")
    )
    assert config_of(spelled).ensembles["paper"].base_mass_g == mass


def key_paths(tree):
    for key, value in tree.items():
        yield (key,)
        yield from ((key, *rest) for rest in key_paths(value)) if isinstance(value, dict) else ()


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=9),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(
    st.lists(st.tuples(st.sampled_from(list(key_paths(Config().model_dump()))), VALUES), min_size=8)
)
def test_any_value_at_any_key_is_taken_or_gets_one_line(changes):
    for path, value in changes:
        for key in reversed(path):
            value = {key: value}
        try:
            config = config_of(value)
        except UserError as error:
            assert str(error).startswith(f"test: {path[0]}") or "not a body" in str(error)
            assert "\n" not in str(error)
        else:
            json.dumps(config.model_dump(), allow_nan=False)


@given(st.binary(max_size=40) | st.text("ab:-[]{},&*!|>'\"#<\t\n 1", max_size=30).map(str.encode))
def test_any_file_is_read_or_named(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_bytes(content)
    try:
        assert isinstance(read_config_file(path), dict)
    except UserError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize(
    ("keys", "shards"),
    [
        ({}, 4),
        ({"samples": 2**17}, 8),
        ({"samples": 17 * 2**14}, 17),
        ({"engine": "whfast"}, 16),
        ({"shard_size": 2**14}, 16),
        ({"shard_size": "Auto", "samples": 2**20}, 16),
    ],
)
def test_only_large_linear_ensembles_get_large_shards(keys, shards):
    config = config_of({"ensembles": {"paper": keys}})
    assert len(stages.ensemble(config, "paper").shards) == shards


@pytest.mark.parametrize("refit", [{}, {"belt": None}])
@pytest.mark.parametrize(
    ("stage", "name"),
    [
        (stages.shard, "paper"),
        (stages.ensemble, "halo"),
        (stages.mock, "mock_1e23"),
        (stages.search, "mock_1e23"),
        (stages.table, "mine"),
        (stages.reduction, "mine"),
        (stages.search, "mine"),
    ],
)
def test_a_job_gets_the_settings_that_its_rule_gave(stage, name, refit):
    settings = stage(config_of({"refit": refit, "searches": {"mine": {"table": __file__}}}), name)
    assert plain(typed(plain(settings), type(settings))) == plain(settings)
