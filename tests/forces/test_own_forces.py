"""A user's own force: its units, the files that it reads, and edits while a job runs."""

import os
import py_compile
import shutil
import sys
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType, SimpleNamespace

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn
from astropy.utils.masked import Masked
from helpers import SMALL, config_of, jobs, run, write_config

import pbh_flyby
from pbh_flyby import SolarSystem, UserError
from pbh_flyby.config import stages
from pbh_flyby.files.records import plain
from pbh_flyby.files.user_file import UserFile, collected_reads
from pbh_flyby.forces.own import checked
from pbh_flyby.forces.process import running
from pbh_flyby.pipeline import ledger
from pbh_flyby.pipeline.job import _in_ledger
from pbh_flyby.pipeline.staleness import find_changes

SHORT = {"observations": {"span_yr": 1}}
TIME, STATE = np.arange(2.0), np.arange(1.0, 25).reshape(2, 4, 3)
SI = u.m / u.s**2
IN_SI = STATE * 1.495978707e11 / 86400**2 * SI  # STATE, if that is in au/d²
HOLE = STATE == 5
DRAG = "def drag(t, x, v):\n    return -helper.K * v\n"


def objects(items):
    array = np.empty(len(items), object)
    for place, item in enumerate(items):
        array[place] = item
    return array


def returned(value):
    return checked(lambda *_: value, "mine")(TIME, STATE, STATE)


SOUND = {
    "list": list(IN_SI),
    "tuple": tuple(IN_SI),
    "deque": deque(IN_SI),
    "scalars": [[tuple(body) for body in row] for row in IN_SI],
    "object array": objects(list(IN_SI)),
    "object array of scalars": objects(list(IN_SI.ravel())).reshape(STATE.shape),
    "two units": [IN_SI[0], IN_SI[1].to("km/yr2")],
    "plain beside a Quantity": [STATE[0].tolist(), IN_SI[1]],
    "numpy's masked array": np.ma.masked_invalid(IN_SI),
    "astropy's masked arrays": list(Masked(IN_SI)),
    "Series": [[pd.Series(list(body), dtype=object) for body in row] for row in IN_SI],
    "columns": [[MaskedColumn(body) for body in row] for row in IN_SI],
}


@pytest.mark.parametrize("form", SOUND)
def test_a_force_keeps_its_unit_in_any_container(form):
    assert returned(SOUND[form]) == pytest.approx(STATE, rel=1e-12)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ([IN_SI[0], STATE[1] * u.m], "is in m, and cannot be turned into au/d2"),
        (list(STATE * u.one), "is in no unit"),
        ([IN_SI[0], IN_SI[1, :2]], "has rows of different lengths"),
        (list(1j * IN_SI), "has complex numbers"),
        ([IN_SI[0], [[None] * 3] * 4], "must return real numbers"),
        (list(Masked(IN_SI, HOLE)), "returned NaN or an infinity on day 0, for body 1"),
        (np.ma.array(IN_SI, mask=HOLE), "returned NaN"),
        ([list(row) for row in np.ma.array(STATE, mask=HOLE)], "returned NaN"),
        (np.ma.array(STATE.astype(object), mask=HOLE), "returned NaN"),
        ([SimpleNamespace(magnitude=1, units="m")], "has a unit that is not astropy's"),
    ],
)
def test_a_fault_inside_a_container_is_refused(value, cause):
    with pytest.raises(UserError, match=f"^mine: .*{cause}"):
        returned(value)


def test_the_estimates_and_the_config_keep_units_in_containers():
    mass, expected = [1e18, 2e18] * u.kg, pbh_flyby.impulse_m_s([1e21, 2e21], 2, 200)
    for form in (list(mass), [[mass]], objects(list(mass)), np.ma.array(mass), pd.Series(mass)):
        assert np.ravel(pbh_flyby.impulse_m_s(form, 2, 200)).tolist() == pytest.approx(expected)
    system = SolarSystem(SHORT | {"rates": {"mass_range_g": objects(list(mass))}})
    assert system._config.rates.mass_range_g == (1e21, 2e21)


