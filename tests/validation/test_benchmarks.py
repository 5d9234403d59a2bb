"""The commands that no other test reaches still run, and print their figures."""

import re
import sys

import pytest
from helpers import ROOT, run

pytestmark = pytest.mark.validation
PRINTS = {
    "speed.py engine python red": r"halo: 1/\d+ yardstick.*signals\(\).*\d times the cost",
    "speed.py profile": r"\d Mflop a flyby",
    "many_ranges.py --passes 200 --rows 3": r"\d+ passes.*p = \d",
    "faint_end.py --seeds 0 2": r"with the belt.*between seeds 0\.\d",
    "literature.py": r"solar_j2 +\d.*kuiper_ring.*less a fitted ring \(m\) +38 +\d",
    "record.py --flybys 1024": r"as shipped .*\de-0\d ±",
}


@pytest.mark.parametrize("command", PRINTS)
def test_a_benchmark_prints_its_figures(command, tmp_path):
    script, *arguments = command.split()
    printed = run(tmp_path, ROOT / "benchmarks" / script, *arguments, command=[sys.executable])
    print(printed)
    assert re.search(PRINTS[command], printed, re.DOTALL)
