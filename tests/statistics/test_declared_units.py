"""The tables of asteroids, flybys and residuals convert a declared unit, or refuse it."""

import astropy.units as u
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.table import Table

from pbh_flyby import UserError
from pbh_flyby.api.flyby_columns import flyby_columns
from pbh_flyby.files.user_tables import read_cells
from pbh_flyby.ranging.header import find_layout, residuals_header
from pbh_flyby.ranging.settings import Reading
from pbh_flyby.refit import asteroids


def test_a_table_of_flybys_converts_its_units():
    table = Table({"mass_g": [2.0], "speed_km_s": [3e5]}, units=["kg", "m/s"])
    columns, _ = flyby_columns(table)
    assert (columns["mass_g"][0], columns["speed_km_s"][0]) == pytest.approx((2e3, 300))


@pytest.mark.parametrize(
    ("name", "unit"), [("mass_g", "km"), ("mass_g", u.dex(u.g)), ("eccentricity", "deg")]
)
def test_a_table_of_flybys_refuses_other_units(name, unit):
    with pytest.raises(ValueError, match=f"{name}: is in"):
        flyby_columns(Table({name: [20.0]}, units=[unit]))


@pytest.mark.parametrize("name", ["radius_km", "radius [km]", "radius (pc)"])
def test_flybys_with_a_radius_in_another_unit_are_not_taken_for_point_masses(name):
    with pytest.raises(ValueError, match="radius_au would be left at its default"):
        flyby_columns({"mass_g": [1e20], name: [1e8]})


@pytest.mark.parametrize("name", ["gm_sigma_km3_s2", "x_km", "vz_km_s"])
def test_a_belt_refuses_another_unit(tmp_path, name):
    table = Table({column: [1.0] for column in asteroids._UNITS}, units={name: "m"})
    table.write(tmp_path / "belt.ecsv")
    with pytest.raises(UserError, match=f"the column {name} is declared to be in m, not km"):
        asteroids._columns(read_cells(tmp_path / "belt.ecsv", asteroids._HEADER))


def test_residuals_take_the_unit_of_a_parquet_field(tmp_path):
    fields = [pa.field(name, pa.float64(), metadata={"unit": "km"}) for name in ("res", "sigma")]
    schema = pa.schema([("jd", pa.float64()), *fields])
    pq.write_table(pa.table([[2459000.5], [1.0], [1.0]], schema=schema), tmp_path / "it.parquet")
    reading = Reading(target="Mars", unit="m")
    layout = find_layout(read_cells(tmp_path / "it.parquet", residuals_header(reading)), reading)
    assert (layout.residual_unit_m, layout.sigma_unit_m) == (1e3, 1e3)