def write(folder, files):
    """Write the files, all with one time, and return the config of the force in mine.py."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        os.utime(folder / name, (1e9, 1e9))
    return {"refit": {"forces": {"drag": {"function": f"{folder / 'mine.py'}:drag"}}}}


def own_force(config):
    return stages.force_source(config_of(config)).own["drag"]


def strength(config):
    """Return K, for a force of −K v. The force is called twice, and must give the same."""
    with running(own_force(config), "drag") as function:
        first, second = (-function(TIME, STATE, STATE)[0, 0, 0] for _ in range(2))
    assert first == second
    return first


LAYOUTS = {
    "module": {"mine.py": f"import helper\n{DRAG}", "helper.py": "K = 3"},
    "in the function": {
        "mine.py": "def drag(t, x, v):\n    from helper import K\n    return -K * v",
        "helper.py": "K = 3",
    },
    "neighbour's neighbour": {
        "mine.py": f"import helper\n{DRAG}",
        "helper.py": "import mine\nfrom deeper import K",
        "deeper.py": "K = 3",
    },
    "package": {
        "mine.py": f"from tools import helper\n{DRAG}",
        "tools/__init__.py": "",
        "tools/helper.py": "from .inner.values import K",
        "tools/inner/values.py": "K = 3",
    },
    "package without __init__": {
        "mine.py": f"import tools.helper as helper\n{DRAG}",
        "tools/helper.py": "K = 3",
    },
    "computed name": {
        "mine.py": f"import importlib\nhelper = importlib.import_module('hel' + 'per')\n{DRAG}",
        "helper.py": "K = 3",
    },
    "name of an imported module": {
        "mine.py": f"import pytest as helper\n{DRAG}",
        "pytest.py": "K = 3",
    },
    "another folder on sys.path": {
        "mine.py": f"import sys\nsys.path.append(sys.path[0] + '/lib')\nimport helper\n{DRAG}",
        "lib/helper.py": "K = 3",
    },
    "own folder on sys.path": {
        "mine.py": "import os, sys\nsys.path.append(os.path.dirname(__file__))\n"
        f"import helper\n{DRAG}",
        "helper.py": "K = 3",
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_neighbours_are_imported_afresh_followed_and_left_out_of_the_session(tmp_path, layout):
    files, before = LAYOUTS[layout], (list(sys.path), list(sys.meta_path), sys.modules["pytest"])
    config = write(tmp_path, files)
    with collected_reads() as reads:
        assert strength(config) == 3
    followed = {Path(file) for file, stamps in reads.items() if stamps}
    assert followed == {tmp_path / name for name in files}
    assert not list(tmp_path.rglob("*.pyc"))
    for path in followed:
        py_compile.compile(path)
    write(tmp_path, {name: text.replace("K = 3", "K = 4") for name, text in files.items()})
    assert strength(config) == 4
    assert (sys.path, sys.meta_path, sys.modules["pytest"]) == before
    assert not {"mine", "helper", "deeper", "tools", "tools.helper"} & set(sys.modules)


def test_libraries_and_files_that_are_not_read_are_not_followed(tmp_path):
    text = "import numpy, sys, colorsys\ndef drag(t, x, v):\n    return -3 * colorsys.ONE_THIRD * v"
    files = {"mine.py": text, "unused.py": "1 / 0", "sys.py": "1 / 0", "numpy/notes.py": ""}
    with collected_reads() as reads:
        assert strength(write(tmp_path, files)) == 1
    assert [file for file, stamps in reads.items() if stamps] == [str(tmp_path / "mine.py")]


def test_the_callers_module_of_the_same_name_is_neither_used_nor_replaced(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "helper", callers := ModuleType("helper"))
    assert strength(write(tmp_path, LAYOUTS["module"])) == 3
    assert sys.modules["helper"] is callers


def test_a_link_to_a_force_finds_the_neighbours_of_its_target(tmp_path):
    write(tmp_path / "real", LAYOUTS["module"])
    (tmp_path / "mine.py").symlink_to("real/mine.py")
    assert strength(write(tmp_path, {})) == 3


def test_a_force_that_ends_its_process_is_named(tmp_path):
    with pytest.raises(UserError, match=r"^drag: ended its Python process \(exit status 3\)$"):
        strength(write(tmp_path, {"mine.py": "import os\nos._exit(3)"}))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\nK = 1 / 0", r"ZeroDivisionError in line 2 of \S*helper.py"),
        ("K = (", r"SyntaxError .*helper.py, line 1"),
        ("import absent", r"ModuleNotFoundError in line 1 of \S*helper.py"),
    ],
)
def test_a_faulty_neighbour_is_named(tmp_path, text, cause):
    with pytest.raises(UserError, match=f"mine.py: cannot be run: raised {cause}"):
        strength(write(tmp_path, LAYOUTS["module"] | {"helper.py": text}))


def test_two_systems_each_get_the_neighbour_in_their_own_folder(tmp_path, monkeypatch):
    systems = []
    for size in (1, 2):
        write(tmp_path / str(size), LAYOUTS["in the function"] | {"helper.py": f"K = {size}"})
        monkeypatch.chdir(tmp_path / str(size))
        systems.append(SolarSystem(SHORT | write(Path(), {})))
    with ThreadPoolExecutor(2) as pool:
        once, twice = pool.map(lambda system: system.force_signal("drag"), systems)
    assert once.any()
    assert twice == pytest.approx(2 * once)


def test_a_force_keeps_its_own_working_folder_and_leaves_the_callers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (
        "import os\nos.chdir('sub/data')\n"
        "def drag(t, x, v):\n    import helper\n    return -helper.K * os.path.getsize('five') * v"
    )
    files = {"mine.py": text, "helper.py": "K = 3", "data/five": "12345"}
    assert strength(write(Path("sub"), files)) == 15
    assert Path.cwd() == tmp_path

    def wander(*_):
        os.chdir("sub")
        raise KeyError

    with pytest.raises(UserError, match=r"raised KeyError in line \d+ of .*test_own_forces.py"):
        SolarSystem(SHORT).force_signal(wander)
    assert Path.cwd() == tmp_path


class Params(dict):
    __getattr__ = dict.__getitem__


def edit_and_undo(path):
    text = path.read_text()
    write(path.parent, {path.name: text.upper()})
    write(path.parent, {path.name: text})


def relink_and_undo(path):
    for target in ("other.csv", "real.csv"):
        path.unlink()
        path.symlink_to(target)


@pytest.mark.parametrize(
    "edit", [lambda path: path.write_text("b"), edit_and_undo, relink_and_undo, Path.unlink]
)
def test_a_job_fails_if_a_users_file_is_edited_while_it_runs(tmp_path, monkeypatch, edit):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"real.csv": "a", "other.csv": "b", "out.csv": ""})
    (table := Path("table.csv")).symlink_to("real.csv")
    params = Params(settings=plain({"files": [UserFile("table.csv")]}), code={})
    snakemake = SimpleNamespace(params=params, input=[], output=["out.csv"])
    with _in_ledger(snakemake):
        table.read_text()
    assert ledger.entry_of(Path("out.csv"))
    time.sleep(0.02)  # The clock that dates files ticks only every few milliseconds.
    changed = pytest.raises(UserError, match=r"table\.csv: was changed while this job ran")
    with changed, _in_ledger(snakemake):
        edit(table)
    assert ledger.entry_of(Path("out.csv")) is None


def record(lines, files):
    """Run a job whose force runs these lines. Return a function that lists the changed files."""
    text = f"import glob, os, numpy as np\n{lines}\ndef drag(t, x, v):\n    return -v"
    config, output = write(Path(), files | {"mine.py": text}), Path("results/out.csv")
    params = Params(settings=plain(own_force(config)), code={})
    Path("results/.ledger").mkdir(parents=True, exist_ok=True)
    with _in_ledger(SimpleNamespace(params=params, input=[], output=[output])):
        strength(config)
        output.touch()
    return lambda: find_changes(ledger.sources_of(params, [], output), [output]).get("input", [])


@pytest.mark.parametrize(
    ("lines", "edited", "named"),
    [
        ("np.loadtxt('data/%s.txt' % 'k')", "data/k.txt", "data/k.txt"),
        ("os.chdir('data'); np.fromfile('%s.txt' % 'k')", "data/k.txt", "data/k.txt"),
        ("import subprocess; subprocess.run(['cat', 'data/k.txt'])", "data/k.txt", "data/k.txt"),
        ("glob.glob('data/*.txt')", "data/new.txt", "data/"),
        ("try: open('absent.txt')\nexcept OSError: pass", "absent.txt", "absent.txt"),
        ("try: import absent\nexcept ImportError: pass", "absent.py", "absent.py"),
    ],
)
def test_whatever_a_force_reads_is_followed(tmp_path, monkeypatch, lines, edited, named):
    monkeypatch.chdir(tmp_path)
    changed = record(lines, {"data/k.txt": "1"})
    write(Path(), {"unrelated.txt": ""})
    assert changed() == []
    write(Path(), {edited: "2"})
    assert changed() == [named]


def test_the_files_that_a_force_writes_are_not_followed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = """import tempfile
with tempfile.TemporaryDirectory() as folder:
    os.system(f'echo 1 >{folder}/a'); [open(each).close() for each in glob.glob(folder + '/*')]
