"""Jobs in the conda environment of envs/environment.yaml. `make test-conda` needs `conda`."""

import json
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, SMALL, SNAKEMAKE, host_workflow, jobs, run, samples, write_config

pytestmark = pytest.mark.conda
FIGURE = "results/figures/rate-paper.png"

# This force does nothing new. Its file notes which Python and which package the job runs.
WITNESS = """
import json, pathlib, sys
import numpy, pbh_flyby

seen = {"python": sys.executable, "numpy": numpy.__file__, "package": pbh_flyby.__file__}
pathlib.Path("seen.json").write_text(json.dumps(seen))

def drag(time_d, position_au, velocity_au_d):
    return -velocity_au_d
"""
CONFIG = SMALL | {"refit": {"forces": {"drag": {"function": "witness.py:drag"}}}}


@pytest.fixture(scope="module")
def environments(tmp_path_factory):
    """The tests share this folder, so that the environment is built once."""
    assert shutil.which("conda"), "these tests need conda on the PATH"
    return tmp_path_factory.mktemp("environments")


def run_in_conda(folder, environments, target, command):
    """Run the workflow, and return the file of the package that its jobs imported."""
    (folder / "witness.py").write_text(WITNESS)
    arguments = [target, "--cores", 2, "--sdm", "conda", "--conda-prefix", environments]
    run(folder, *arguments, command=command)
    assert not jobs(run(folder, *arguments, command=command))
    seen = json.loads((folder / "seen.json").read_text())
    assert seen["python"].startswith(str(environments))
    assert seen["numpy"].startswith(str(environments))
    return seen["package"]


def test_from_a_checkout(tmp_path, environments, small_study):
    write_config(tmp_path, CONFIG)
    package = run_in_conda(tmp_path, environments, "all", SNAKEMAKE)
    assert package == str(ROOT / "src/pbh_flyby/__init__.py")
    expected = samples(small_study)["q_fom"].to_numpy()
    assert samples(tmp_path)["q_fom"].to_numpy() == pytest.approx(expected, rel=1e-8)


def test_inside_a_host_workflow(tmp_path, environments):
    host_workflow(tmp_path, config=CONFIG)
    package = run_in_conda(tmp_path, environments, f"pbh/{FIGURE}", SNAKEMAKE[:3])
    assert package == str(ROOT / "src/pbh_flyby/__init__.py")


def test_from_an_installed_package(tmp_path, environments):
    env, work = tmp_path / "env", tmp_path / "work"
    subprocess.run([sys.executable, "-m", "venv", env], check=True)
    install = [env / "bin/python", "-m", "pip", "--quiet", "install"]
    subprocess.run([*install, "--constraint", ROOT / "envs/requirements.txt", ROOT], check=True)
    write_config(work, CONFIG)
    package = run_in_conda(work, environments, FIGURE, [env / "bin/pbh-flyby", "run"])
    assert package.startswith(str(env))
