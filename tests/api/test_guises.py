"""From Python, a call gives the right number or a UserError, whatever form its input has."""

import re
import socket
from concurrent.futures import ThreadPoolExecutor

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from helpers import ATLAS
from hypothesis import given, settings
from hypothesis import strategies as st

import pbh_flyby
from pbh_flyby import SolarSystem, UserError
from pbh_flyby.api.residual_table import residual_table
from pbh_flyby.config.layers import build_config
from pbh_flyby.ephemeris.catalogue import EPOCH_JD

PLAIN = {  # none is a default, and each is exact in single precision
    "mass_g": 2.0**70 * np.array([1, 3, 5]),
    "r0_au": np.array([80.0, 96, 120]),
    "theta_rad": np.array([0.5, 1, 2]),
    "alpha_rad": np.array([1, 2, 3]) / 64,
    "speed_km_s": np.array([150.0, 250, 400]),
}
UNITS = {"mass_g": (u.g, u.Msun), "r0_au": (u.au, u.km), "speed_km_s": (u.km / u.s, u.m / u.s)}
NEAR_MISSES = {
    "mass_g": ["mass_msun", "Mass_g", "mass", "M", "pbh_mass", "mass_g "],
    "r0_au": ["r0", "r0_km", "distance_au", "r_0_au"],
    "theta_rad": ["theta_deg", "theta", "Theta (rad)", "θ"],
    "alpha_rad": ["alpha_deg", "impact_au", "b", "perihelion_au"],
    "speed_km_s": ["speed_kms", "velocity", "v_inf", "speedKmS"],
}
HOLE = [False, True, False]


def quantity(key):
    own, other = UNITS.get(key, (u.rad, u.deg))
    return (PLAIN[key] * own).to(other)


SOUND = {
    "plain": lambda key: PLAIN[key],
    "list": lambda key: PLAIN[key].tolist(),
    "text": lambda key: [repr(each) for each in PLAIN[key].tolist()],
    "float32": lambda key: PLAIN[key].astype("f"),
    "big-endian": lambda key: PLAIN[key].astype(">f8"),
    "nullable": lambda key: pd.array(PLAIN[key], "Float64"),
    "nothing masked": lambda key: np.ma.array(PLAIN[key], mask=False),
    "Quantity": quantity,
    "list of Quantities": lambda key: list(quantity(key)),
}
FAULTY = {
    "masked": lambda key: np.ma.array(PLAIN[key], mask=HOLE),
    "MaskedColumn": lambda key: MaskedColumn(PLAIN[key], mask=HOLE),
    "masked Quantity": lambda key: Masked(quantity(key), mask=HOLE),
    "None": lambda key: [PLAIN[key][0], None, PLAIN[key][2]],
    "NA": lambda key: pd.array([PLAIN[key][0], None, PLAIN[key][2]], "Float64"),
    "the wrong unit": lambda key: PLAIN[key] * u.K,
}


def frame(columns):
    """pandas would strip a Quantity of its unit, so each cell keeps its own."""
    series = [
        pd.Series([*values, None], dtype=object)[:-1] if hasattr(values, "unit") else values
        for _, values in columns
    ]
    table = pd.DataFrame(dict(enumerate(series)))
    return table.set_axis([name for name, _ in columns], axis=1)


FORMS = {
    "dict": dict,
    "DataFrame": frame,
    "index": lambda columns: frame(columns).set_index(columns[0][0]),
    "index and column": lambda columns: frame(columns).set_index(columns[0][0], drop=False),
    "Table": lambda columns: Table(dict(columns)),
    "QTable": lambda columns: QTable(dict(columns)),
}


@pytest.fixture(scope="module")
def short():
    return SolarSystem({"observations": {"span_yr": 4}, "refit": {"belt": "none"}}, progress=False)


@pytest.fixture(scope="module")
def plain(short):
    return short.merits(PLAIN).to_numpy(float)


