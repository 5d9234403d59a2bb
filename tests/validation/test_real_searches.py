"""The two real searches of the examples."""

import pandas as pd
import pytest
from real_searches import mars_table, moon_search

pytestmark = pytest.mark.validation
SHOWN = ("verdict", "bank_snr", "bank_snr_threshold", "mass_g", "expected_detections", "warnings")
MARS = [
    "mariner9obs.txt", "vikingrange.txt", "mars-pathfinder-range.txt", "mgsrange-excerpt.txt",
    "odyrange-excerpt.txt", "mrorange2006-2013.txt",
]  # fmt: skip


@pytest.mark.parametrize("flyby", [False, True])
def test_mars_from_1971_to_2014_holds_no_flyby_but_one_that_is_added(system, shared, flyby):
    table, perihelion_jd = mars_table([shared / "ranging" / name for name in MARS], flyby)
    result = system.search(table, injections=64).result
    print(*(result[key] for key in SHOWN), f"{result['perihelion_jd_tdb'] - perihelion_jd:+.1f} d")
    assert result["detected"] == flyby
    if flyby:
        assert result["perihelion_jd_tdb"] == pytest.approx(perihelion_jd, abs=30)


def test_apache_points_residuals_hold_no_flyby(shared, tmp_path):
    """As in the published file, there is no header and no σ."""
    table = pd.read_csv(shared / "lunar/inpop19a-apache-point.csv", comment="#")
    table.iloc[:, :2].to_csv(tmp_path / "moon.txt", sep=" ", header=False, index=False)
    result = moon_search(tmp_path / "moon.txt", injections=64).result
    print(*(result[key] for key in SHOWN))
    assert result["rms_m"] == pytest.approx(0.0316, rel=0.05)
    assert not result["detected"]