print(1, file=open('log.txt', 'a'))
try: np.load('cache.npy')
except OSError: np.save('part.npy', 1); os.replace('part.npy', 'cache.npy')"""
    assert record(lines, {"log.txt": ""})() == []


@pytest.mark.parametrize("place", ["copy", "original"])
def test_a_forces_data_are_followed_from_a_copy_of_the_folder(tmp_path, monkeypatch, place):
    (original := tmp_path / "original").mkdir()
    monkeypatch.chdir(original)
    file = "k.txt" if place == "copy" else f"{original}/k.txt"
    changed = record(f"open({file!r})", {"k.txt": "1"})
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "copy"))
    assert changed() == []
    write(tmp_path / place, {"k.txt": "2"})
    assert changed() == ["k.txt"]
    if place == "copy":
        shutil.rmtree(original)
        write(Path(), {"k.txt": "1"})
        assert changed() == []


def test_a_force_may_not_read_a_result_that_could_be_out_of_date(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    record("", {})
    for suffix, folder in (("", "results"), (".entry", "results/.ledger")):
        for name in ("snapshot", "other"):
            shutil.copy(f"{folder}/out.csv{suffix}", f"{folder}/{name}.csv{suffix}")
    assert record("open('results/snapshot.csv')", {})() == []
    with pytest.raises(UserError, match=r"other\.csv: is read by a force, but is a result"):
        record("open('results/other.csv')", {})


@pytest.mark.slow
def test_the_workflow_follows_the_modules_and_data_of_a_force_that_changes_folder(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    target, sub = "results/forces.parquet", Path("my forces")
    files = {
        "mine.py": "import os\nos.chdir(os.path.dirname(__file__))\n"
        "def drag(t, x, v):\n    import helper\n    return -helper.K * v",
        "helper.py": "from deeper import K",
        "deeper.py": "K = float(open('k' + '.txt').read())",
        "k.txt": "1",
        "unused.py": "",
    }
    write_config(tmp_path, SMALL, write(sub, files))

    def signal():
        run(tmp_path, target)
        return pd.read_parquet(target)["partial_drag_m"].to_numpy()

    first = signal()
    assert {path.name for path in sub.iterdir()} == set(files)
    write(sub, {"unused.py": "K = 2"})
    assert not jobs(run(tmp_path, target, "--dry-run"))
    write(sub, {"k.txt": "2"})
    assert "Updated input files: my forces/k.txt" in run(tmp_path, target, "--dry-run")
    assert signal() == pytest.approx(2 * first)
    write(sub, {"deeper.py": "K = 3\nopen(__file__, 'w').write('K = 4')"})
    assert "deeper.py: was changed while this job ran" in run(tmp_path, target, ok=False)
    assert not Path(target).exists()
    assert signal() == pytest.approx(4 * first)
