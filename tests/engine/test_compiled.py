"""The cache of compiled code, in a copy of the package."""

import os
import resource
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

SCRIPT = """
import numpy as np
from pbh_flyby.engine.linear import _add_up
found = np.zeros((1, 1))
_add_up(np.ones((1, 1)), np.zeros((1, 2)), np.zeros(1, int), np.zeros((1, 1)), found, 0)
print(found[0, 0], len(_add_up.stats.cache_hits))
"""


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("*.nb?"))
    return tmp_path


def fly(copy, preexec_fn=None, **variables):
    """A number into which G is compiled, and whether the code came from the cache."""
    own = {"PYTHONPATH": str(copy / "src"), "NUMBA_CACHE_DIR": str(copy / "cache"), **variables}
    command = [sys.executable, "-B", "-c", SCRIPT]
    printed = subprocess.check_output(command, env=os.environ | own, preexec_fn=preexec_fn)
    return tuple(map(float, printed.split()))


@pytest.mark.slow
def test_an_edited_constant_is_compiled_in(copy):
    first, _ = fly(copy)
    assert fly(copy) == (first, 1)
    constants = copy / "src/pbh_flyby/constants.py"
    constants.write_text(constants.read_text().replace("G_SI = ", "G_SI = 2 * "))
    assert fly(copy) == (2 * first, 0)
    assert len(list(copy.glob("cache/*/*"))) == 1


@pytest.mark.slow
def test_a_full_or_damaged_cache_heals_and_each_processor_has_its_own(copy):
    first, _ = fly(copy, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))
    assert fly(copy) == (first, 0)
    (entry,) = copy.glob("cache/*/*")
    entry.write_bytes(entry.read_bytes()[:-100])
    assert fly(copy) == (first, 0)
    assert fly(copy, NUMBA_CPU_NAME="generic") == (first, 0)
    assert fly(copy) == fly(copy, NUMBA_CPU_NAME="generic") == (first, 1)
