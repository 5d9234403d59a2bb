"""The commands that no other test reaches still run, and print their figures."""

import re
import subprocess
import sys

import pytest
from helpers import ROOT

pytestmark = pytest.mark.validation
PRINTS = {
    "speed.py engine python red": r"halo: 1/\d+ yardstick.*signals\(\).*\d times the cost",
    "speed.py profile": r"\d Mflop a flyby",
    "many_ranges.py --passes 200 --rows 3": r"\d+ passes.*p = \d",
    "faint_end.py --seeds 0 2": r"with the belt.*between seeds 0\.\d",
    "literature.py": r"solar_j2.*\d",
    "record.py --flybys 1024": r"σ / 1 .*\de-0\d ±",
}


@pytest.mark.parametrize("command", PRINTS)
def test_a_benchmark_prints_its_figures(command, tmp_path):
    script, *arguments = command.split()
    done = subprocess.run(
        [sys.executable, ROOT / "benchmarks" / script, *arguments],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    print(done.stdout)
    assert done.returncode == 0, done.stderr
    assert re.search(PRINTS[command], done.stdout, re.DOTALL)
