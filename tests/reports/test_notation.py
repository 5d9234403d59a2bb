import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

from pbh_flyby.notation import dated, measured, number, tex
from pbh_flyby.search.wording import positive

MIDNIGHT = 2460231.5  # 2023-10-14


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (measured(1.3162e24, 4.8e23), "(1.3 ± 0.5) × 10²⁴"),
        (measured(1.000093e27, 5.1e22), "(1.00009 ± 0.00005) × 10²⁷"),
        (measured(9.97e23, 6e22), "(1.00 ± 0.06) × 10²⁴"),
        (measured(5.276e22, 4.1e22, 3.12e24), "(5 +310/−4) × 10²²"),
        (measured(231.2, 43, 88), "230 +90/−40"),
        (measured(2.3812, 0.191, 0.194), "2.38 ± 0.19"),
        (measured(-1.6843, 0.0124), "−1.684 ± 0.012"),
        (measured(-0.001, 0.5), "0.0 ± 0.5"),
        (positive(5.276e22, 3e23), "roughly 10²³"),
        (number(6123), "6,100"),
        (number(-3.26e-7), "−3.3 × 10⁻⁷"),
        (number(9.99e22), "10²³"),
        (number(0.25, signed=True), "+0.25"),
        (dated(MIDNIGHT + 0.9, 8, 21), "2023-10-14 +21/−8 d"),
        (dated(MIDNIGHT + 0.4912, 0.012), "2023-10-14.491 ± 0.012 d"),
        (dated(MIDNIGHT - 1e-4, 0.05), "2023-10-14.00 ± 0.05 d"),
        (dated(MIDNIGHT, 180), "2023.8 ± 0.5 yr"),
    ],
)
def test_numbers_are_written_as_in_a_paper(written, expected):
    assert written == expected
    MathTextParser("path").parse(f"${tex(written)}$")


@given(st.floats(1e-30, 1e30), st.floats(1e-7, 10))
def test_rounding_keeps_the_value_within_its_error_and_ends_where_the_error_does(value, share):
    written = tex(measured(value, share * value)).replace("{,}", "")
    lead, error, *power = re.findall(r"-?[\d.]+", written.replace("10^", ""))
    scale = 10.0 ** int(power[0]) if power else 1
    assert float(lead) * scale == pytest.approx(value, abs=0.15 * share * value)
    assert float(error) * scale == pytest.approx(share * value, rel=0.15)
    assert len(lead.partition(".")[2]) == len(error.partition(".")[2])
    assert len(error.replace(".", "").strip("0")) <= 2