@settings(max_examples=400)
@given(st.data(), st.sampled_from(list(FORMS)), st.permutations(list(PLAIN)))
def test_every_guise_gives_the_plain_numbers_or_an_error(short, plain, data, form, keys):
    columns = [(key, SOUND[data.draw(st.sampled_from(list(SOUND)))](key)) for key in keys]
    place, fault = data.draw(st.integers(0, 4)), data.draw(st.integers(0, 5))
    key = keys[place]
    if fault == 1:
        columns[place] = key, FAULTY[data.draw(st.sampled_from(list(FAULTY)))](key)
    elif fault == 2:
        columns[place] = data.draw(st.sampled_from(NEAR_MISSES[key])), PLAIN[key]
    elif fault == 3:
        form, columns = "DataFrame", [*columns, (key, 2 * PLAIN[key])]
    table = FORMS[form]([*columns, ("note", ["a", "b", "c"])])
    if fault in (1, 2, 3):
        with pytest.raises(UserError):
            short.merits(table)
    else:
        assert short.merits(table).to_numpy(float) == pytest.approx(plain, rel=1e-7)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"speed_km_s": 200, "perihelion_au": [0.5, 5, 20]}, "cannot stand beside perihelion_au"),
        ({"mass_g": 1e20, "theta_deg": 30}, "theta_deg is no key, and theta_rad would be left"),
        ({"mass_g": 1e20, "perihelion_time_d": [1, 2]}, "perihelion_time_d is no key"),
        (dict.fromkeys(ATLAS), "mass_g: needs a value"),
        (ATLAS | {"node_deg": [1, None]}, "row 1: node_deg: needs a value"),
        (ATLAS | {"perihelion_date": np.float32(2460978)}, "is in single precision"),
        ({"mass_g": Time(2025.0, format="jyear")}, "mass_g: must be a number, not a time"),
        ({"mass_g": [[1, 2], [3]]}, "mass_g: its rows have different lengths"),
        (
            {"r0_au": pd.Series([9, 8], ["a", "b"]), "mass_g": pd.Series([1, 2], ["b", "a"])},
            "the rows of r0_au and mass_g are in different orders",
        ),
    ],
)
def test_no_value_is_passed_over(short, table, message):
    with pytest.raises(UserError, match=re.escape(message)):
        short.merits(table)


def test_results_beside_the_keys_and_single_rows_are_flybys_too(short, plain):
    table = pd.DataFrame(PLAIN)
    assert short.merits(table.join(short.merits(table))).to_numpy(float) == pytest.approx(plain)
    row = Table({key: quantity(key) for key in PLAIN})[1]
    assert short.merits(row).to_numpy(float) == pytest.approx(plain[[1]])
    assert short.merits(table.to_records(index=False)).to_numpy(float) == pytest.approx(plain)
    assert short.merits(pd.DataFrame()).empty
    assert short.signals(pd.DataFrame()).shape == (0, len(short.observations))


@pytest.mark.parametrize("form", ["jd", "mjd", "iso", "jyear", "unix", "datetime", "decimalyear"])
def test_a_time_in_any_format_and_scale_is_its_date_in_tdb(short, form, monkeypatch):
    monkeypatch.setattr(socket, "socket", None)
    time = Time(ATLAS["perihelion_date"], format="jd", scale="tdb").tai
    time.format = form
    exact = short.signals(ATLAS)
    assert short.signals(ATLAS | {"perihelion_date": time}) == pytest.approx(
        exact, abs=1e-7 * np.abs(exact).max()
    )


def test_a_config_takes_quantities_and_times():
    keys = {"span_yr": TimeDelta(365.25, format="jd"), "targets": {"Mars": {"sigma_m": 3 * u.cm}}}
    system = SolarSystem(
        {
            "ephemeris": {"epoch": Time(60000, format="mjd", scale="tdb")},
            "observations": keys,
            "rates": {"mass_range_g": [1e15, 1e20] * u.kg},
        }
    )
    assert "over 1 years from 2023-02-25" in repr(system)
    assert system.observations["sigma_m"].min() == pytest.approx(0.03)
    assert system._config.rates.mass_range_g == (1e18, 1e23)
    with pytest.raises(UserError, match=r"config: observations\.span_yr: is in m, and cannot be"):
        SolarSystem({"observations": {"span_yr": 1 * u.m}})


def test_the_estimates_take_quantities():
    assert pbh_flyby.impulse_m_s(1e18 * u.kg, 2, 200) == pbh_flyby.impulse_m_s(1e21, 2, 200)
    assert pbh_flyby.max_impact_au(1e21, 365.25 * u.d, 10 * u.cm, 2e5 * u.m / u.s) == pytest.approx(
        pbh_flyby.max_impact_au(1e21, 1, 0.1, 200)
    )
    density = 0.4 * 1.78266192e-24 * u.g / u.cm**3
    assert pbh_flyby.min_time_yr([1e18, 8e18] * u.kg, 0.1, 200, density) == pytest.approx(
        pbh_flyby.min_time_yr(1e21, 0.1, 200) * np.array([1, 0.5])
    )
    assert pbh_flyby.number_within(np.float32([5]), 1e18) == pbh_flyby.number_within(5, 1e18)
    for bad in (2 * u.kg, 0, "2", None):
        with pytest.raises(UserError, match=re.escape("impulse_m_s(): impact_au: ")):
            pbh_flyby.impulse_m_s(1e21, bad, 200)


@pytest.mark.parametrize(
    "guise",
    [
        lambda table: table.astype({"time_d": "float32"}),
        lambda table: table.set_index("time_d"),
        Table.from_pandas,
        lambda table: QTable(dict(table) | {"time_d": table["time_d"].to_numpy() * 24 * u.h}),
    ],
    ids=["float32", "index", "Table", "hours"],
)
def test_days_from_the_epoch_keep_their_fraction(system, guise):
    time_d = 7000.125 + np.arange(80) / 16
    table = pd.DataFrame({"time_d": time_d, "target": "Mars", "residual_m": np.sin(time_d)})
    config = build_config([("test", {"searches": {"it": {"table": __file__}}})])
    read = residual_table(config, "it", guise(table.assign(sigma_m=1.0)), system._model)
    assert read["jd_tdb"].to_numpy() - EPOCH_JD == pytest.approx(time_d, abs=1e-3)


def test_a_julian_date_in_single_precision_is_refused(short):
    table = short.observations.assign(residual_m=1.0)
    table["jd_tdb"] = (EPOCH_JD + table.pop("time_d")).astype("float32")
    for guise in (table, Table.from_pandas(table)):
        with pytest.raises(UserError, match="jd_tdb is in single precision"):
            short.search(guise)


@pytest.fixture(scope="module")
def samples(short):
    return short.sample("halo", 512)


@pytest.mark.parametrize("call", ["rates", "precision", "background", "forecast"])
@pytest.mark.parametrize(
    "cut",
    [
        lambda samples: samples[samples.perihelion_au < 10],
        lambda samples: samples.nlargest(64, "snr_post_fit"),
        lambda samples: pd.concat([samples, samples]),
        lambda samples: samples[samples.perihelion_au < 10].drop(columns="sample"),
        lambda s: s[s.perihelion_au < 10].drop(columns="sample").reset_index(drop=True),
        lambda samples: samples.assign(weight=samples.weight * (samples.perihelion_au < 10)),
    ],
)
def test_a_selection_of_samples_gives_no_rate(short, samples, call, cut):
    with pytest.raises(UserError, match=rf"{call}\(\): the samples have"):
        getattr(short, call)(cut(samples), "halo")


def test_samples_in_any_order_or_with_fewer_columns_give_the_same_rates(short, samples, caplog):
    rates = short.rates(samples, "halo")
    for same in (
        samples.sort_values("q_fom"),
        samples[["q_fom", "snr_post_fit", "weight"]],
        samples.set_index("sample"),
        samples.assign(**short.merits(samples.assign(mass_g=1e27))),
    ):
        pd.testing.assert_frame_equal(short.rates(same, "halo"), rates)
    assert len(short.rates(samples[256:], "halo")) == len(rates)
    assert short.fit(samples[samples.perihelion_au < 10], "halo")["samples"] < 512
    assert not caplog.text


def test_samples_that_were_scored_otherwise_are_refused_or_scored_again(short, samples):
    merits = short.merits(samples)
    for call in (short.rates, short.fit):
        with pytest.raises(UserError, match="q_fom that is 1e-06 times the ensemble's"):
            call(samples.assign(**merits), "halo")
    for wrong in (merits["snr_post_fit"], samples["snr"]):
        rates = short.rates(samples.assign(snr_post_fit=wrong), "halo")
        pd.testing.assert_frame_equal(rates, short.rates(samples, "halo"))


def test_threads_share_a_system(short):
    tables = [ATLAS | {"perihelion_date": EPOCH_JD + day} for day in (1400, 900, -2000, 1300)]
    fresh = SolarSystem({"observations": {"span_yr": 4}}, progress=False)
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(fresh.signals, tables))
    for table, found in zip(tables, together, strict=True):
        alone = short.signals(table)
        assert found == pytest.approx(alone, abs=1e-8 * np.abs(alone).max())
        assert np.array_equal(fresh.signals(table), found)
